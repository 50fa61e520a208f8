"""Post-training quantization: a scale for each layer's values, and 8-bit weights with a scale a channel."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from codegen.errors import InputError
from codegen.operators._matrix import Matrix
from codegen.operators.recurrent import GATE_BITS, STATE, STATE_BITS
from codegen.ranges import INT8, INT16, INT32, Range
from hartrain.models.onnx.layers import Conv, Crop, Floats, Layer, Network, Pool, Recurrent, Take

_HEADROOM = 4  # of 16-bit values over the greatest that the recordings gave
_KEPT_IN_8_BITS = 0.9999
_INPUT_BITS = 3  # at most, below the sensor's own
_WEIGHT = INT8.range.high
_SUM_BITS = 30  # for the products, and as many for the bias
_MULTIPLIER = 255
_WIDEST_COMPENSATED = 1024
_MOST_PATCHES = 8000
_DAMPING = 0.01


@dataclass(frozen=True)
class Format:
    scale: float
    limits: Range

    def rounded(self, values: Floats) -> Floats:
        return np.asarray(np.rint(values / self.scale).clip(self.limits.low, self.limits.high) * self.scale)


_GATE = Format(2.0**-GATE_BITS, INT16.range)
_STATE = Format(2.0**-STATE_BITS, STATE)


@dataclass(frozen=True)
class Quantized:
    formats: Mapping[Layer, Format]
    matrices: Mapping[Layer, tuple[Matrix, ...]]

    def as_floats(self, layer: Layer) -> Layer:
        """The layer with its weights as they were rounded."""
        if isinstance(layer, Conv):
            rows = _as_floats(self.matrices[layer][0], self.formats[layer.inputs[0]], self.formats[layer])
            return replace(layer, weights=rows[:, :-1].reshape(layer.weights.shape), biases=rows[:, -1])
        if isinstance(layer, Recurrent):
            first, *others = self.matrices[layer]
            from_state = np.vstack([_as_floats(matrix, _STATE, _GATE) for matrix in others])
            from_input = _as_floats(first, self.formats[layer.inputs[0]], _GATE)
            return replace(layer, from_input=from_input, from_state=from_state)
        return layer


def only_picks(layer: Layer) -> bool:
    """Whether its values are some of its input's, and so keep their format."""
    return isinstance(layer, Crop | Take) or (isinstance(layer, Pool) and layer.divisors is None)


