"""A network in floats. Every layer's value is windows x columns x channels, oldest column first."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from codegen.operators.convolution import Taps

Floats = NDArray[Any]  # of 32 or 64 bits

# Where a curve is sampled: 0.1% apart, and finer around zero.
GRID = (np.sinh(np.linspace(-19, 19, (1 << 15) + 1)) / 100).astype(np.float32)

_MERGES: dict[str, np.ufunc] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "max": np.maximum,
    "min": np.minimum,
}


@dataclass(eq=False, kw_only=True, repr=False)
class Layer:
    kind: ClassVar[str]
    is_local: ClassVar[bool] = True  # every column is the same function of its taps, so it can stream

    inputs: tuple[Layer, ...] = ()
    taps: Taps
    channels: int
    node: str = ""  # its name in the ONNX file
    low: float = -math.inf  # a ReLU or clip that follows it
    high: float = math.inf

    @property
    def length(self) -> int:
        return self.taps.length

    @property
    def work(self) -> int:
        """Multiply-adds, or steps as costly, for a column."""
        return self.channels * self.taps.kernel

    @property
    def is_clipped(self) -> bool:
        return (self.low, self.high) != (-math.inf, math.inf)

    def reads(self, columns: range) -> range:
        """The columns of its inputs that these of its own depend on, padding included."""
        return self.taps.reads(columns)

    def forward(self, *inputs: Floats) -> Floats:
        raise NotImplementedError


@dataclass(eq=False, kw_only=True, repr=False)
class Input(Layer):
    """Each channel in its standard unit, times `gains`, plus `offsets`."""

    kind = "input"
    gains: Floats
    offsets: Floats

    @property
    def work(self) -> int:
        return 0

    @classmethod
    def plain(cls, length: int, channels: int) -> Input:
        return cls(
            taps=Taps(length=length), channels=channels, gains=np.ones(channels), offsets=np.zeros(channels)
        )


@dataclass(eq=False, kw_only=True, repr=False)
class Table(Layer):
    """Constants that differ from column to column."""

    kind, is_local = "table", False
    values: Floats

    def forward(self, *inputs: Floats) -> Floats:
        return self.values[None]


@dataclass(eq=False, kw_only=True, repr=False)
class Conv(Layer):
    """Also a dense layer, a scale for each channel, and a choice of channels."""

    kind = "conv"
    weights: Floats  # channels x kernel x a group's inputs
    biases: Floats

    @property
    def groups(self) -> int:
        return self.inputs[0].channels // int(self.weights.shape[2])

    @property
    def work(self) -> int:
        return self.weights.size

    def patches(self, x: Floats) -> Floats:
        """Groups x all columns of all windows x what a row of weights reads."""
        gathered = self.taps.gather(x).reshape(-1, self.taps.kernel, self.groups, self.weights.shape[2])
        return gathered.transpose(2, 0, 1, 3).reshape(self.groups, len(gathered), -1)

    def forward(self, *inputs: Floats) -> Floats:
        weights = self.weights.reshape(self.groups, self.channels // self.groups, -1)
        sums = (self.patches(inputs[0]) @ weights.swapaxes(1, 2)).swapaxes(0, 1)
        return np.asarray(sums.reshape(-1, self.length, self.channels) + self.biases)


@dataclass(eq=False, kw_only=True, repr=False)
class Pool(Layer):
    """The greatest of the taps, or with `divisors` (one a column) their mean."""

    kind = "pool"
    divisors: Floats | None = None

    def forward(self, *inputs: Floats) -> Floats:
        if self.divisors is None:
            return np.asarray(self.taps.gather(inputs[0], -math.inf).max(axis=2))
        return np.asarray(self.taps.gather(inputs[0]).sum(axis=2) / self.divisors[:, None])


@dataclass(eq=False, kw_only=True, repr=False)
class Crop(Layer):
    """Evenly spaced columns of its input, or zeros beyond it. With a kernel it flattens them into one."""

    kind = "crop"

    @property
    def work(self) -> int:
        return 0

    def forward(self, *inputs: Floats) -> Floats:
        return self.taps.gather(inputs[0]).reshape(-1, self.length, self.channels)


@dataclass(eq=False, kw_only=True, repr=False)
class Take(Layer):
    """Any columns of its input: reversed, reflected or repeated."""

    kind, is_local = "take", False
    columns: NDArray[np.int64]

    def reads(self, columns: range) -> range:
        return range(int(self.columns.min()), int(self.columns.max()) + 1)

    def forward(self, *inputs: Floats) -> Floats:
        return inputs[0][:, self.columns]


@dataclass(eq=False, kw_only=True, repr=False)
class Pick(Layer):
    """Some channels of its input, where -1 is one of zeros. One that survives the import becomes a `Conv`."""

    kind = "pick"
    picks: NDArray[np.int64]

    def forward(self, *inputs: Floats) -> Floats:
        return inputs[0][:, :, self.picks] * (self.picks >= 0)


@dataclass(eq=False, kw_only=True, repr=False)
class Curve(Layer):
    """Any function of one number, by its values on `GRID`."""

    kind = "activation"
    values: Floats

    def matches(self, values: Floats) -> bool:
        return bool(np.allclose(self.values, values, rtol=1e-5, atol=1e-6))

    def forward(self, *inputs: Floats) -> Floats:
        return np.asarray(np.interp(inputs[0], GRID, self.values))


@dataclass(eq=False, kw_only=True, repr=False)
class Merge(Layer):
    """Its inputs element by element, or side by side. One of a single column serves for every column."""

    kind = "merge"
    how: str  # concat, or a key of _MERGES

    def forward(self, *inputs: Floats) -> Floats:
        if self.how != "concat":
            return reduce(_MERGES[self.how], inputs)
        shape = max(map(len, inputs)), self.length
        return np.concatenate([np.broadcast_to(x, (*shape, x.shape[2])) for x in inputs], axis=2)


@dataclass(eq=False, kw_only=True, repr=False)
class Recurrent(Layer):
    """The state after each column. Rows are in ONNX's order of gates, and the last column is the bias."""

    kind, is_local = "recurrent", False
    cell: Literal["gru", "lstm"]
    from_input: Floats
    from_state: Floats
    reverse: bool = False
    resets_first: bool = False  # a GRU's reset gate acts before the product with its weights

    @property
    def work(self) -> int:
        return len(self.from_input) * (self.inputs[0].channels + self.channels)

    def reads(self, columns: range) -> range:
        return range(columns.start, self.length) if self.reverse else range(columns.stop)

    def forward(self, *inputs: Floats) -> Floats:
        order, gates = slice(None, None, -1 if self.reverse else 1), 2 * self.channels
        h = cell = np.zeros((len(inputs[0]), self.channels))
        states = []
        for a in _affine(self.from_input, inputs[0])[:, order].swapaxes(0, 1):
            b = _affine(self.from_state, h)
            if self.cell == "lstm":
                enter, leave, forget, candidate = np.hsplit(a + b, 4)
                cell = expit(forget) * cell + expit(enter) * np.tanh(candidate)
                h = expit(leave) * np.tanh(cell)
            else:
                update, reset = np.hsplit(expit((a + b)[:, :gates]), 2)
                late = self.from_state[gates:]
                recalled = _affine(late, reset * h) if self.resets_first else reset * b[:, gates:]
                h = update * h + (1 - update) * np.tanh(a[:, gates:] + recalled)
            states.append(h)
        return np.stack(states[order], axis=1)


