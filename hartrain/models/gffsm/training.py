"""From recordings to a trained machine."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from codegen.operators.fuzzy_machine import BoostedMachine, FuzzyLabels, FuzzyMachine
from hartrain.data.recording import Recording
from hartrain.features.cost import feature_cost
from hartrain.features.signals import Signals
from hartrain.models.gffsm.beam_search import CHEAP_FEATURES, CUES, MAE_PER_COST, choose_inputs
from hartrain.models.gffsm.examples import input_shifts
from hartrain.models.gffsm.machine import MachineInput, TrainedGffsm
from hartrain.models.gffsm.michigan import boost
from hartrain.models.gffsm.pittsburgh import evolve
from hartrain.models.gffsm.settings import GffsmSettings
from hartrain.models.gffsm.training_set import ROWS_TO_EVOLVE_ON, ROWS_TO_SELECT_BY, TrainingSet

# On much data the danger is not overfitting, but a search that settles on a poor machine.
_STRIDE_OF_MUCH_DATA = 4
_STARTS_ON_MUCH_DATA = 4


def train_gffsm(
    recordings: Sequence[Recording],
    signals: Signals,
    classes: Sequence[str],
    settings: GffsmSettings,
    seed: int = 0,
    jobs: int = 1,
) -> TrainedGffsm:
    """Samples with other labels than `classes` are fed through the machine, but not scored."""
    data = TrainingSet(recordings, signals, classes, settings, seed)
    transitions, features, candidates = data.transitions, settings.features, CUES + CHEAP_FEATURES

    def penalty(subset: Sequence[int]) -> float:
        return MAE_PER_COST * feature_cost(data.span, [candidates[index] for index in subset]).relative

    if not features:
        hop = data.stride_for(ROWS_TO_SELECT_BY)
        quick = data.with_escapes(data.measure(candidates, hop)[1], hop)
        chosen = choose_inputs(quick, settings.inputs, transitions, penalty, seed, jobs, range(len(CUES)))
        features = tuple(candidates[index] for index in chosen)
    table, examples = data.measure(features, 1)
    examples, shifts = data.with_escapes(examples, 1), input_shifts(table)
    inputs = map(
        MachineInput, features, shifts, (table.scales * 2.0 ** np.array(shifts)).tolist(), table.units
    )
    stride = data.stride_for(ROWS_TO_EVOLVE_ON)
    # The Michigan style keeps only the knots, and those of a closer-fitting machine serve it no better.
    is_thorough = settings.style == "pittsburgh" and stride >= _STRIDE_OF_MUCH_DATA
    starts = _STARTS_ON_MUCH_DATA if is_thorough else 1
    evolved = evolve(examples, transitions, settings.evolution, seed, jobs, stride, starts)
    labels = FuzzyLabels(knots=evolved.knots)
    machine: FuzzyMachine | BoostedMachine = FuzzyMachine(states=tuple(classes), rules=evolved.rules)
    if settings.style == "michigan":
        machine = boost(examples, labels, tuple(classes), transitions, settings.boosting, seed)
    return TrainedGffsm(tuple(inputs), labels, machine, data.span.length, data.lag, evolved.errors)
