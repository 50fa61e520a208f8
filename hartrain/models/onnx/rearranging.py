"""Operators that compute nothing from the window: they move its elements, or work on shapes and constants."""

from __future__ import annotations

from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray

from codegen.errors import InputError
from hartrain.models.onnx.call import Call, Tensor
from hartrain.models.onnx.tracing import Traced

_MOVES = "Reshape Flatten Squeeze Unsqueeze Transpose Slice Split Gather Expand Tile ReverseSequence Concat"
_FLOATS = (onnx.TensorProto.FLOAT, onnx.TensorProto.DOUBLE, onnx.TensorProto.FLOAT16)
_MOST_POOLED = 1 << 16


def rearranged(call: Call) -> list[Tensor] | None:
    """None if it is not such an operator."""
    x = call.inputs[0] if call.inputs else None
    if not isinstance(x, Traced | np.ndarray):
        return None
    if call.op == "Shape":
        return [np.array(x.shape[call.get("start", 0) : call.get("end")], np.int64)]
    if call.op == "Size":
        return [np.array(np.prod(x.shape), np.int64)]
    if call.op == "Dropout" and call.get("", False, 2):
        raise InputError("it was exported for training: call model.eval() first")
    is_float_cast = call.op == "CastLike" or (call.op == "Cast" and call.get("to") in _FLOATS)
    if call.op in ("Identity", "Dropout") or (is_float_cast and isinstance(x, Traced)):
        return [x]
    if call.op == "CastLike" and isinstance(call.inputs[1], Traced):
        return [np.asarray(x, np.float32)]
    if call.op in ("Softmax", "LogSoftmax") and isinstance(x, Traced):
        return [_softmax(call, x)]
    if call.op == "Pad":
        return [
            Traced(_padded(call, x.ids, True), x.softmax)
            if isinstance(x, Traced)
            else _padded(call, x, False)
        ]
    traced = [each for each in call.inputs if isinstance(each, Traced)]
    if call.op == "Where" and isinstance(x, np.ndarray) and traced and (x == x.flat[0]).all():
        chosen = call.inputs[1 if x.flat[0] else 2]
        assert isinstance(chosen, Traced | np.ndarray)
        shape = np.broadcast_shapes(
            *(each.shape for each in call.inputs if isinstance(each, Traced | np.ndarray))
        )
        return [chosen] if chosen.shape == shape else None
    if call.op not in _MOVES.split():
        return None
    if not traced:
        return on_constants(call)
    arrays = [_as_ids(call, position) for position in range(len(call.inputs))]
    if len({each.softmax for each in traced}) > 1:
        raise InputError("it follows a softmax, which is supported only as the last layer")
    return [Traced(ids, traced[0].softmax) for ids in call.run(arrays)]


def on_constants(call: Call) -> list[Tensor]:
    arrays = [call.constant(index) if call.has(index) else None for index in range(len(call.inputs))]
    if call.op in ("Conv", "MaxPool", "AveragePool"):  # which ONNX works out slowly
        kernel = call.get("kernel_shape") or call.constant(1).shape
        if (
            np.prod([call.constant(0).size, *kernel, 1 + max(call.get("pads", [0]))], dtype=float)
            > _MOST_POOLED
        ):
            raise InputError("its input must come from the window")
    return [*call.run(arrays)]


def _as_ids(call: Call, position: int) -> NDArray[Any] | None:
    x, is_data = call.inputs[position], position == 0 or call.op == "Concat"
    if x is None or not is_data:
        return None if x is None else call.constant(position)
    if isinstance(x, Traced):
        return x.ids
    if call.constant(position).any():
        raise InputError("it mixes the window with constants other than zero")
    return np.zeros(call.constant(position).shape, np.int64)


def _softmax(call: Call, x: Traced) -> Traced:
    """Over all the scores it changes no order, so it is left out."""
    axis = range(x.ids.ndim)[call.get("axis", -1 if call.opset >= 13 else 1)]
    spread = x.shape[axis] if call.opset >= 13 else np.prod(x.shape[axis:])
    if spread != len(np.unique(x.ids)) or spread == 1:
        raise InputError("a softmax is supported only as the last layer, over the scores of the classes")
    return Traced(x.ids, call.tracer.node)


def _padded(call: Call, x: NDArray[Any], is_traced: bool) -> NDArray[Any]:
    """ONNX's own implementation has no negative padding, which crops."""
    pads, mode, value = call.get("pads", position=1), call.get("mode", "constant"), call.get("value", 0, 2)
    if is_traced and mode == "constant" and np.any(value):
        raise InputError("it pads with a constant other than zero: pad with zeros")
    widths = np.zeros((x.ndim, 2), np.int64)
    widths[call.get("axes", slice(None), 3)] = np.reshape(pads, (2, -1)).T
    call.tracer.spend(int(np.prod(x.shape + widths.clip(min=0).sum(axis=1, dtype=float))))
    padded = np.pad(x, widths.clip(min=0), mode, **({"constant_values": value} if mode == "constant" else {}))
    return padded[tuple(slice(-min(before, 0), min(after, 0) or None) for before, after in widths)]