def quantize(network: Network, windows: Floats, bits: int, count: float) -> Quantized:
    """`count` is what the finest channel's count is worth to the network.

    8 bits are for the layers that fill RAM. The others keep 16.
    """
    narrow = _remembered(network) if bits == 8 else set()
    values, room = network.values(windows), _room(network)
    formats: dict[Layer, Format] = {}
    matrices: dict[Layer, tuple[Matrix, ...]] = {}
    for layer in network.layers:
        if not np.isfinite(values[layer]).all():
            raise InputError(f"node {layer.node!r}: gives NaN or infinity on these recordings")
        if only_picks(layer):
            formats[layer] = formats[layer.inputs[0]]
            continue
        formats[layer] = _format(layer, values[layer], room[layer], layer in narrow)
        if layer is network.input:  # a power of two from the sensor's counts, so that none is lost
            doublings = max(-_INPUT_BITS, math.ceil(math.log2(formats[layer].scale / count)))
            formats[layer] = Format(count * 2.0**doublings, formats[layer].limits)
        if isinstance(layer, Conv | Recurrent):
            x, source = values[layer.inputs[0]], formats[layer.inputs[0]]
            if isinstance(layer, Recurrent):
                matrices[layer] = _recurrent(layer, x, source, values[layer])
                continue
            weights = layer.weights.reshape(layer.channels, -1)
            patches = layer.patches(x[:: 1 + len(x) * layer.length // _MOST_PATCHES])
            formats[layer] = _reachable(weights, source, formats[layer])
            matrices[layer] = (_matrix(weights, layer.biases, patches, source, formats[layer]),)
    return Quantized(formats, matrices)


def _remembered(network: Network) -> set[Layer]:
    """Those of which a reader needs several columns, but for the samples and the scores: they are few."""
    found: set[Layer] = set()
    for layer in reversed(network.layers):
        is_last_mean = layer is network.output and isinstance(layer, Pool)
        reads_several = layer.taps.kernel > 1 or not layer.is_local
        if (reads_several and not is_last_mean) or (layer in found and only_picks(layer)):
            found.update(layer.inputs)
    return found - {network.input}


def _room(network: Network) -> dict[Layer, int]:
    """The greatest count of each layer with which no reader's sum can overflow."""
    room = dict.fromkeys(network.layers, INT16.range.high)
    for layer in reversed(network.layers):
        for source in layer.inputs:
            terms = layer.weights[0].size if isinstance(layer, Conv) else 1
            terms = source.channels if isinstance(layer, Recurrent) else terms
            fitting = (1 << ((1 << _SUM_BITS) // (_WEIGHT * terms)).bit_length() - 1) - 1
            room[source] = min(room[source], room[layer] if only_picks(layer) else fitting)
    return room


def _format(layer: Layer, values: Floats, room: int, is_narrow: bool) -> Format:
    sizes, is_signed = np.abs(values), layer.low < 0
    if is_narrow:
        room, reach = min(room, 127 if is_signed else 255), np.quantile(sizes, _KEPT_IN_8_BITS)
    else:
        reach = _HEADROOM * sizes.max()
    scale = max(min(float(reach or sizes.max() or 1), max(-layer.low, layer.high)), 1e-20) / room
    return _clipped(scale, max(layer.low / scale, -room - 1), min(layer.high / scale, room))


def _clipped(scale: float, low: float, high: float) -> Format:
    return Format(scale, Range(round(min(low, high)), round(high)))


def _reachable(weights: Floats, source: Format, result: Format) -> Format:
    """No finer than a sum of products can resolve. Only weights that cancel out could ask for that."""
    worst = np.abs(weights).sum(axis=1).max() * source.limits.magnitude * source.scale
    coarser = max(1.0, float(worst) / result.scale / (1 << (_SUM_BITS - 2)))
    return _clipped(result.scale * coarser, result.limits.low / coarser, result.limits.high / coarser)


def _recurrent(layer: Recurrent, x: Floats, source: Format, states: Floats) -> tuple[Matrix, ...]:
    def matrix(rows: Floats, seen: Floats, given: Format) -> Matrix:
        patches = seen.reshape(1, -1, seen.shape[2])
        return _matrix(rows[:, :-1], rows[:, -1], patches, given, _GATE)

    parts = np.split(layer.from_state, [2 * layer.channels]) if layer.resets_first else [layer.from_state]
    return matrix(layer.from_input, x, source), *(matrix(rows, states, _STATE) for rows in parts)


def _matrix(weights: Floats, biases: Floats, patches: Floats, source: Format, result: Format) -> Matrix:
    """Each row's step is a whole multiplier, so that rescaling a sum adds no error of its own."""
    weights, biases = weights * source.scale / result.scale, biases / result.scale
    least = np.maximum(np.abs(weights).max(axis=1) / _WEIGHT, np.abs(biases) / (1 << (_SUM_BITS - 1)))
    shift = int(np.clip(math.floor(math.log2(_MULTIPLIER / (least.max() or 1))), 0, _SUM_BITS - 2))
    multipliers = np.ceil(least * 2.0**shift).clip(1, INT16.range.high)
    steps = multipliers * 2.0**-shift
    exact = np.split(weights / steps[:, None], len(patches))
    rounded = [_rounded(rows, seen) for rows, seen in zip(exact, patches, strict=True)]
    # The mean of what rounding loses goes into the bias, and so does the half that rounds the result.
    lost = np.concatenate([(a - b) @ x.mean(axis=0) for a, b, x in zip(exact, rounded, patches, strict=True)])
    integers, starts = np.vstack(rounded), (biases + 0.5) / steps + lost / source.scale
    worst = (np.abs(integers).sum(axis=1) * source.limits.magnitude + np.abs(starts)).max()
    pre_shift = min(shift, (int(1.01 * worst * multipliers.max()) // INT32.range.high).bit_length())
    return Matrix(
        weights=integers.astype(np.int64).tolist(),
        biases=np.rint(starts + (2**pre_shift - 1) / 2).astype(np.int64).tolist(),
        multipliers=multipliers.astype(np.int64).tolist(),
        pre_shift=pre_shift,
        shift=shift - pre_shift,
        low=result.limits.low,
        high=result.limits.high,
        groups=len(patches),
    )


def _as_floats(matrix: Matrix, source: Format, result: Format) -> Floats:
    """Each row's weights and then its bias."""
    steps = np.array(matrix.multipliers) * 2.0 ** -(matrix.pre_shift + matrix.shift)
    weights = np.array(matrix.weights) * steps[:, None] / source.scale
    return np.asarray(np.column_stack([weights, matrix.biases * steps - 0.5]) * result.scale)


def _rounded(weights: Floats, patches: Floats) -> Floats:
    """Rounds one input's weights at a time, and lets those of correlated inputs make up for the error.

    This is optimal brain quantization in a fixed order, as in GPTQ. Neighbouring samples are much alike,
    so it removes most of the error of plain rounding.
    """
    weights, count = weights.copy(), weights.shape[1]
    if not 1 < count <= _WIDEST_COMPENSATED or not patches.std(axis=0).any():
        return np.asarray(np.rint(weights).clip(-_WEIGHT, _WEIGHT))
    covariance = np.cov(patches.T)
    damped = covariance + _DAMPING * np.trace(covariance) / count * np.eye(count)
    factor = np.linalg.cholesky(np.linalg.inv(damped)).T
    for index in range(count):
        nearest = np.rint(weights[:, index]).clip(-_WEIGHT, _WEIGHT)
        weights[:, index:] -= np.outer(
            weights[:, index] - nearest, factor[index, index:] / factor[index, index]
        )
    return np.rint(weights)
