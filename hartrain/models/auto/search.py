"""Scoring every candidate that fits, on folds by subject."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Annotated, Any, get_args

import numpy as np
from pydantic import BeforeValidator, Field
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from codegen.errors import InputError
from codegen.operators.base import Array
from hartrain._support import workers
from hartrain._support.progress import track
from hartrain._support.settings import Names, Settings
from hartrain.data.recording import Recording
from hartrain.features.signals import Signals
from hartrain.features.table import report_constants
from hartrain.models.auto.budget import Budget, Size, size_of_features
from hartrain.models.auto.families import Family, Member, largest
from hartrain.models.auto.windows import Windows, feature_sets, span_of, table_of, words
from hartrain.models.sklearn.settings import listed

_FEWEST_WINDOWS = 3
_RICHEST = 2

Seconds = Annotated[
    tuple[Annotated[float, Field(ge=0, le=300)], ...], Field(min_length=1), BeforeValidator(listed)
]


class SearchSettings(Settings):
    windows_s: Seconds = (1.2, 2.0, 4.0, 8.0)
    smoothing_s: Seconds = (0.0, 2.4, 5.6, 8.8, 12.0)
    max_delay_s: Annotated[float, Field(gt=0)] = 8.0
    families: Annotated[tuple[Family, ...], Field(min_length=1), BeforeValidator(listed)] = get_args(Family)
    signals: Annotated[Names, Field(min_length=1)] = ("acc_x", "acc_y", "acc_z", "magnitude")
    features: Names = ()
    folds: Annotated[int, Field(ge=2, le=100)] = 4
    max_windows: Annotated[int, Field(ge=100)] = 4000


@dataclass(frozen=True)
class Candidate:
    window_s: float
    features: tuple[str, ...]
    family: Family
    members: tuple[Member, ...]
    hops: int  # over which probabilities are summed
    rest: Size  # of all but the members
    accuracy: float = 0

    def size(self, classes: int) -> Size:
        return sum((member.size(len(self.features), classes) for member in self.members), self.rest)

    def within(self, budget: Budget, classes: int) -> Candidate:
        """With the largest members that fit; with none if none do."""

        def fits(members: Sequence[Member]) -> bool:
            return budget.holds(replace(self, members=tuple(members)).size(classes))

        return replace(self, members=largest(self.family, fits))


@dataclass(frozen=True, eq=False)
class Search:
    settings: SearchSettings
    budget: Budget
    new_signals: Callable[[], Signals]
    classes: Sequence[str]
    seed: int

    def run(self, recordings: Sequence[Recording], jobs: int) -> tuple[list[Candidate], dict[float, Windows]]:
        """The candidates, best first, and the rows of each window. Of equals, the smallest is first.

        Every window is tried with the richest sets of features that fit, and the best one with the rest.
        """
        plans = {window_s: plan for window_s in self.settings.windows_s if (plan := self._plan(window_s))}
        if not plans:
            raise InputError(
                f"no model fits {self.budget.flash_bytes:,} B of flash and {self.budget.ram_bytes:,} B of "
                f"RAM on {self.budget.core}, within a delay of {self.settings.max_delay_s:g} s: raise the "
                "budget, or give fewer classes or search.signals"
            )
        measured = {key: self._windows(key, plan[-1][0].features, recordings) for key, plan in plans.items()}
        tables = {window_s: windows for window_s, windows in measured.items() if windows is not None}
        if not tables:
            raise InputError(f"some class is labelled too briefly: each needs {_FEWEST_WINDOWS} windows")
        found = self._tried([group for key in tables for group in plans[key][-_RICHEST:]], tables, jobs)
        best = max(found, key=lambda candidate: candidate.accuracy)
        found += self._tried(plans[best.window_s][:-_RICHEST], tables, jobs)
        classes = len(self.classes)
        found.sort(key=lambda each: (-each.accuracy, self.budget.use(each.size(classes))["flash_bytes"]))
        return found, tables

    def _tried(
        self, groups: list[list[Candidate]], tables: dict[float, Windows], jobs: int
    ) -> list[Candidate]:
        calls = [(group, tables[group[0].window_s], self.settings, self.seed) for group in groups]
        scored = dict(track(workers.each(_scored, calls, jobs), "Trying candidates", len(calls)))
        return [candidate for index in range(len(calls)) for candidate in scored[index]]

    def _plan(self, window_s: float) -> list[list[Candidate]]:
        """For each set of features, the candidates that fit. Those of a family differ only in smoothing."""
        span, classes, plan = (
            span_of(self.new_signals(), window_s),
            len(self.classes),
            list[list[Candidate]](),
        )
        rate = span.signals.sensor.rate_hz
        lengths = {round(seconds * rate / span.hop) // 2 * 2 + 1 for seconds in self.settings.smoothing_s}
        lengths = {n for n in lengths if (span.length + n * span.hop) / 2 <= self.settings.max_delay_s * rate}
        for names in feature_sets(self.settings.signals, self.settings.features) if lengths else ():
            features = size_of_features(words(span, names), span.hop)
            rests = {hops: features + _size_of_smoothing(hops, classes) for hops in sorted(lengths)}
            group = []
            for family in self.settings.families:
                options = [Candidate(window_s, names, family, (), hops, rest) for hops, rest in rests.items()]
                sized = [each for option in options if (each := option.within(self.budget, classes)).members]
                group += [replace(each, members=sized[-1].members) for each in sized]
            plan += [group] * bool(group)
        return plan

    def _windows(
        self, window_s: float, names: Sequence[str], recordings: Sequence[Recording]
    ) -> Windows | None:
        span = span_of(self.new_signals(), window_s)
        table = table_of(span, names, recordings)
        windows = Windows.of(table, span, self.classes)
        if np.bincount(windows.labels + 1, minlength=len(self.classes) + 1)[1:].min() < _FEWEST_WINDOWS:
            return None
        if window_s == min(self.settings.windows_s):
            report_constants(span, names, table.values.min(axis=0), table.values.max(axis=0))
        return windows


def fitted(member: Member, windows: Windows, width: int, allowed: Array, most: int, seed: int) -> Any:
    """On up to `most` of the allowed rows, drawn at random, but never so as to thin a rare class."""
    labels, random = windows.labels, np.random.default_rng(seed)
    by_class = [random.permutation(allowed[labels[allowed] == label]) for label in range(labels.max() + 1)]
    share, rare = most / sum(map(len, by_class)), most // (4 * len(by_class))
    rows = np.sort(np.concatenate([each[: max(round(share * len(each)), rare)] for each in by_class]))
    with _quiet_and_reproducible():
        return member.fit(windows.values[rows, :width], labels[rows], seed)


def _scored(
    group: Sequence[Candidate], windows: Windows, settings: SearchSettings, seed: int
) -> list[Candidate]:
    """Candidates with one window and one set of features, which share the members that they can."""
    (fold_of, _), width = windows.folds(settings.folds), len(group[0].features)
    answers = {member: np.zeros(windows.counts.shape) for each in group for member in each.members}
    for fold in np.unique(fold_of):
        seen, unseen = np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold)
        if len(set(windows.labels[seen]) - {-1}) < 2:
            continue
        for member, found in answers.items():
            model = fitted(member, windows, width, seen, settings.max_windows // 2, seed)
            with _quiet_and_reproducible():
                found[np.ix_(unseen, model.classes_)] = model.predict_proba(windows.values[unseen, :width])
    return [
        replace(
            each, accuracy=windows.accuracy(np.sum([answers[m] for m in each.members], axis=0), each.hops)
        )
        for each in group
    ]


def _size_of_smoothing(hops: int, classes: int) -> Size:
    return Size(150 + 70 * classes, 0, classes * (hops + 6), 30 * classes) if hops > 1 else Size(150)


@contextmanager
def _quiet_and_reproducible() -> Iterator[None]:
    """One thread for linear algebra, whose sums would otherwise depend on the machine."""
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield
