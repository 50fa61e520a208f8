"""Each kind of layer as nodes of the graph, for any stretch of its columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Literal

import numpy as np

from codegen.builder import Signal
from codegen.errors import GraphError
from codegen.operators.columns import Join
from codegen.operators.convolution import Convolution, Pooling, Taps
from codegen.operators.recurrent import STATE_BITS
from codegen.operators.recurrent import Recurrent as RecurrentOperator
from hartrain.features.curves import tabulated
from hartrain.models.onnx.layers import Conv, Crop, Curve, Floats, Input, Layer, Merge, Pool, Recurrent, Take
from hartrain.models.onnx.quantization import Format, Quantized

_CURVE_TOLERANCE = 2e-4  # of the greatest result that the format holds


@dataclass(frozen=True)
class Block:
    """Some columns of a layer. Column `first + n` lies `n * spacing` columns into the vector."""

    signal: Signal
    channels: int
    first: int
    spacing: int = 1

    def taps(self, taps: Taps, columns: range) -> Taps:
        """Those of a reader's columns, counted in this vector."""
        return Taps(
            length=len(columns),
            kernel=taps.kernel,
            stride=taps.stride * self.spacing if len(columns) > 1 else 1,
            dilation=taps.dilation * self.spacing if taps.kernel > 1 else 1,
            start=(taps.reads(columns).start - self.first) * self.spacing,
        )

    def pooled(self, how: Literal["sum", "max"], taps: Taps) -> Signal:
        x, size = self.signal, self.channels
        assert x.length is not None
        if taps.kernel == taps.stride == 1 and not taps.is_padded(x.length // size):
            return x if taps.length * size == x.length else x[taps.start * size : taps.reads().stop * size]
        return x.builder.apply(Pooling(how=how, channels=size, taps=taps), x, scale=x.scale)

    def part(self, columns: range) -> Signal:
        return self.pooled("sum", self.taps(Taps(), columns))


def joined(parts: Sequence[Signal], widths: Sequence[int] = (), count: int = 1) -> Signal:
    """End to end, or side by side in `count` columns."""
    join = Join(widths=tuple(widths or (part.pending.value.vector() for part in parts)), count=count)
    return parts[0].builder.apply(join, *parts, scale=parts[0].scale)


def lower_input(layer: Input, channels: Sequence[Signal], result: Format) -> Signal:
    def scaled(x: Signal, gain: float, offset: float) -> Signal:
        centre = round(-offset / (gain * x.scale))
        centre = min(max(centre, x.range.low), x.range.high)
        centred = (x - centre).with_scale(x.scale * gain, "").rescaled(result.scale)
        return _in_format(centred + centred.counts(offset + centre * x.scale * gain), result)

    items = [
        scaled(*each) for each in zip(channels, layer.gains.tolist(), layer.offsets.tolist(), strict=True)
    ]
    return items[0].builder.pack(items).with_scale(result.scale)


def lower_layer(layer: Layer, columns: range, inputs: Sequence[Block], quantized: Quantized) -> Signal:
    result, x = quantized.formats[layer], inputs[0]
    if isinstance(layer, Conv):
        op = Convolution(
            channels=x.channels, taps=x.taps(layer.taps, columns), matrix=quantized.matrices[layer][0]
        )
        return x.signal.builder.apply(op, x.signal, scale=result.scale)
    if isinstance(layer, Pool):
        return _pool(layer, columns, x, result)
    if isinstance(layer, Crop) and layer.taps.kernel > 1:
        return x.part(layer.reads(columns))
    if isinstance(layer, Crop):
        return x.pooled("sum", x.taps(layer.taps, columns))
    if isinstance(layer, Take):
        taken = layer.columns[columns.start : columns.stop]
        runs = np.split(taken, np.flatnonzero(np.diff(taken) != 1) + 1)
        return joined([x.part(range(run[0], run[-1] + 1)) for run in runs])
    if isinstance(layer, Recurrent):
        matrices = dict(zip(("input", "state", "reset_state"), quantized.matrices[layer], strict=False))
        cell = RecurrentOperator(cell=layer.cell, keep=len(columns), reverse=layer.reverse, **matrices)
        y = x.signal.builder.apply(cell, x.part(layer.reads(columns)), scale=2.0**-STATE_BITS)
    elif isinstance(layer, Curve):
        y = _curve(layer, x.part(columns), result)
    else:
        assert isinstance(layer, Merge)
        y = _merge(layer, columns, inputs, result)
    return joined([_in_format(y, result)])


def _in_format(x: Signal, result: Format) -> Signal:
    return x.rescaled(result.scale).clamp(result.limits.low, result.limits.high)


def _pool(layer: Pool, columns: range, x: Block, result: Format) -> Signal:
    pooled = x.pooled("max" if layer.divisors is None else "sum", x.taps(layer.taps, columns))
    if layer.divisors is None:
        return pooled
    divisors = layer.divisors[columns.start : columns.stop]
    usual = layer.divisors.max()
    mean = pooled.with_scale(pooled.scale / usual).rescaled(result.scale)
    if (divisors != usual).any():  # padding that does not count
        factors = np.rint(1024 * usual / divisors).astype(np.int64).repeat(layer.channels)
        mean = (mean * mean.builder.constant(factors.tolist()).with_scale(1 / 1024)).rounded_shift(10)
    return joined([_in_format(mean, result)])


def _merge(layer: Merge, columns: range, inputs: Sequence[Block], result: Format) -> Signal:
    count = len(columns)
    parts = [
        x.part(columns if source.length > 1 else range(1))
        for x, source in zip(inputs, layer.inputs, strict=True)
    ]
    if layer.how == "concat":
        return joined([_in_format(x, result) for x in parts], [x.channels for x in inputs], count)
    parts = [x if x.length == count * layer.channels else joined([x], [layer.channels], count) for x in parts]
    if layer.how == "multiply":
        return parts[0] * parts[1]
    scale = result.scale / (16 if result.limits.magnitude <= 255 and len(parts) > 1 else 1)
    how = {"add": Signal.__add__, "subtract": Signal.__sub__, "max": Signal.maximum, "min": Signal.minimum}
    return reduce(how[layer.how], (x.rescaled(scale) for x in parts))


def _curve(layer: Curve, x: Signal, result: Format) -> Signal:
    """The slopes that it ends with on each side of zero, and a table of what is left where that changes."""
    reach = 1 << x.range.magnitude.bit_length()
    counts = np.linspace(-reach, reach, 4097)
    values = layer.forward(counts * x.scale) / result.scale
    if not np.isfinite(values).all():
        raise GraphError("it is not finite for every input")
    tolerance = max(0.5, _CURVE_TOLERANCE * result.limits.magnitude / 4)
    below, above = (
        0.0 if abs(slope) * reach < tolerance else float(slope)
        for slope in np.diff(values[[0, 64, -65, -1]])[::2] / (counts[64] - counts[0])
    )

    def rest(physical: Floats) -> Floats:
        straight = physical / x.scale * np.where(physical < 0, below, above)
        return np.asarray(layer.forward(physical) / result.scale - straight)

    left = rest(counts * x.scale)
    bends = counts[np.abs(left - np.where(counts < 0, left[0], left[-1])) > tolerance / 2]
    x, terms = joined([x]), []
    for side, slope in ((x.minimum(0), below), (x.maximum(0), above)):
        if slope:
            terms.append(side.with_scale(slope * result.scale).rescaled(result.scale))
    if len(bends) or np.abs(left).max() > tolerance or not terms:
        end = int(np.abs(bends).max(initial=0) + counts[1] - counts[0]) + 1
        terms.append(tabulated(x.clamp(-end, end), rest, 1.0, tolerance).with_scale(result.scale))
    return reduce(Signal.__add__, terms)
