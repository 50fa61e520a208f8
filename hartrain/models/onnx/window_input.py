"""Which axis of a network's input is time, and which the channels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np
import onnx

from codegen.errors import InputError
from codegen.operators.base import MAX_LENGTH
from hartrain.models.onnx.layers import Input
from hartrain.models.onnx.tracing import Ids, Tracer

AxesOrder = Literal["channels-first", "channels-last"]

_FLOATS = (onnx.TensorProto.FLOAT, onnx.TensorProto.DOUBLE, onnx.TensorProto.FLOAT16)


def window_input(
    tracer: Tracer,
    inputs: Sequence[onnx.ValueInfoProto],
    channels: int,
    window: int | None,
    axes_order: AxesOrder | None,
) -> Ids:
    """Adds the input layer, and gives its elements in the shape that the network takes."""
    if len(inputs) != 1:
        raise InputError(
            f"it has {len(inputs)} inputs ({', '.join(repr(each.name) for each in inputs[:4])}), "
            "not one window. Keras exports a Normalization layer's numbers as inputs: "
            "leave it out, and give --mean and --std"
        )
    tensor = inputs[0].type.tensor_type
    if tensor.elem_type not in _FLOATS:
        raise InputError("its input is not a tensor of floats: export the float network")
    declared = [max(dimension.dim_value, 0) for dimension in tensor.shape.dim]  # 0 where it is left open
    shown = f"its input has the shape ({', '.join(str(size or '?') for size in declared[:8])})"
    sizes, batch = _sizes(declared, channels, window, shown)
    kept = [size for axis, size in enumerate(sizes) if size > 1 and axis != batch]
    length = int(np.prod(kept, dtype=float)) // channels
    if kept not in ([channels, length], [length, channels], [channels * length]):
        raise InputError(f"{shown}, which is not a window of {channels} channels: name them with --channels")
    if not 2 <= length <= MAX_LENGTH or window not in (None, length):
        raise InputError(f"{shown}: a window of {length} samples, not {window or f'2 to {MAX_LENGTH:,}'}")
    fitting = {"channels-first": kept != [length, channels], "channels-last": kept != [channels, length]}
    if length == channels or channels == 1:
        fitting = dict.fromkeys(fitting, True)
    if axes_order is None and all(fitting.values()) and channels > 1:
        raise InputError(f"{shown}: say which way, with --axes-order channels-first or channels-last")
    if axes_order and not fitting.get(axes_order):
        raise InputError(f"{shown}, which is not {axes_order} with {channels} channels")
    tracer.spend(int(np.prod(sizes, dtype=float)))
    ids = tracer.ids(tracer.add(Input.plain(length, channels)))
    ids = ids.T if axes_order == "channels-first" or not fitting["channels-last"] else ids
    return np.broadcast_to(
        ids.reshape([1 if axis == batch else size for axis, size in enumerate(sizes)]), sizes
    )


def _sizes(
    declared: list[int], channels: int, window: int | None, shown: str
) -> tuple[list[int], int | None]:
    """With the open sizes filled in, and the axis of a batch that was exported with several windows."""
    sizes, opened = [size or 1 for size in declared], [axis for axis, size in enumerate(declared) if not size]
    if opened and window and not {window, window * channels} & set(sizes):
        sizes[opened[-1]] = window
    elif opened and not window and [size for size in sizes if size > 1] in ([], [channels]):
        raise InputError(f"{shown}, which leaves the length open: give it with --window")
    count = sum(size > 1 for size in sizes)
    has_batch = count > 2 or (count == 2 and sizes[0] > 1 and channels not in sizes)
    return sizes, 0 if has_batch else None
