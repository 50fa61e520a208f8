"""The features that the search chooses among, and the labelled samples that each window answers for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from codegen.builder import Signal
from codegen.operators.base import Array
from hartrain.data.recording import Floats, Recording
from hartrain.features.catalogue import build_feature
from hartrain.features.signals import AXES, Signals
from hartrain.features.span import Span
from hartrain.features.table import FeatureTable, measure
from hartrain.models.sklearn.window_features import window_lag

_HOPS_A_WINDOW = 5
_SHORTEST_HOP_S = 0.4
_PAIRS = "xy", "xz", "yz"


def feature_sets(signals: Sequence[str], extra: Sequence[str]) -> list[tuple[str, ...]]:
    """Each holds the one before it. All but the last come from the totals of hops, and keep no samples."""

    def of_each(*statistics: str) -> list[str]:
        return [f"{statistic}_{signal}" for statistic in statistics for signal in signals]

    additions = [
        [*extra, *of_each("mean", "log_deviation")],
        of_each("log_intensity", "minimum", "maximum"),
        [*of_each("smoothness"), *(f"correlation_{pair}" for pair in _PAIRS)],
        [*(f"circulation_{pair}" for pair in _PAIRS), *(f"log_deviation_gravity_{axis}" for axis in AXES)],
        of_each("lower_quartile", "upper_quartile", "crossing_rate", "skewness"),
    ]
    ends = range(1, len(additions) + 1)
    return [tuple(dict.fromkeys(name for names in additions[:end] for name in names)) for end in ends]


def span_of(signals: Signals, window_s: float) -> Span:
    """A whole number of hops."""
    hops = min(max(round(window_s / _SHORTEST_HOP_S), 1), _HOPS_A_WINDOW)
    hop = signals.sensor.samples(window_s / hops)
    return Span(signals, max(hops * hop, 2), hop)


def words(span: Span, names: Sequence[str]) -> list[Signal]:
    """The features in 16 bits, which halves a forest's thresholds."""
    features = [build_feature(name, span) for name in names]
    with span.signals.builder.stage("features"):
        return [feature.narrowed() for feature in features]


@dataclass(frozen=True, eq=False)
class Windows:
    """A row a hop. It is scored as `evaluate` would score it: on every sample, start-up included."""

    values: Floats
    counts: Array  # rows x classes: the labelled samples for which the row's answer stands
    piece: Array
    subject: Array

    @classmethod
    def of(cls, table: FeatureTable, span: Span, classes: Sequence[str]) -> Windows:
        counts = np.zeros((len(table), len(classes)), dtype=np.int64)
        for piece, rows in table.by_piece():
            if rows.stop > rows.start:
                targets = piece.labels.targets(classes)
                scored = np.flatnonzero(targets.any(axis=1))
                answering = np.searchsorted(table.sample[rows], scored + window_lag(span), side="right") - 1
                np.add.at(counts[rows], (answering.clip(min=0), targets[scored].argmax(axis=1)), 1)
        return cls(table.physical, counts, table.piece, np.unique(table.subjects, return_inverse=True)[1])

    @cached_property
    def labels(self) -> Array:
        """That of most of the row's samples, or -1."""
        return np.where(self.counts.any(axis=1), self.counts.argmax(axis=1), -1)

    def folds(self, count: int) -> tuple[Array, bool]:
        """Each row's fold, and whether they are by subject. They cannot be if most classes have just one."""
        labels, classes = self.labels, range(self.counts.shape[1])
        if np.median([len(set(self.subject[labels == label])) for label in classes]) >= 2:
            turn = np.searchsorted(np.unique(self.subject[labels >= 0]), self.subject)
            return np.asarray(turn % count), True
        fold_of = np.zeros(len(labels), dtype=np.int64)
        for label in (-1, *classes):
            rows = np.flatnonzero(labels == label)
            fold_of[rows] = np.arange(len(rows)) * count // max(len(rows), 1)
        return fold_of, False

    def accuracy(self, probabilities: Floats, hops: int) -> float:
        """Of the class with the most probability over the last `hops` rows, as `smoothed` finds it."""
        rows = np.arange(len(self.piece))
        first, last = (np.searchsorted(self.piece, self.piece, side) for side in ("left", "right"))
        end = np.minimum(rows + hops // 2 + 1, last)
        start = np.maximum(end - hops, first + (hops > 1))
        totals = np.vstack([np.zeros(self.counts.shape[1]), probabilities.cumsum(axis=0)])
        said = (totals[end] - totals[start]).argmax(axis=1)
        return float(self.counts[rows, said].sum() / self.counts.sum())


def table_of(span: Span, names: Sequence[str], recordings: Sequence[Recording]) -> FeatureTable:
    return measure(dict(zip(names, words(span, names), strict=True)), recordings)
