"""Operators that work element by element: activations, scales and offsets, and the merging of branches."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfc

from codegen.errors import InputError
from codegen.operators.convolution import Taps
from hartrain.models.onnx.call import Call
from hartrain.models.onnx.layers import GRID, Conv, Curve, Floats, Layer, Table
from hartrain.models.onnx.tracing import Ids, Traced, Tracer, is_reversed, time_axis

_MERGES = {"Add": "add", "Sum": "add", "Sub": "subtract", "Mul": "multiply", "Max": "max", "Min": "min"}
_ACTIVATIONS = """Relu LeakyRelu PRelu ThresholdedRelu Clip Elu Selu Celu Gelu Swish Mish HardSwish Sigmoid
    HardSigmoid Tanh Softplus Softsign"""
_PARTS_OF_ACTIVATIONS = "Abs Neg Div Pow Exp Erf Erfc Greater GreaterOrEqual Less LessOrEqual Not Where"
ELEMENTWISE = frozenset([*_MERGES, *_ACTIVATIONS.split(), *_PARTS_OF_ACTIVATIONS.split()])

Operand = Layer | Floats | None  # a constant is columns x channels, or one row of either


def elementwise(call: Call) -> Ids:
    tensors = [
        x if isinstance(x, Traced) or x is None else _constant(call, index)
        for index, x in enumerate(call.inputs)
    ]
    operands, restore = _aligned(call.tracer, tensors)
    return restore(_curve(call, operands) or _combined(call, operands))


def batch_norm(call: Call) -> Ids:
    if call.get("training_mode"):
        raise InputError("it was exported for training: call model.eval() first")
    scale, bias, mean, variance = (call.weights(position) for position in range(1, 5))
    if (variance < 0).any():
        raise InputError("its variance is negative")
    gains = scale / np.sqrt(variance + call.get("epsilon", 1e-5))
    shape = -1, *[1] * (call.ids().ndim - 2)
    return scaled(call.tracer, call.ids(), gains.reshape(shape), (bias - gains * mean).reshape(shape))


def scaled(tracer: Tracer, ids: Ids, gains: Floats, offsets: Floats) -> Ids:
    (layer, *constants), restore = _aligned(tracer, [Traced(ids), gains, offsets])
    assert isinstance(layer, Layer)
    return restore(_affine(tracer, layer, *constants))


def _constant(call: Call, position: int) -> Floats:
    """Infinity is a fair bound for a clip, and no fair weight."""
    is_bound = call.op in ("Clip", "Max", "Min")
    return call.constant(position).astype(np.float64) if is_bound else call.weights(position)


def _aligned(
    tracer: Tracer, tensors: Sequence[Traced | Floats | None]
) -> tuple[list[Operand], Callable[[Layer], Ids]]:
    """The operands as layers of like channels, and the way from a layer of results to their shape."""
    shape = np.broadcast_shapes(*(x.shape for x in tensors if x is not None))
    tracer.spend(int(np.prod(shape, dtype=float)))
    axis = time_axis(*(np.broadcast_to(x.ids, shape) for x in tensors if isinstance(x, Traced)))
    moved = (1, *shape) if axis is None else (shape[axis], *shape[:axis], *shape[axis + 1 :])

    def as_columns(x: Traced | Floats) -> NDArray[Any]:
        full = np.broadcast_to(x.ids if isinstance(x, Traced) else x, shape)
        return (full if axis is None else np.moveaxis(full, axis, 0)).reshape(moved[0], -1)

    tables = {index: as_columns(x) for index, x in enumerate(tensors) if x is not None}
    traced = [index for index, x in enumerate(tensors) if isinstance(x, Traced)]
    order = slice(None, None, -1 if is_reversed(tables[traced[0]]) else 1)
    # Equal channels, as in a batch, are worked out once. Sorting puts the others in their layer's order.
    keys = [tables[i][::-1] for i in traced] + [
        x.view(np.int64) for i, x in tables.items() if i not in traced
    ]
    _, chosen, places = np.unique(np.vstack(keys), axis=1, return_index=True, return_inverse=True)
    operands: list[Operand] = [None] * len(tensors)
    for index, table in tables.items():
        table = table[order, chosen]
        table = table[:1] if (table == table[:1]).all() else table
        operands[index] = tracer.exactly(table) if index in traced else table

    def restore(layer: Layer) -> Ids:
        ids = tracer.ids(layer)[order, places.ravel()].reshape(moved)
        return ids[0] if axis is None else np.moveaxis(ids, 0, axis)

    return operands, restore


def _curve(call: Call, operands: Sequence[Operand]) -> Layer | None:
    """Whatever is made of one tensor and plain numbers is one curve, however an exporter spelt it out."""
    sources = {x.inputs[0] if isinstance(x, Curve) else x for x in operands if isinstance(x, Layer)}
    if len(sources) > 1 or any(isinstance(x, np.ndarray) and (x != x.flat[0]).any() for x in operands):
        return None
    arrays: list[Any] = [
        x.values if isinstance(x, Curve) else GRID if isinstance(x, Layer) else x if x is None else x[0, 0]
        for x in operands
    ]
    with np.errstate(over="ignore"):
        arrays = [x if x is None else np.asarray(x, np.float32) for x in arrays]
    if call.op in ("Where", "Not"):
        arrays[0] = arrays[0] != 0
    if call.op == "PRelu":
        arrays[1] = np.broadcast_to(arrays[1], GRID.shape)
    values = erfc(arrays[0]) if call.op == "Erfc" else call.run(arrays)[0]
    return _with_curve(call.tracer, sources.pop(), values.astype(np.float32))


def _with_curve(tracer: Tracer, source: Layer, values: Floats) -> Layer:
    taps = Taps(length=source.length)
    return tracer.add(Curve(inputs=(source,), taps=taps, channels=source.channels, values=values))


def _combined(call: Call, operands: Sequence[Operand]) -> Layer:
    tracer, (a, *others) = call.tracer, operands
    b = others[0] if len(others) == 1 else None
    if call.op in ("Add", "Mul") and isinstance(b, Layer) and not isinstance(a, Layer):
        a, b = b, a
    if isinstance(a, Layer) and isinstance(b, np.ndarray):
        if call.op == "PRelu":
            below = _affine(tracer, _with_curve(tracer, a, GRID.clip(max=0)), b, 0.0)
            return tracer.merge("add", [_with_curve(tracer, a, GRID.clip(min=0)), below])
        if call.op in ("Add", "Sub"):
            return _affine(tracer, a, 1.0, b if call.op == "Add" else -b)
        if call.op == "Mul" or (call.op == "Div" and b.all()):
            return _affine(tracer, a, b if call.op == "Mul" else 1 / b, 0.0)
    if call.op not in _MERGES:
        raise InputError("it is supported on one tensor and constants only: to normalize, use batch norm")
    return tracer.merge(_MERGES[call.op], [_as_layer(tracer, x) for x in operands if x is not None])


def _affine(tracer: Tracer, layer: Layer, gains: Any, offsets: Any) -> Layer:
    if np.ndim(gains) and len(gains) > 1:
        return _affine(tracer, tracer.merge("multiply", [layer, _as_layer(tracer, gains)]), 1.0, offsets)
    if np.ndim(offsets) and len(offsets) > 1:
        return tracer.merge("add", [_affine(tracer, layer, gains, 0.0), _as_layer(tracer, offsets)])
    return tracer.add(per_channel(layer, gains, offsets))


def per_channel(layer: Layer, gains: Floats | float, offsets: Floats | float) -> Conv:
    weights, biases = (np.zeros(layer.channels) + np.ravel(values) for values in (gains, offsets))
    taps = Taps(length=layer.length)
    return Conv(
        inputs=(layer,), taps=taps, channels=layer.channels, weights=weights[:, None, None], biases=biases
    )


def _as_layer(tracer: Tracer, x: Layer | Floats) -> Layer:
    if isinstance(x, Layer):
        return x
    return tracer.add(Table(taps=Taps(length=len(x)), channels=x.shape[1], values=x))
