"""The whole windows of some recordings, with their features."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from codegen.errors import InputError
from codegen.operators.base import Array
from hartrain.clustering.settings import ClusterSettings
from hartrain.data.labels import parse_label
from hartrain.data.recording import Floats, Recording
from hartrain.data.wrists import one_wrist, sides_in
from hartrain.features.groups import expanded
from hartrain.features.table import FeatureTable, feature_table


@dataclass(frozen=True, eq=False)
class Windows:
    table: FeatureTable
    length: int  # samples
    hop: int
    rate_hz: float

    @classmethod
    def of(
        cls, recordings: Sequence[Recording], features: Sequence[str], settings: ClusterSettings
    ) -> Windows:
        span = settings.span()
        table = feature_table(span, expanded(features), recordings)
        is_whole = table.sample >= span.length - 1
        if not is_whole.any():
            raise InputError(
                f"{recordings[0].source}: no stretch without a gap fills a window of {settings.window_s:g} s"
            )
        table = replace(
            table, values=table.values[is_whole], piece=table.piece[is_whole], sample=table.sample[is_whole]
        )
        return cls(table, span.length, span.hop, settings.sensor.rate_hz)

    @property
    def hop_s(self) -> float:
        return self.hop / self.rate_hz

    def by_piece(self) -> list[tuple[Recording, slice]]:
        """Each stretch without a gap that has a window, and its rows."""
        return [(piece, rows) for piece, rows in self.table.by_piece() if rows.stop > rows.start]

    def times(self) -> Floats:
        """Of each window's centre, on its recording's clock."""
        ends = np.concatenate([piece.time[self.table.sample[rows]] for piece, rows in self.by_piece()])
        return ends - (self.length - 1) / 2 / self.rate_hz

    def truth(self, classes: Sequence[str] = ()) -> tuple[list[str], Array]:
        """The classes, and the index of the one at each window's centre: -1 for none, another or a blend."""
        centres = self.table.sample - self.length // 2
        texts = np.concatenate([piece.labels[centres[rows]].to_texts() for piece, rows in self.by_piece()])
        found = sorted(text for text in set(texts) if text in parse_label(text))
        if missing := [name for name in classes if name not in found]:
            listed = ", ".join(found[:20]) or "none"
            raise InputError(f"--classes: no window is labelled {missing[0]!r}; the labels are: {listed}")
        index = {name: number for number, name in enumerate(classes or found)}
        return list(index), np.array([index.get(text, -1) for text in texts], dtype=np.int64)


def single_sensors(recordings: Sequence[Recording]) -> list[Recording]:
    """A recording of two wrists becomes two, named `left/FILE` and `right/FILE`."""
    singles = []
    for recording in recordings:
        singles += [
            replace(one_wrist(recording, side), source=f"{side.rstrip('_')}/{recording.source}")
            for side in sides_in(recording.channels)
        ] or [recording]
    return singles
