"""The examples that feature selection and training both learn from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from codegen.errors import InputError
from hartrain.data.recording import Recording, with_any_of
from hartrain.features.signals import AXES, Signals
from hartrain.features.span import Span
from hartrain.features.table import FeatureTable, feature_table
from hartrain.models.gffsm.examples import Examples, input_shifts
from hartrain.models.gffsm.settings import GffsmSettings

# Rotated copies stand in for other wearings, until there are about this many, or this much data.
_ENOUGH_WEARINGS = 12
_ENOUGH_SECONDS = 6000
_FEWEST_COPIES = 2
_ESCAPE_STAY_S = 2
# With more rows than these, a search takes every few samples, but never fewer than one in 0.4 s.
ROWS_TO_SELECT_BY = 12_000
ROWS_TO_EVOLVE_ON = 60_000
_LONGEST_STRIDE_S = 0.4


class TrainingSet:
    """The recordings that hold any of the classes, followed by rotated copies of them."""

    def __init__(
        self,
        recordings: Sequence[Recording],
        signals: Signals,
        classes: Sequence[str],
        settings: GffsmSettings,
        seed: int,
    ) -> None:
        self._classes, self._settings, self._rng = classes, settings, np.random.default_rng(seed)
        self._sensor = signals.sensor
        self.transitions = settings.allowed(classes)
        self.span = Span.of_seconds(signals, settings.window_s)
        self.lag = round(settings.lag_s * signals.sensor.rate_hz)
        useful = with_any_of(recordings, classes)
        self._recordings = useful + _rotated_copies(useful, settings.rotation_deg, self._rng)
        self.repeats = len(self._recordings) // len(useful)  # how often each movement is in a table

    def stride_for(self, rows: int) -> int:
        """Every how many samples will give about this many rows."""
        wanted = int(_seconds(self._recordings) * self._sensor.rate_hz / rows)
        return max(1, min(wanted, self._sensor.samples(_LONGEST_STRIDE_S)))

    def measure(self, features: Sequence[str], hop: int) -> tuple[FeatureTable, Examples]:
        """The features every `hop` samples, and an example for each of their rows."""
        table = feature_table(Span(self.span.signals, self.span.length, hop), features, self._recordings)
        examples = Examples.of(table, self._classes, self.lag, input_shifts(table))
        if len(np.unique(examples.states[examples.scored])) < 2:
            raise InputError(
                f"{self._recordings[0].source}: too few labelled samples to tell two classes apart"
            )
        return table, examples

    def with_escapes(self, examples: Examples, hop: int) -> Examples:
        if not self._settings.escapes:
            return examples
        return examples.escapes(self.transitions, self._sensor.samples(_ESCAPE_STAY_S / hop), self._rng)


def _seconds(recordings: Sequence[Recording]) -> float:
    return sum(float(np.ptp(one.time)) for one in recordings)


def _rotated_copies(
    recordings: Sequence[Recording], degrees: float, rng: np.random.Generator
) -> list[Recording]:
    """The same movements with the sensor put on a little differently."""
    if not degrees:
        return []
    wearings = min(_ENOUGH_WEARINGS / len(recordings), _ENOUGH_SECONDS / max(_seconds(recordings), 1))
    return [
        _rotated(one, Rotation.from_rotvec(rng.normal(0, degrees / math.sqrt(3), 3), degrees=True))
        for _ in range(max(_FEWEST_COPIES, int(wearings) - 1))
        for one in recordings
    ]


def _rotated(recording: Recording, rotation: Rotation) -> Recording:
    channels = dict(recording.channels)
    for sensor in ("acc", "gyro", "mag"):
        names = [f"{sensor}_{axis}" for axis in AXES]
        if all(name in channels for name in names):
            rotated = rotation.apply(np.column_stack([channels[name] for name in names]))
            channels.update(zip(names, rotated.T, strict=True))
    return replace(recording, channels=channels)