def _affine(rows: Floats, x: Floats) -> Floats:
    return np.asarray(x @ rows[:, :-1].T + rows[:, -1])


def forward(layers: Iterable[Layer], given: Mapping[Layer, Floats]) -> dict[Layer, Floats]:
    """The value of every layer, from those that are given."""
    values = dict(given)
    for layer in layers:
        if layer not in values:
            value = layer.forward(*(values[source] for source in layer.inputs))
            values[layer] = value.clip(layer.low, layer.high) if layer.is_clipped else value
    return values


def needed(layers: Sequence[Layer], last: Layer) -> list[Layer]:
    live = {last}
    for layer in reversed(layers):
        if layer in live:
            live.update(layer.inputs)
    return [layer for layer in layers if layer in live]


@dataclass(frozen=True)
class Network:
    """The input comes first, each layer after those that it reads, and the scores last."""

    layers: tuple[Layer, ...]

    @property
    def input(self) -> Input:
        assert isinstance(self.layers[0], Input)
        return self.layers[0]

    @property
    def output(self) -> Layer:
        return self.layers[-1]

    def names(self) -> dict[Layer, str]:
        """Such as conv_2: short enough for C, and the same whatever exported the network."""
        kinds = [_noun(layer) for layer in self.layers]
        return {
            layer: f"{kind}_{kinds[: index + 1].count(kind)}" if index else "samples"
            for index, (layer, kind) in enumerate(zip(self.layers, kinds, strict=True))
        }

    def values(self, windows: Floats) -> dict[Layer, Floats]:
        return forward(self.layers, {self.input: windows * self.input.gains + self.input.offsets})


def _noun(layer: Layer) -> str:
    if isinstance(layer, Conv) and layer.taps.kernel == 1:
        return "scale" if layer.groups == layer.channels > 1 else "dense"
    if isinstance(layer, Merge):
        return layer.how if len(layer.inputs) > 1 else "clip"
    return layer.cell if isinstance(layer, Recurrent) else layer.kind
