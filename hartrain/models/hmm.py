"""Hidden Markov models over activities: the best path on the host, and a filter for the device."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from codegen.builder import Signal
from codegen.errors import InputError
from codegen.operators.base import Array
from codegen.operators.hmm_filter import MAX_COST, MAX_LAG, HmmFilter
from codegen.operators.recurrences import compiled
from hartrain._support.settings import Settings
from hartrain.data.recording import Floats
from hartrain.features.span import Span

_COUNTS_PER_NAT = 16
_DOUBT = 0.1  # the share of labels taken to be random: a classifier errs more on strangers than in training


class SmoothingSettings(Settings):
    enabled: bool = False  # follow the classifier with a hidden Markov model
    lag_s: Annotated[float, Field(ge=0, le=3600)] = 4.0  # an answer waits this long; 64 hops at most


def viterbi(log_likelihoods: Floats, transitions: Floats) -> Array:
    """The likeliest states, from a row a step and a column a state. All are equally likely at the start."""
    with np.errstate(divide="ignore"):
        return _viterbi(np.array(log_likelihoods, dtype=np.float64, order="C"), np.log(transitions))


@compiled
def _viterbi(scores: Floats, log_transitions: Floats) -> Array:
    steps, states = scores.shape
    for step in range(1, steps):
        for state in range(states):
            scores[step, state] += (scores[step - 1] + log_transitions[:, state]).max()
    path = np.empty(steps, dtype=np.int64)
    for step in range(steps - 1, -1, -1):
        onward = scores[step] + log_transitions[:, path[step + 1]] if step + 1 < steps else scores[step]
        path[step] = onward.argmax()
    return path


@dataclass(frozen=True)
class Smoother:
    filter: HmmFilter | None
    lag: int = 0  # samples, to add to the output's

    def lower(self, label: Signal) -> Signal:
        """`label` is any classifier's index of a class, on the hop of the span that it was trained for."""
        if self.filter is None:
            return label
        with label.builder.stage("smoothing"):
            return label.builder.apply(self.filter, label).named("smoothed", "the class on the best path")


def train_smoother(
    true: Array, said: Array, piece: Array, classes: int, span: Span, settings: SmoothingSettings
) -> Smoother:
    """From consecutive windows: the class of each (or -1), the classifier's answer, and its piece."""
    if not settings.enabled:
        return Smoother(None)
    hop_s = span.hop / span.signals.sensor.rate_hz
    hops = round(settings.lag_s / hop_s)
    if hops > MAX_LAG:
        raise InputError(f"smoothing.lag_s: at most {MAX_LAG} hops, which is {MAX_LAG * hop_s:g} s")
    true, said, piece = (column[true >= 0] for column in (true, said, piece))
    is_step = piece[1:] == piece[:-1]
    steps = _pairs(true[:-1][is_step], true[1:][is_step], classes)
    stays = np.diag(steps)
    changes = steps - np.diag(stays)
    leaving = (changes.sum(axis=1) + 1) / (steps.sum(axis=1) + 2)
    # Half of all changes go to any class alike, since life does not keep the order of a recording session.
    anywhere = (1 - np.eye(classes)) / (classes - 1)
    destinations = (_shares(changes + anywhere) + anywhere) / 2
    transitions = np.diag(1 - leaving) + leaving[:, None] * destinations
    emissions = (1 - _DOUBT) * _shares(_pairs(true, said, classes) + np.eye(classes)) + _DOUBT / classes
    # Windows that overlap by more than half repeat each other's errors, so each counts for less.
    weight = min(1, 2 * span.hop / span.length)
    op = HmmFilter(transitions=_costs(transitions, 1), emissions=_costs(emissions, weight), lag=hops)
    return Smoother(op, hops * span.hop)


def _pairs(rows: Array, columns: Array, classes: int) -> Array:
    return np.bincount(rows * classes + columns, minlength=classes**2).reshape(classes, classes)


def _shares(counts: Floats) -> Floats:
    return np.asarray(counts / counts.sum(axis=1, keepdims=True))


def _costs(probabilities: Floats, weight: float) -> tuple[tuple[int, ...], ...]:
    costs = np.rint(-np.log(probabilities) * weight * _COUNTS_PER_NAT).clip(max=MAX_COST)
    return tuple(map(tuple, costs.astype(int).tolist()))
