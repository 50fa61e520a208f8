"""Tensors that depend on the window, as arrays that say where each element comes from.

Reshapes, transposes, slices and pads then run on those arrays, whatever an exporter made of them. Only an
operator that computes has to find out which columns and channels it was given.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from codegen.errors import InputError
from codegen.operators.base import MAX_LENGTH
from codegen.operators.convolution import Taps
from hartrain.models.onnx.layers import Conv, Crop, Floats, Layer, Merge, Pick, Take
from hartrain.models.onnx.onnx_file import MAX_ELEMENTS

L = TypeVar("L", bound=Layer)

# An element is layer << 32 | column << 16 | channel, with layers counted from 1. Zero is a zero of padding.
Ids = NDArray[np.int64]
_COLUMN = 0xFFFF << 16
_MOST_STORED = 1 << 26


@dataclass(frozen=True, eq=False)
class Traced:
    ids: Ids
    softmax: str = ""  # the node that made probabilities of it, after which nothing more may be computed

    @property
    def shape(self) -> tuple[int, ...]:
        return self.ids.shape


def column_of(ids: Ids) -> Ids:
    return (ids & _COLUMN) >> 16


def is_steady(ids: Ids, axis: int) -> bool:
    """Whether only the column changes along this axis, padding aside."""
    channels = ids & ~_COLUMN
    return bool(((channels == channels.max(axis=axis, keepdims=True)) | (ids == 0)).all())


def time_axis(*operands: Ids) -> int | None:
    for axis in range(operands[0].ndim):
        moves = any(np.ptp(ids, axis=axis).any() for ids in operands)
        if moves and all(is_steady(ids, axis) for ids in operands):
            return axis
    return None


def is_reversed(ids: Ids) -> bool:
    """Of columns x channels: whether the newest comes first."""
    return len(ids) > 1 and bool((np.diff(ids, axis=0) < 0).all())


class Tracer:
    """Collects the layers."""

    def __init__(self) -> None:
        self.layers: list[Layer] = []
        self.numbers: dict[Layer, int] = {}
        self.node = ""  # the one being read
        self._made: dict[Hashable, Layer] = {}
        self._weights: dict[Hashable, Floats] = {}
        self._stored = 0

    def add(self, layer: L) -> L:
        if layer.channels > MAX_LENGTH:
            raise InputError(f"its {layer.channels:,} channels are more than the limit of {MAX_LENGTH:,}")
        self.spend(layer.length * layer.channels * layer.taps.kernel)
        layer.node = layer.node or self.node
        self.layers.append(layer)
        self.numbers[layer] = len(self.layers)
        return layer

    def spend(self, elements: int) -> None:
        """Before anything large is made."""
        self._stored += elements
        if elements > 4 * MAX_ELEMENTS or self._stored > _MOST_STORED:
            raise InputError("the network is too large for a microcontroller: use fewer or smaller layers")

    def ids(self, layer: Layer) -> Ids:
        """Columns x channels."""
        return self.numbers[layer] << 32 | np.arange(layer.length)[:, None] << 16 | np.arange(layer.channels)

    def find(self, ids: Ids) -> tuple[Layer, Ids]:
        """For columns x channels: a layer with these columns, and each one's channel in it (-1: zeros)."""
        if not is_steady(ids, 0) or not ids.any():
            raise InputError("it does not act along time or across channels: check the transposes before it")
        channels, picks = ids.max(axis=0) & ~_COLUMN, np.full(ids.shape[1], -1)
        parts: list[Layer] = []
        for number in np.unique(channels[channels > 0] >> 32):
            source, own = self.layers[number - 1], np.flatnonzero(channels >> 32 == number)
            times = np.where(ids[:, own] == 0, -1, column_of(ids[:, own]))
            offset = sum(part.channels for part in parts) + (channels[own] & 0xFFFF)
            if len(ids) == 1:
                first, count = int(times.min()), int(np.ptp(times)) + 1
                picks[own] = offset + (times[0] - first) * source.channels
                parts.append(self._crop(source, Taps(start=first, kernel=count)))
            else:
                orders, which = np.unique(times, axis=1, return_inverse=True)
                picks[own] = offset + which.ravel() * source.channels
                parts += [self._columns(source, order) for order in orders.T]
        if len(parts) == 1:
            return parts[0], picks
        width = sum(part.channels for part in parts)
        joined = Merge(inputs=tuple(parts), taps=Taps(length=len(ids)), channels=width, how="concat")
        return self._once(tuple(parts), joined), picks

    def exactly(self, ids: Ids) -> Layer:
        """A layer with just these channels, in this order."""
        layer, picks = self.find(ids)
        if np.array_equal(picks, np.arange(layer.channels)):
            return layer
        picked = Pick(inputs=(layer,), taps=Taps(length=len(ids)), channels=len(picks), picks=picks)
        return self._once((layer, "pick", picks.tobytes()), picked)

    def conv(self, ids: Ids, taps: Taps, weights: Floats, biases: Floats | float = 0.0) -> Conv:
        """`weights` are channels x kernel x the channels of `ids`. Groups are found from their zeros."""
        layer, picks = self.find(ids)
        is_flat = isinstance(layer, Crop) and layer.taps.kernel > 1 and taps == Taps()
        key = weights.tobytes(), weights.shape, picks.tobytes(), layer.channels, is_flat and layer.taps.kernel
        if key not in self._weights:  # equal weights are one array, by which a recurrent layer is known
            self.spend(len(weights) * taps.kernel * layer.channels)
            placed = scattered(weights, picks, layer.channels)
            self._weights[key] = grouped(
                placed.reshape(len(placed), layer.taps.kernel, -1) if is_flat else placed
            )
        layer, taps = without_crop(layer.inputs[0], layer.taps) if is_flat else without_crop(layer, taps)
        biases = np.zeros(len(weights)) + biases
        return self.add(
            Conv(inputs=(layer,), taps=taps, channels=len(weights), weights=self._weights[key], biases=biases)
        )

    def merge(self, how: str, inputs: Sequence[Layer]) -> Merge:
        taps = Taps(length=max(layer.length for layer in inputs))
        return self.add(Merge(inputs=tuple(inputs), taps=taps, channels=inputs[0].channels, how=how))

    def _columns(self, source: Layer, times: Ids) -> Layer:
        """These columns of the source, where -1 is one of zeros."""
        first, last = map(int, np.flatnonzero(times >= 0)[[0, -1]])
        inner = times[first : last + 1]
        steps = set(np.diff(inner).tolist()) or {1}
        if inner.min() < 0:
            raise InputError("it puts zeros between columns")
        if len(steps) == 1 and min(steps) > 0:
            layer = self._crop(source, Taps(start=int(inner[0]), stride=min(steps), length=len(inner)))
        else:
            taken = Take(
                inputs=(source,), taps=Taps(length=len(inner)), channels=source.channels, columns=inner
            )
            layer = self._once((source, inner.tobytes()), taken)
        return self._crop(layer, Taps(start=-first, length=len(times)))

    def _crop(self, source: Layer, taps: Taps) -> Layer:
        if taps == Taps(length=source.length):
            return source
        cropped = Crop(inputs=(source,), taps=taps, channels=source.channels * taps.kernel)
        return self._once((source, taps), cropped)

    def _once(self, key: Hashable, layer: Layer) -> Layer:
        """Two readers of one tensor get the same layer, so that x * sigmoid(x) is seen as one curve."""
        if key not in self._made:
            self._made[key] = self.add(layer)
        return self._made[key]


