"""Features of sliding windows, and the class of each window."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from codegen.errors import InputError
from codegen.operators.base import Array
from hartrain._support.progress import log
from hartrain._support.settings import changed
from hartrain.data.recording import Recording
from hartrain.features.sensor import Sensor
from hartrain.features.signals import Gravity, Signals
from hartrain.features.span import Span
from hartrain.features.table import FeatureTable, feature_table

_LEAST_SHARE = 0.7
_SHORTEST_WINDOW_S = 0.5


def window_labels(table: FeatureTable, classes: Sequence[str], length: int) -> Array:
    """For each row, the class that fills most of its last `length` samples, or -1 if none clearly does."""

    def shares(piece: Recording) -> NDArray[np.float32]:
        totals = np.cumsum(piece.labels.targets(classes), axis=0, dtype=np.float64)
        totals[length:] -= totals[:-length].copy()
        return (totals / length).astype(np.float32)

    found = table.by_row(shares)
    return np.where(found.max(axis=1) >= _LEAST_SHARE, found.argmax(axis=1), -1)


def fitting_span(
    signals: Signals, window_s: float, hop_s: float, recordings: Sequence[Recording], classes: Sequence[str]
) -> Span:
    """The window and hop, halved until a typical stretch of every class can give a window its label."""
    seconds, name = min((_typical_stretch_s(recordings, name), name) for name in classes)
    halvings = 0
    while (
        _LEAST_SHARE * window_s / 2**halvings > seconds and window_s / 2**halvings >= 2 * _SHORTEST_WINDOW_S
    ):
        halvings += 1
    window_s, hop_s = window_s / 2**halvings, hop_s / 2**halvings
    if halvings:
        log.warning(
            "%s lasts about %.1f s at a time, so window_s is %g and hop_s %g", name, seconds, window_s, hop_s
        )
    return Span.of_seconds(signals, window_s, hop_s)


def _typical_stretch_s(recordings: Sequence[Recording], name: str) -> float:
    """Half of the class's time is spent in stretches at least this long."""
    stretches = []
    for recording in recordings:
        inside = np.pad(recording.labels.shares([name])[:, 0] > 0.5, 1)
        starts, ends = np.flatnonzero(np.diff(inside)).reshape(-1, 2).T
        stretches.append(recording.time[ends - 1] - recording.time[starts])
    lengths = np.sort(np.concatenate([[0.0], *stretches]))
    return float(lengths[np.searchsorted(lengths.cumsum(), lengths.sum() / 2)])


def window_lag(span: Span) -> int:
    """Samples from the middle of a window to the middle of the hop for which its answer is held."""
    return (span.length + span.hop) // 2 - 1


@dataclass(frozen=True)
class WindowFeatures:
    """Features of the catalogue over a sliding window, exactly as a device computes them.

    `sensor` and `gravity` take the keys of those tables in a recipe, such as `{"rate_hz": 50}`.
    """

    names: Sequence[str]
    window_s: float = 2.0
    hop_s: float = 0.4
    sensor: Mapping[str, Any] = field(default_factory=dict)
    gravity: Mapping[str, Any] = field(default_factory=dict)
    # For rows that have lost the mark which `extract` puts on its data frame.
    _origins: set[bool] = field(default_factory=set, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if isinstance(self.names, str) or not 0 < len(self.names) == len(set(self.names)):
            raise InputError("WindowFeatures: give a list of one or more different feature names")
        if not (0 < self.window_s < math.inf and 0 < self.hop_s < math.inf):
            raise InputError("WindowFeatures: window_s and hop_s must be above zero")

    @property
    def saw_simulated(self) -> bool:
        """Whether any recording that it extracted from was simulated."""
        return True in self._origins

    def span(self) -> Span:
        """In a new, empty graph."""
        sensor, gravity = (
            changed(Sensor(), self.sensor, "sensor"),
            changed(Gravity(), self.gravity, "gravity"),
        )
        return Span.of_seconds(Signals(sensor, gravity), self.window_s, self.hop_s)

    def extract(
        self, recordings: Sequence[Recording], classes: Sequence[str] = ()
    ) -> tuple[pd.DataFrame, NDArray[np.str_], NDArray[np.str_]]:
        """For each window that one class fills: its features in physical units, its label and its subject."""
        recordings = list(recordings)
        classes = classes or sorted({name for each in recordings for name in each.labels.classes()})
        if not classes:
            raise InputError("the recordings have no labels")
        span = self.span()
        table = feature_table(span, self.names, recordings)
        labels = window_labels(table, classes, span.length)
        kept = labels >= 0
        values = pd.DataFrame(table.physical[kept], columns=list(self.names))
        values.attrs["simulated"] = any(recording.simulated for recording in recordings)
        self._origins.add(values.attrs["simulated"])
        return values, np.array(classes)[labels[kept]], table.subjects[kept]
