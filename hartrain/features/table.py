"""The integer features of many recordings, computed by the reference: training sees what the device will."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codegen.builder import Signal
from codegen.errors import InputError
from codegen.ir.graph import Graph
from codegen.ir.reference import Firings, Reference
from codegen.operators.base import Array
from codegen.ranges import INT32
from hartrain._support.progress import log, track
from hartrain.data.recording import Recording
from hartrain.data.resample import resample
from hartrain.data.wrists import each_wrist
from hartrain.features.cache import recall
from hartrain.features.catalogue import build_feature, find_feature
from hartrain.features.quantization import required_channels, to_counts
from hartrain.features.span import Span

_MOST_CHOSEN_BY_HAND = 60


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """A row for each time that the features fired, in order. State was reset at the start of each piece."""

    names: tuple[str, ...]
    scales: NDArray[np.float64]
    units: tuple[str, ...]
    values: Array  # rows x features
    pieces: Sequence[Recording]  # evenly sampled at the model's rate
    piece: Array  # the piece of each row
    sample: Array  # and the sample of that piece on which it fired

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def bounds(self) -> Array:
        """Piece i has the rows from `bounds[i]` up to `bounds[i + 1]`."""
        return np.searchsorted(self.piece, np.arange(len(self.pieces) + 1)).astype(np.int64)

    @property
    def subjects(self) -> NDArray[np.str_]:
        return np.array([piece.subject for piece in self.pieces])[self.piece]

    @property
    def physical(self) -> NDArray[np.float64]:
        return self.values * self.scales

    def by_piece(self) -> list[tuple[Recording, slice]]:
        """Each piece with its rows, of which it may have none."""
        spans = zip(self.pieces, pairwise(self.bounds), strict=True)
        return [(piece, slice(start, end)) for piece, (start, end) in spans]

    def by_row(self, per_sample: Callable[[Recording], NDArray[np.float32]]) -> NDArray[np.float32]:
        """Any function of a piece that gives a row a sample, read where the features fired."""
        return np.concatenate([per_sample(piece)[self.sample[rows]] for piece, rows in self.by_piece()])

    def targets(self, classes: Sequence[str]) -> NDArray[np.float32]:
        """Rows x classes: the label of each row's last sample, or zeros where that is not scored."""
        return self.by_row(lambda piece: piece.labels.targets(classes))

    def columns(self, names: Sequence[str]) -> FeatureTable:
        chosen = [self.names.index(name) for name in names]
        units = tuple(self.units[index] for index in chosen)
        return replace(
            self, names=tuple(names), scales=self.scales[chosen], units=units, values=self.values[:, chosen]
        )


def feature_table(span: Span, names: Sequence[str], recordings: Sequence[Recording]) -> FeatureTable:
    table = measure({name: build_feature(name, span) for name in names}, recordings)
    if len(table) > 1:
        report_constants(span, names, table.values.min(axis=0), table.values.max(axis=0))
    return table


def report_constants(span: Span, names: Sequence[str], least: Array, greatest: Array) -> None:
    """Among whole groups of the catalogue some empty bins are usual, so there only the user's own count."""
    constant = [name for name, same in zip(names, least == greatest, strict=True) if same]
    if len(names) > _MOST_CHOSEN_BY_HAND:
        constant = [name for name in constant if find_feature(name, span).file]
    if constant:
        log.warning("constant over the data, and so of no use to a model: %s", ", ".join(constant))


def measure(signals: Mapping[str, Signal], recordings: Sequence[Recording]) -> FeatureTable:
    """A table of any scalar signals that fire together: on a hop, or on an event.

    A recording of two wrists gives the pieces of each in turn.
    """
    first = next(iter(signals.values()))
    graph, nodes = first.builder.probe(list(signals.values()))
    needed = set(required_channels(graph))
    worn = [
        one for each in recordings for one in ([each] if needed <= set(each.channels) else each_wrist([each]))
    ]
    pieces = [piece for recording in worn for piece in _resampled(recording, graph.rate_hz)]
    if not pieces:
        raise InputError("there is no recording to compute features from")
    what = graph.rate_hz, graph.nodes, tuple(nodes)
    values, samples = [], []
    for piece in track(pieces, "Computing features"):
        fired = recall(what, piece, partial(_fire, graph, nodes, piece), _bytes_of)
        values.append(fired.values)
        samples.append(fired.samples)
    return FeatureTable(
        names=tuple(signals),
        scales=np.array([signal.scale for signal in signals.values()]),
        units=tuple(signal.unit for signal in signals.values()),
        values=np.concatenate(values, dtype=np.int64),
        pieces=pieces,
        piece=np.repeat(np.arange(len(pieces)), [len(rows) for rows in samples]),
        sample=np.concatenate(samples),
    )


def _resampled(recording: Recording, rate_hz: float) -> list[Recording]:
    def size(pieces: list[Recording]) -> int:
        return sum(piece.time.nbytes * (len(piece.channels) + 2) for piece in pieces)

    return recall(rate_hz, recording, partial(resample, recording, rate_hz), size)


def _fire(graph: Graph, nodes: Sequence[str], piece: Recording) -> Firings:
    """The values are in 32 bits where they fit, which halves what is held until they are joined."""
    fired = Reference(graph).trace(to_counts(graph, piece), nodes)
    is_narrow = all(graph.values[node].range in INT32.range for node in nodes)
    values: NDArray[Any] = np.stack(
        [fired[node].values for node in nodes], axis=1, dtype=np.int32 if is_narrow else np.int64
    )
    return Firings(fired[nodes[0]].samples, values)


def _bytes_of(fired: Firings) -> int:
    return fired.samples.nbytes + fired.values.nbytes