def scattered(weights: Floats, picks: Ids, channels: int) -> Floats:
    """Weights for the picked channels, as weights for all of a layer's."""
    placed = np.zeros((*weights.shape[:-1], channels + 1))
    np.add.at(placed.T, picks, weights.T)
    return placed[..., :-1]


def without_crop(layer: Layer, taps: Taps) -> tuple[Layer, Taps]:
    """Reads past a crop, or a padding with zeros, where other taps on its input give the same."""
    while isinstance(layer, Crop) and layer.taps.kernel == layer.taps.stride == 1:
        reads, source = layer.taps.reads(), layer.inputs[0]
        if taps.is_padded(layer.length) and not (reads.start <= 0 and reads.stop >= source.length):
            break
        layer, taps = source, moved(taps, start=taps.start + reads.start)
    return layer, taps


def moved(taps: Taps, **changes: Any) -> Taps:
    return Taps(**taps.model_dump() | changes)


def grouped(weights: Floats) -> Floats:
    rows, kernel, inputs = weights.shape
    for groups in range(min(rows, inputs), 1, -1):
        if rows % groups == inputs % groups == 0:
            blocks = weights.reshape(groups, rows // groups, kernel, groups, -1)
            diagonal = blocks[np.arange(groups), :, :, np.arange(groups)]
            if np.count_nonzero(diagonal) == np.count_nonzero(weights):
                return diagonal.reshape(rows, kernel, -1)
    return weights
