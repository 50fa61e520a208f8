"""What the bracelet learns from: single wrists, healthy, and worn on either side."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from hartrain.data.labels import Labels
from hartrain.data.ordinary_life import PARALYSIS
from hartrain.data.recording import Recording, with_any_of
from hartrain.data.wrists import each_wrist, sides_in
from hartrain.devices.bracelet.levels import movement
from hartrain.features.signals import Signals
from hartrain.features.table import measure


def training_wrists(recordings: Sequence[Recording], mirrored: Sequence[str]) -> list[Recording]:
    """Every second recording of a single wrist is mirrored, so that both sides are always seen."""
    wrists = []
    for index, recording in enumerate(recordings):
        is_single = len(sides_in(recording.channels)) < 2
        for wrist in each_wrist([recording]):
            wrists.append(_mirror(wrist, mirrored) if is_single and index % 2 else wrist)
    return [healthy_labels(wrist) for wrist in wrists]


def healthy_labels(wrist: Recording) -> Recording:
    """A paralysed arm does not show what the person does, so it loses its labels."""
    if PARALYSIS not in wrist.channels:
        return wrist
    codes = np.where(wrist.channels[PARALYSIS] > 0, len(wrist.labels.texts), wrist.labels.codes)
    return replace(wrist, labels=Labels(codes.astype(np.int32), (*wrist.labels.texts, "")))


def usual_movement(wrists: Sequence[Recording], signals: Signals, classes: Sequence[str]) -> dict[str, float]:
    """Each class's median movement, in g."""
    table = measure({"movement": movement(signals)}, with_any_of(wrists, classes))
    moved, members = table.physical[:, 0], table.targets(classes).T > 0.5
    return {
        name: float(np.median(moved[rows])) for name, rows in zip(classes, members, strict=True) if rows.any()
    }


def _mirror(wrist: Recording, axes: Iterable[str]) -> Recording:
    flipped = {name: -wrist.channels[name] for axis in axes if (name := f"acc_{axis}") in wrist.channels}
    return replace(wrist, channels={**wrist.channels, **flipped})
