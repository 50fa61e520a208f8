"""Convolutions, pooling and dense layers. An axis that is not time is folded into the channels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from codegen.errors import InputError
from codegen.operators.convolution import Taps
from hartrain.models.onnx.call import Call
from hartrain.models.onnx.elementwise import scaled
from hartrain.models.onnx.layers import Floats, Pool
from hartrain.models.onnx.tracing import Ids, Tracer, is_steady, time_axis, without_crop


def convolution(call: Call) -> Ids:
    x, weights, tracer = call.ids(), call.weights(1), call.tracer
    if x.ndim not in (3, 4) or weights.ndim != x.ndim:
        raise InputError("only 1-D and 2-D convolutions are supported")
    if (x != x[:1]).any():
        raise InputError("the batch holds different parts of the window: convolve the window as a whole")
    taps = [each for each, _ in _geometry(call, x.shape[2:], weights.shape[2:])]
    image = x[0]
    if x.ndim == 3:
        image, weights, taps = image[..., None], weights[..., None], [*taps, Taps()]
    if is_wide := time_axis(image) == 2:
        image, weights, taps = image.swapaxes(1, 2), weights.swapaxes(2, 3), taps[::-1]
    (inputs, length, width), (along, across), filters = image.shape, taps, len(weights)
    groups = call.get("group", 1)
    if weights.shape[1] * groups != inputs:
        raise InputError(
            f"its weights are for {weights.shape[1] * groups} channels, and it is given {inputs}"
        )
    tracer.spend(across.length * width * (filters * along.kernel * inputs + across.kernel))
    shares = weights.reshape(groups, filters // groups, *weights.shape[1:])
    ungrouped = np.einsum("gfckj,gh->gfhckj", shares, np.eye(groups)).reshape(
        filters, inputs, along.kernel, -1
    )
    unrolled = np.einsum("fckj,vjw->vfkwc", ungrouped, across.gather(np.eye(width)[None])[0])
    layer = tracer.conv(
        image.transpose(1, 2, 0).reshape(length, -1),
        along,
        unrolled.reshape(across.length * filters, along.kernel, -1),
        np.tile(call.weights(2), across.length) if call.has(2) else 0.0,
    )
    result = tracer.ids(layer).reshape(along.length, across.length, filters).transpose(2, 0, 1)
    result = result[..., 0] if x.ndim == 3 else result.swapaxes(1, 2) if is_wide else result
    return np.broadcast_to(result, (len(x), *result.shape))


def dense(call: Call) -> Ids:
    """MatMul or Gemm, on one row or on a row for each column of time."""
    if call.op == "MatMul" and isinstance(call.inputs[0], np.ndarray) and call.ids(1).ndim > 1:
        return _times(call.tracer, call.ids(1).swapaxes(-1, -2), call.weights(0).T).swapaxes(-1, -2)
    if not isinstance(call.inputs[1], np.ndarray):
        raise InputError("it multiplies two tensors, as attention does: use convolutions, a GRU or an LSTM")
    x, weights = call.ids(), call.weights(1) * call.get("alpha", 1.0)
    x, weights = x.T if call.get("transA") else x, weights.T if call.get("transB") else weights
    result = _times(call.tracer, x, weights)
    if not call.has(2):
        return result
    return scaled(call.tracer, result, np.ones(1), call.weights(2) * call.get("beta", 1.0))


def pooling(call: Call) -> Ids:
    x, is_max = call.ids(), call.op == "MaxPool"
    for axis, (taps, padded) in enumerate(_geometry(call, x.shape[2:], call.get("kernel_shape")), 2):
        counted = taps.model_copy(update={"start": 0}).counts(padded)
        divisors = counted if call.get("count_include_pad") else taps.counts(x.shape[axis])
        x = _pooled(call.tracer, x, axis, taps, None if is_max else divisors.astype(np.float64))
    return x


def reduction(call: Call) -> Ids:
    """Global pooling, by any of its names."""
    x = call.ids()
    every = () if call.get("noop_with_empty_axes") else range(x.ndim)
    named = range(2, x.ndim) if call.op.startswith("Global") else np.ravel(call.get("axes", [], 1)).tolist()
    axes = [range(x.ndim)[axis] for axis in named or every]
    for axis in sorted(axes, key=lambda axis: axis != time_axis(x)):
        divisors = None if "Max" in call.op else np.array([1.0 if "Sum" in call.op else x.shape[axis]])
        x = _pooled(call.tracer, x, axis, Taps(kernel=x.shape[axis]), divisors)
    return x if call.get("keepdims", 1) else x.squeeze(tuple(axes))


def _geometry(call: Call, sizes: Sequence[int], kernels: Sequence[int]) -> list[tuple[Taps, int]]:
    """For each axis, its taps and its size with padding."""
    rank, found = len(sizes), []
    pads, mode = call.get("pads", [0] * 2 * rank), call.get("auto_pad", "NOTSET")
    steps = call.get("strides", [1] * rank), call.get("dilations", [1] * rank)
    for size, kernel, stride, dilation, before, after in zip(
        sizes, kernels, *steps, pads[:rank], pads[rank:], strict=True
    ):
        span = (kernel - 1) * dilation + 1
        if mode.startswith("SAME"):
            total = max((size - 1) // stride * stride + span - size, 0)
            before = total // 2 if mode == "SAME_UPPER" else total - total // 2
            after = total - before
        room = size + before + after - span
        length = room // stride + 1
        if call.get("ceil_mode") and room % stride and length * stride < size + before:
            length += 1
        if length < 1:
            raise InputError(f"its kernel spans {span} columns, and it is given {size}")
        taps = Taps(length=length, kernel=kernel, stride=stride, dilation=dilation, start=-before)
        found.append((taps, size + before + after))
    return found


def _times(tracer: Tracer, x: Ids, weights: Floats) -> Ids:
    if weights.ndim < 2 or weights.size != weights.shape[-1] * x.shape[-1]:
        raise InputError(f"its weights of shape {weights.shape} do not suit an input of shape {x.shape}")
    weights = weights.reshape(weights.shape[-2:]).T
    rows, places = np.unique(x.reshape(-1, x.shape[-1]), axis=0, return_inverse=True)
    if is_steady(rows, 0):
        ids = tracer.ids(tracer.conv(rows, Taps(length=len(rows)), weights[:, None]))
    else:  # each row is a channel's columns, or some other share of the window
        tracer.spend(len(rows) ** 2 * weights.size)
        shared = np.kron(np.eye(len(rows)), weights)[:, None]
        ids = tracer.ids(tracer.conv(rows.reshape(1, -1), Taps(), shared)).reshape(len(rows), -1)
    return ids[places.ravel()].reshape(*x.shape[:-1], -1)


def _pooled(tracer: Tracer, x: Ids, axis: int, taps: Taps, divisors: Floats | None) -> Ids:
    size, time = x.shape[axis], time_axis(x)
    if taps == Taps(length=size):
        return x
    if not taps.counts(size).all():
        raise InputError("some of its pools hold nothing but padding")
    if axis == time:
        moved = np.moveaxis(x, axis, 0)
        layer, picks = tracer.find(moved.reshape(size, -1))
        layer, taps = (layer, taps) if divisors is None else without_crop(layer, taps)
        pool = tracer.add(Pool(inputs=(layer,), taps=taps, channels=layer.channels, divisors=divisors))
        ids = np.where(picks < 0, 0, tracer.ids(pool)[:, picks])
        return np.moveaxis(ids.reshape(taps.length, *moved.shape[1:]), 0, axis)
    moved = np.moveaxis(x, axis, 0)[None] if time is None else np.moveaxis(x, (time, axis), (0, 1))
    columns, repeats = np.unique(moved.reshape(len(moved), size, -1), axis=2, return_inverse=True)
    tracer.spend(taps.length * size * (columns.shape[2] ** 2 + taps.kernel))
    if divisors is None:
        places = taps.gather(np.arange(size)[None, :, None], -1)[0, :, :, 0]
        places = np.where(places < 0, places.max(axis=1, keepdims=True), places)
        pooled = tracer.merge(
            "max", [tracer.exactly(columns[:, k].reshape(len(moved), -1)) for k in places.T]
        )
        ids = tracer.ids(pooled)
    else:
        means = taps.gather(np.eye(size)[None])[0].sum(axis=1) / divisors[:, None]
        weights = np.kron(means, np.eye(columns.shape[2]))[:, None]
        ids = tracer.ids(tracer.conv(columns.reshape(len(moved), -1), Taps(length=len(moved)), weights))
    ids = ids.reshape(len(moved), taps.length, -1)[:, :, repeats.ravel()]
    ids = ids.reshape(len(moved), taps.length, *moved.shape[2:])
    return np.moveaxis(ids[0], 0, axis) if time is None else np.moveaxis(ids, (0, 1), (time, axis))
