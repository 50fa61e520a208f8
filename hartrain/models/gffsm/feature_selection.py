"""The `[selection]` table: from the whole catalogue to a machine's inputs, by a filter and then a search."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from codegen.errors import InputError
from codegen.operators.base import Array
from codegen.operators.fuzzy_machine import LABELS
from hartrain._support.progress import task
from hartrain._support.settings import Names, Settings
from hartrain.data.recording import Recording
from hartrain.features.cost import feature_cost
from hartrain.features.groups import expanded
from hartrain.features.signals import Signals
from hartrain.features.table import FeatureTable
from hartrain.models.gffsm.beam_search import CUES, MAE_PER_COST, choose_inputs
from hartrain.models.gffsm.examples import Examples
from hartrain.models.gffsm.fitness import Fitness
from hartrain.models.gffsm.pittsburgh import evolve
from hartrain.models.gffsm.settings import Evolution, GffsmSettings
from hartrain.models.gffsm.training_set import ROWS_TO_SELECT_BY, TrainingSet
from hartrain.selection.filters import Arrangement, InformationFilter, PcaVote
from hartrain.selection.ranking import subject_folds
from hartrain.selection.wrapper import Search, Subset, search_subsets

_VALIDATION_PARTS = 3
_SUBSETS_SHOWN = 10


class Selection(Settings):
    candidates: Names = ()  # features, or groups such as T7; the whole catalogue when empty
    filter: Literal["none", "icc", "mutual-information", "pca-vote"] = "none"
    arrangement: Arrangement = "all"
    keep: Annotated[int, Field(ge=1)] = 20  # features that the filter passes
    search: Literal["quick", "wrapper", "none"] = "quick"
    cost_weight: Annotated[float, Field(ge=0, le=1)] = MAE_PER_COST
    wrapper: Search = Search()
    trial: Evolution = Evolution(population=76, generations=50, patience=25, good_enough=0.02)

    @property
    def is_wanted(self) -> bool:
        """Otherwise the machine makes its own quick choice among the cheap features."""
        return bool(self.candidates) or (self.filter, self.search) != ("none", "quick")


def select_inputs(
    recordings: Sequence[Recording],
    signals: Signals,
    classes: Sequence[str],
    machine: GffsmSettings,
    settings: Selection,
    seed: int,
    jobs: int,
) -> dict[str, Any]:
    """The names of the inputs under `chosen`, with what the filter and the search found, as plain JSON."""
    if machine.features:
        raise InputError("gffsm.features names the inputs, so there is nothing for [selection] to choose")
    if (settings.filter, settings.search) == ("none", "none"):
        raise InputError("selection: with neither a filter nor a search, name the inputs in gffsm.features")
    data = TrainingSet(recordings, signals, classes, machine, seed)
    hop = data.stride_for(ROWS_TO_SELECT_BY)
    table, examples = data.measure(expanded(settings.candidates), hop)

    def cost(names: Sequence[str]) -> float:
        return settings.cost_weight * feature_cost(data.span, names).relative

    found: dict[str, Any] = {"candidates": len(table.names)}
    names = list(table.names)
    if settings.filter != "none":
        ranking = _ranking(table, examples, [cost([name]) for name in names], settings, seed)
        found |= {"filter": settings.filter, "ranking": ranking}
        names, examples = list(ranking), examples.columns([names.index(name) for name in ranking])

    def named(subset: Subset) -> list[str]:
        return [names[column] for column in subset]

    def penalty(subset: Subset) -> float:
        return cost(named(subset))

    if settings.search == "none":
        return found | {"chosen": names[: machine.inputs]}
    if settings.search == "quick":
        cues = [names.index(cue) for cue in CUES if cue in names]
        chosen = choose_inputs(
            data.with_escapes(examples, hop), machine.inputs, data.transitions, penalty, seed, jobs, cues
        )
        return found | {"chosen": named(chosen)}
    training, validation = _split(examples, table, data.repeats)
    scorer = _SubsetScorer(
        data.with_escapes(training, hop), validation, data.transitions, settings.trial, seed
    )
    tried = search_subsets(
        len(names),
        machine.inputs,
        scorer,
        penalty,
        settings.wrapper,
        identity=scorer.digest(),
        seed=seed,
        jobs=jobs,
    )
    subsets = [
        {"features": named(subset), "mae": round(error, 5), "cost": round(penalty(subset), 5)}
        for subset, error in tried[:_SUBSETS_SHOWN]
    ]
    return found | {"tried": len(tried), "subsets": subsets, "chosen": named(tried[0][0])}


def _ranking(
    table: FeatureTable, examples: Examples, costs: Sequence[float], settings: Selection, seed: int
) -> dict[str, float]:
    """The kept features and their scores, best first."""
    selector = (
        PcaVote(settings.keep, costs=costs)
        if settings.filter in ("pca-vote", "none")
        else InformationFilter(
            settings.keep, settings.filter, settings.arrangement, costs=costs, random_state=seed
        )
    )
    rows = examples.scored
    recording = np.unique([piece.source for piece in table.pieces], return_inverse=True)[1][table.piece]
    with task("Ranking features"):
        selector.fit(table.values[rows], examples.states[rows], groups=recording[rows])
    return {table.names[column]: round(float(selector.scores_[column]), 5) for column in selector.ranking_}


def _split(examples: Examples, table: FeatureTable, repeats: int) -> tuple[Examples, Examples]:
    """For training and for validation. A row's rotated copies stay on its side."""
    originals = len(examples) // repeats

    def scored_on(rows: Array) -> Examples:
        rows = (rows + originals * np.arange(repeats)[:, np.newaxis]).ravel()
        targets = np.zeros_like(examples.targets)
        targets[rows] = examples.targets[rows]
        return replace(examples, targets=targets).trimmed()

    scored = np.flatnonzero(examples.scored[:originals])
    folds = subject_folds(examples.states[scored], table.subjects[scored], _VALIDATION_PARTS)
    if not folds:
        raise InputError(f"{table.pieces[0].source}: too few labelled samples to validate the wrapper on")
    return scored_on(scored[folds[0][0]]), scored_on(scored[folds[0][1]])


@dataclass(frozen=True, eq=False)
class _SubsetScorer:
    """A short evolution on some columns, judged by its MAE on rows that it did not learn from."""

    training: Examples
    validation: Examples
    transitions: Sequence[tuple[int, int]]
    evolution: Evolution
    seed: int

    def __call__(self, subset: Subset) -> float:
        evolved = evolve(self.training.columns(subset), self.transitions, self.evolution, self.seed)
        pairs = [(rule.source, rule.target) for rule in evolved.rules]
        bits = (
            np.array([[rule.labels for rule in evolved.rules]])[..., np.newaxis] >> np.arange(len(LABELS)) & 1
        )
        return float(Fitness(self.validation.columns(subset), pairs)(np.array([evolved.knots]), bits)[0])

    def digest(self) -> str:
        digest = hashlib.sha256(repr((self.transitions, self.evolution, self.seed)).encode())
        for examples in (self.training, self.validation):
            for array in (examples.inputs, examples.targets, examples.bounds):
                digest.update(array.tobytes())
        return digest.hexdigest()
