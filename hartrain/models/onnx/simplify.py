"""Fewer layers with the same result: batch norm and biases go into weights, and a ReLU into its layer."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit

from codegen.errors import InputError
from codegen.operators.convolution import Taps
from hartrain.models.onnx.elementwise import per_channel
from hartrain.models.onnx.layers import GRID, Conv, Curve, Input, Layer, Merge, Network, Pick, Pool, needed
from hartrain.models.onnx.onnx_file import MAX_ELEMENTS
from hartrain.models.onnx.tracing import grouped, scattered

_MOST_LAYERS = 400


def simplified(layers: Sequence[Layer], scores: Layer) -> Network:
    """Changes the layers in place."""
    if isinstance(scores, Curve) and scores.matches(expit(GRID)):  # which changes no order
        scores = scores.inputs[0]
    layers = needed(layers, scores)
    readers = Counter(source for layer in layers for source in layer.inputs)
    stands_for: dict[Layer, Layer] = {}
    for original in layers:
        is_only_reader = len(original.inputs) == 1 and readers[original.inputs[0]] == 1
        original.inputs = tuple(stands_for[source] for source in original.inputs)
        layer = _plainer(original) if isinstance(original, Curve) else original
        layer = _as_conv(layer) if isinstance(layer, Pick) else layer
        stands_for[original] = (
            layer.inputs[0] if is_only_reader and _absorbs(layer.inputs[0], layer) else layer
        )
    layers = needed(list(dict.fromkeys(stands_for.values())), stands_for[scores])
    if not isinstance(layers[0], Input):
        raise InputError("its output does not depend on the window")
    if len(layers) > _MOST_LAYERS:
        raise InputError(f"it has {len(layers):,} layers, and the limit is {_MOST_LAYERS}")
    return Network(tuple(layers))


def with_dense_before_mean(network: Network) -> Network:
    """A last dense layer commutes with a mean over time. Put first, it leaves less of a column to keep."""
    *_, mean, dense = network.input, *network.layers
    if not (isinstance(mean, Pool) and isinstance(dense, Conv) and dense.inputs == (mean,)):
        return network
    whole = Taps(kernel=mean.inputs[0].length)
    is_mean = mean.taps == whole and mean.divisors is not None and mean.divisors[0] == whole.kernel
    if not is_mean or dense.taps != Taps() or dense.is_clipped or 2 * dense.channels > mean.channels:
        return network
    dense = replace(dense, inputs=mean.inputs, taps=Taps(length=whole.kernel))
    return Network((*network.layers[:-2], dense, replace(mean, inputs=(dense,), channels=dense.channels)))


def _as_conv(pick: Pick) -> Conv:
    if pick.channels * max(pick.channels, pick.inputs[0].channels) > MAX_ELEMENTS:
        raise InputError(
            f"node {pick.node!r}: it rearranges too many values: flatten only before a dense layer"
        )
    weights = grouped(scattered(np.eye(pick.channels)[:, None], pick.picks, pick.inputs[0].channels))
    return replace(per_channel(pick, 1.0, 0.0), inputs=pick.inputs, node=pick.node, weights=weights)


def _plainer(curve: Curve) -> Layer:
    """A straight line, which may level off as a ReLU does, is a scale, an offset and a clip."""
    values = curve.values.astype(np.float64)
    sloping = np.flatnonzero((values != values[0]) & (values != values[-1]))
    if len(sloping) < 2 or not np.isfinite(values).all():
        return curve
    first, last, near = sloping[0], sloping[-1], sloping[np.abs(GRID[sloping]).argmin()]
    slope = (values[last] - values[first]) / (float(GRID[last]) - float(GRID[first]))
    offset = values[near] - slope * float(GRID[near])
    ends = (
        values[0] if first > 1 else -slope * math.inf,
        values[-1] if last < len(GRID) - 2 else slope * math.inf,
    )
    if not slope or not curve.matches((slope * GRID.astype(np.float64) + offset).clip(min(ends), max(ends))):
        return curve
    layer: Layer = per_channel(curve.inputs[0], slope, offset)
    if (slope, offset) == (1, 0):
        layer = Merge(inputs=curve.inputs, taps=curve.taps, channels=curve.channels, how="add")
    return replace(layer, node=curve.node, low=float(min(ends)), high=float(max(ends)))


def _absorbs(source: Layer, layer: Layer) -> bool:
    """Makes the source do the layer's work as well, if it can."""
    if source.is_clipped or layer.taps != Taps(length=source.length):
        return False
    if isinstance(layer, Conv) and layer.groups == layer.channels == source.channels:
        gains = layer.weights[:, 0, 0]
        if isinstance(source, Conv):
            source.weights, source.biases = (
                source.weights * layer.weights,
                source.biases * gains + layer.biases,
            )
        elif isinstance(source, Input) and gains.all() and not layer.is_clipped:
            source.gains, source.offsets = source.gains * gains, source.offsets * gains + layer.biases
        else:
            return False
    elif not (isinstance(layer, Merge) and isinstance(source, Conv | Merge)):
        return False
    source.low, source.high = layer.low, layer.high
    return True
