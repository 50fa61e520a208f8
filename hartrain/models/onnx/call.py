"""One ONNX node with its inputs, and running it on plain arrays."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx.reference import ReferenceEvaluator

from codegen.errors import InputError
from hartrain.models.onnx.layers import Floats
from hartrain.models.onnx.onnx_file import MAX_ELEMENTS
from hartrain.models.onnx.tracing import Ids, Traced, Tracer

# A constant, a tensor that depends on the window, an omitted input, or why it could not be worked out.
Tensor = NDArray[Any] | Traced | None | InputError

_LONGEST_SHAPE = 64


@dataclass(frozen=True)
class Call:
    node: onnx.NodeProto
    inputs: Sequence[Tensor]
    opset: int
    tracer: Tracer

    @property
    def op(self) -> str:
        return str(self.node.op_type)

    @cached_property
    def attributes(self) -> dict[str, Any]:
        values = {each.name: onnx.helper.get_attribute_value(each) for each in self.node.attribute}
        return {name: value.decode() if isinstance(value, bytes) else value for name, value in values.items()}

    def get(self, name: str, default: Any = None, position: int | None = None) -> Any:
        """An attribute, which later opsets may pass as the input at `position`."""
        if position is not None and self.has(position):
            return self.constant(position).tolist()
        return self.attributes.get(name, default)

    def has(self, position: int) -> bool:
        return position < len(self.inputs) and self.inputs[position] is not None

    def constant(self, position: int) -> NDArray[Any]:
        value = self.inputs[position]
        if not isinstance(value, np.ndarray):
            raise InputError(f"its input {self.node.input[position]!r} must be a constant")
        return value

    def weights(self, position: int) -> Floats:
        values = self.constant(position).astype(np.float64)
        if not np.isfinite(values).all():
            raise InputError(
                f"{self.node.input[position]!r} holds NaN or infinity: did the training diverge?"
            )
        return values

    def ids(self, position: int = 0) -> Ids:
        value = self.inputs[position]
        if not isinstance(value, Traced):
            raise InputError(f"its input {self.node.input[position]!r} must come from the window")
        return value.ids

    def run(self, arrays: Sequence[NDArray[Any] | None]) -> list[NDArray[Any]]:
        """ONNX's own implementation, once its shape inference has shown that the results are small."""
        node = onnx.NodeProto(op_type=self.op, attribute=self.node.attribute)
        node.input.extend("" if array is None else f"in{index}" for index, array in enumerate(arrays))
        node.output.extend(f"out{index}" for index in range(len(self.node.output)))
        feeds = {name: array for name, array in zip(node.input, arrays, strict=True) if array is not None}
        types = {
            name: onnx.helper.make_tensor_type_proto(onnx.helper.np_dtype_to_tensor_dtype(x.dtype), x.shape)
            for name, x in feeds.items()
        }
        small = {
            name: onnx.numpy_helper.from_array(x) for name, x in feeds.items() if x.size <= _LONGEST_SHAPE
        }
        schema, opsets = onnx.defs.get_schema(self.op, self.opset), [onnx.helper.make_opsetid("", self.opset)]
        for result in onnx.shape_inference.infer_node_outputs(
            schema, node, types, small, None, opsets
        ).values():
            size = math.prod(dimension.dim_value for dimension in result.tensor_type.shape.dim)
            if size > MAX_ELEMENTS:
                raise InputError(f"its result has {size:,} values, and the limit is {MAX_ELEMENTS:,}")
            self.tracer.spend(max(size, 0))
        inputs, outputs = (
            [onnx.ValueInfoProto(name=name) for name in names] for names in (feeds, node.output)
        )
        evaluator = ReferenceEvaluator(onnx.helper.make_graph([node], "", inputs, outputs), {"": self.opset})
        with np.errstate(all="ignore"):
            return [np.asarray(x) for x in evaluator.run(None, feeds)]
