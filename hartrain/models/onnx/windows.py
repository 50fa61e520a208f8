"""The windows that a device gives its network, for training it and for quantizing it."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codegen.builder import Signal
from codegen.errors import InputError
from codegen.operators.base import MAX_LENGTH, Array
from hartrain._support.settings import Names, Settings, changed
from hartrain.data.labels import tidy_label
from hartrain.data.recording import Recording
from hartrain.features.sensor import Sensor
from hartrain.features.signals import DERIVED, Gravity, Signals
from hartrain.features.table import FeatureTable, measure
from hartrain.models.onnx.layers import Floats
from hartrain.models.sklearn.window_features import window_labels

ACCELERATION = ("acc_x", "acc_y", "acc_z")


class Source(Settings):
    """What feeds a network, and what its scores stand for."""

    channels: Names = ACCELERATION
    classes: Names = ()
    sensor: Sensor = Sensor()
    gravity: Gravity = Gravity()

    @classmethod
    def of(cls, rate_hz: float, **keys: Any) -> Source:
        given = {key: value for key, value in keys.items() if value is not None}
        source = changed(changed(cls(), given, "the network"), {"sensor": {"rate_hz": rate_hz}}, "the rate")
        if not source.channels:
            raise InputError("name at least one channel")
        return changed(source, {"classes": [tidy_label(name) for name in source.classes]}, "the network")

    def signals(self) -> list[Signal]:
        """The channels, in a new, empty graph."""
        signals = Signals(self.sensor, self.gravity)
        for name in self.channels:
            if name not in signals:
                close = difflib.get_close_matches(name, [*DERIVED, *ACCELERATION, "gyro_x"], n=1)
                raise InputError(
                    f"unknown channel {name!r}.{''.join(f' Did you mean {each}?' for each in close)} "
                    f"A channel of your own needs sensor.channels.{name}.counts_per_unit, .low and .high"
                )
        return [signals[name] for name in self.channels]


@dataclass(frozen=True, eq=False)
class Windows:
    """Some windows over a table of samples, each known by the row of its last."""

    table: FeatureTable
    length: int
    ends: Array

    @classmethod
    def of(cls, source: Source, recordings: Iterable[Recording], length: int, hop: int) -> Windows:
        if not (2 <= length <= MAX_LENGTH and 1 <= hop <= MAX_LENGTH):
            raise InputError(f"a window has 2 to {MAX_LENGTH:,} samples, and a hop 1 to {MAX_LENGTH:,}")
        table = measure(dict(zip(source.channels, source.signals(), strict=True)), list(recordings))
        ends = np.flatnonzero(((table.sample + 1) % hop == 0) & (table.sample + 1 >= length))
        if not len(ends):
            raise InputError(
                f"{table.pieces[0].source}: no recording is long enough for a window of {length} samples "
                f"at {source.sensor.rate_hz:g} Hz"
            )
        return cls(table, length, ends)

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, which: NDArray[Any] | slice) -> Windows:
        return replace(self, ends=self.ends[which])

    @property
    def values(self) -> Floats:
        """Windows x samples x channels, in the standard units."""
        rows = self.ends[:, None] + np.arange(1 - self.length, 1)
        return np.asarray(self.table.values[rows] * self.table.scales)

    @property
    def subjects(self) -> NDArray[np.str_]:
        return self.table.subjects[self.ends]

    def labels(self, classes: Sequence[str]) -> Array:
        """The index of the class that fills each, or -1."""
        return window_labels(self.table, classes, self.length)[self.ends]


def device_windows(
    recordings: Iterable[Recording],
    *,
    rate_hz: float,
    window: int,
    hop: int,
    classes: Sequence[str],
    channels: Sequence[str] = ACCELERATION,
    sensor: Mapping[str, Any] | None = None,
    gravity: Mapping[str, Any] | None = None,
) -> tuple[NDArray[np.float32], NDArray[np.int64], NDArray[np.str_]]:
    """Training data for a network: each window that one class fills, its index in `classes`, and its subject.

    The array is windows x channels x samples, in the standard units, and holds just what a device
    would: resampled, rounded to the sensor's counts and filtered by the integer code.
    """
    source = Source.of(rate_hz, channels=channels, classes=classes, sensor=sensor, gravity=gravity)
    windows = Windows.of(source, recordings, window, hop)
    labels = windows.labels(source.classes) if source.classes else np.full(len(windows), -1)
    if (labels < 0).all():
        raise InputError(f"no window is filled by one of the classes: {', '.join(source.classes)}")
    kept = windows[labels >= 0]
    return np.ascontiguousarray(kept.values.swapaxes(1, 2), np.float32), labels[labels >= 0], kept.subjects
