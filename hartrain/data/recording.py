"""A recording in memory."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hartrain.data.labels import Labels

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Recording:
    """Sensor channels in the standard units against rising time in seconds."""

    time: Floats
    channels: Mapping[str, Floats]
    labels: Labels
    subject: str = ""
    source: str = "recording"  # names it in messages and results
    simulated: bool = False
    subject_assumed: bool = False  # nothing said whose it is, so its file's name stands in
    midnight_s: float | None = None  # when a local midnight falls on its clock, if its file says

    @property
    def caption(self) -> str:
        """Names it over a plot, where simulated data must not pass for real."""
        return f"{self.source} (simulated)" if self.simulated else self.source

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice | NDArray[np.intp]) -> Recording:
        channels = {name: values[rows] for name, values in self.channels.items()}
        return replace(self, time=self.time[rows], channels=channels, labels=self.labels[rows])


def labelled_classes(recordings: Iterable[Recording]) -> set[str]:
    return {name for recording in recordings for name in recording.labels.classes()}


def with_any_of(recordings: Iterable[Recording], classes: Collection[str]) -> list[Recording]:
    """Those in whose labels one of these classes occurs."""
    return [each for each in recordings if any(name in classes for name in each.labels.classes())]


def concatenate(parts: Sequence[Recording]) -> Recording:
    """Consecutive parts of one recording, joined."""
    first = parts[0]
    if len(parts) == 1:
        return first
    return replace(
        first,
        time=np.concatenate([part.time for part in parts]),
        channels={name: np.concatenate([part.channels[name] for part in parts]) for name in first.channels},
        labels=Labels.concatenate([part.labels for part in parts]),
    )
