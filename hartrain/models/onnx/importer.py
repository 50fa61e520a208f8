"""From an ONNX graph to float layers. Constants are worked out, and whatever is not supported is named."""

from __future__ import annotations

import itertools
from collections import ChainMap
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import onnx

from codegen.errors import InputError
from hartrain.models.onnx import elementwise, rearranging, sliding
from hartrain.models.onnx.call import Call, Tensor
from hartrain.models.onnx.layers import Network
from hartrain.models.onnx.onnx_file import MAX_NODES, read_onnx, read_tensor
from hartrain.models.onnx.recurrent import NOT_A_CELL, recurrent
from hartrain.models.onnx.rerolling import Reroller
from hartrain.models.onnx.simplify import simplified
from hartrain.models.onnx.tracing import Ids, Traced, Tracer
from hartrain.models.onnx.window_input import AxesOrder, window_input

Scope = ChainMap[str, Tensor]

_LAYERS: dict[str, Callable[[Call], Ids]] = {
    "Conv": sliding.convolution,
    "BatchNormalization": elementwise.batch_norm,
    **dict.fromkeys(("MatMul", "Gemm"), sliding.dense),
    **dict.fromkeys(("MaxPool", "AveragePool"), sliding.pooling),
    **dict.fromkeys(("GlobalAveragePool", "GlobalMaxPool"), sliding.reduction),
    **dict.fromkeys(("ReduceMean", "ReduceMax", "ReduceSum"), sliding.reduction),
    **dict.fromkeys(elementwise.ELEMENTWISE, elementwise.elementwise),
}
_ON_CONSTANTS = """ConstantOfShape Range Equal And Or Mod Floor Ceil Round Sign Sqrt Reciprocal Log ReduceProd
    ReduceMin ReduceL2 ScatterND Cast CastLike"""
_ADVICE = {
    "Normalization ReduceL Sqrt Reciprocal LRN": "use batch norm, or --mean and --std for the input",
    "ConvTranspose Resize Upsample": "use a network that only convolves and pools",
    "Attention Einsum": "use convolutions and dense layers, a GRU or an LSTM",
    "RNN Scan": "use a GRU or an LSTM",
    "Quantize Dequantize QLinear Integer": "export the float network, which is quantized here",
    "ArgMax TopK": "export the network up to its scores",
    "Random Bernoulli": "export for inference, after model.eval()",
    "DFT STFT": "give it the samples, and let a convolution learn the filters",
    "PartitionedCall": "TensorFlow cannot export a grouped convolution: use the torch backend",
    "": "use convolutions, batch norm, activations such as ReLU, pooling, dense layers, a GRU or an LSTM",
}
_DEEPEST_GRAPH = 4
_MOST_STEPS = 2 * MAX_NODES
_STEPS_TO_FIND = 3  # a recurrent layer in a loop


class _Refusal(InputError):
    """One that names its node."""


def import_network(
    path: Path, channels: int, classes: int, window: int | None, axes_order: AxesOrder | None
) -> Network:
    graph, opset = read_onnx(path)
    reader = _Reader(path.parent, opset)
    constants = {tensor.name for tensor in graph.initializer}
    inputs = [each for each in graph.input if each.name not in constants]
    ids = window_input(reader.tracer, inputs, channels, window, axes_order)
    outputs = reader.run(graph, ChainMap({inputs[0].name: Traced(ids)}))
    rows = [x.ids.reshape(-1, classes) for x in outputs if _holds(x, classes) and isinstance(x, Traced)]
    if not rows and classes == 2 and isinstance(outputs[0], Traced) and _holds(outputs[0], 1):
        rows = [outputs[0].ids.reshape(-1, 1)]
    if len(rows) > 1 and any((each[0] != rows[0][0]).any() for each in rows):
        raise InputError("several of its outputs could be the classes' scores: export it with one")
    if not rows:
        if isinstance(outputs[0], InputError):
            raise outputs[0]
        if not isinstance(outputs[0], Traced):
            raise InputError("its output does not depend on the window")
        raise InputError(
            f"its output has the shape {outputs[0].shape}, not a score for each of {classes} classes"
        )
    scores = reader.tracer.exactly(rows[0][:1])
    return simplified(reader.tracer.layers, scores)


def _holds(x: Tensor, count: int) -> bool:
    """Whether it is `count` values, the same for each window of a batch."""
    if not isinstance(x, Traced) or not x.ids.size or x.ids.size % count:
        return False
    rows = x.ids.reshape(-1, count)
    return len(np.unique(rows[0])) == count and bool((rows == rows[0]).all())


class _Reader:
    def __init__(self, folder: Path, opset: int) -> None:
        self.tracer, self._folder, self._opset, self._steps = Tracer(), folder, opset, 0
        self._reroller = Reroller(self.tracer)

    def run(self, graph: onnx.GraphProto, scope: Scope) -> list[Tensor]:
        """A node that fails is only an error if an output needs it, so the error stands in for its value."""
        if len(scope.maps) > _DEEPEST_GRAPH:
            raise InputError("its graphs are too deeply nested")
        for tensor in graph.initializer:
            scope[tensor.name] = read_tensor(tensor, self._folder)
            self.tracer.spend(int(np.prod(tensor.dims)))
        for number, node in enumerate(graph.node):
            self._count_step()
            name = str(node.name or next(iter(node.output), number))[:100]
            try:
                results = self._node(node, name, scope)
                self._reroller.update()
            except InputError as error:
                results = [error] * len(node.output)
            except Exception as error:  # ONNX and NumPy have many ways to reject a malformed node
                cause = str(error).strip().partition("\n")[0][:200]
                results = [InputError(f"it is malformed: {cause}")] * len(node.output)
            missing = itertools.repeat(InputError("only its first output is supported"))
            for output, result in zip(node.output, itertools.chain(results, missing), strict=False):
                is_new = isinstance(result, InputError) and not isinstance(result, _Refusal)
                scope[output] = (
                    _Refusal(f"node {name!r} ({node.op_type[:100]}): {result}") if is_new else result
                )
        return [self._looked_up(scope, output.name) for output in graph.output]

    def _count_step(self) -> None:
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise InputError(f"it takes more than {_MOST_STEPS:,} steps to work through")

    def _node(self, node: onnx.NodeProto, name: str, scope: Scope) -> Sequence[Tensor]:
        inputs = [self._looked_up(scope, each) if each else None for each in node.input]
        if failed := next((x for x in inputs if isinstance(x, InputError)), None):
            return [failed] * len(node.output)
        self.tracer.node = name
        call = Call(node, inputs, self._opset, self.tracer)
        traced = [x for x in inputs if isinstance(x, Traced)]
        op = call.op if node.domain in ("", "ai.onnx") else ""
        if op == "Constant":
            (value,) = call.attributes.values()
            if isinstance(value, onnx.TensorProto):
                return [read_tensor(value, self._folder)]
            return call.run([])
        if op == "If":
            return self.run(
                call.get("then_branch" if call.constant(0).all() else "else_branch"), scope.new_child()
            )
        if op == "Loop":
            return self._loop(call, scope)
        if (results := rearranging.rearranged(call) if op else None) is not None:
            return results
        if not traced and (op in _LAYERS or op in _ON_CONSTANTS.split()):
            return rearranging.on_constants(call)
        if op not in (*_LAYERS, "GRU", "LSTM"):
            found = (advice for words, advice in _ADVICE.items() if any(w in call.op for w in words.split()))
            raise InputError(f"this operator is not supported: {next(found, _ADVICE[''])}")
        if softmax := next((x.softmax for x in traced if x.softmax), None):
            raise InputError(f"it follows the softmax {softmax!r}, which is supported only as the last layer")
        return [Traced(_LAYERS[op](call))] if op in _LAYERS else recurrent(call)

    def _loop(self, call: Call, scope: Scope) -> list[Tensor]:
        """Unrolled, in the hope of a recurrent layer."""
        body, known = call.get("body"), len(self._reroller.replaced)
        going, carried = call.constant(1) if call.has(1) else np.array(True), list(call.inputs[2:])
        gathered: list[list[Tensor]] = []
        for step in range(int(call.constant(0).item()) if call.has(0) else _MOST_STEPS):
            if not going.all():
                break
            self._count_step()
            bound = zip((each.name for each in body.input), [np.array(step), going, *carried], strict=True)
            condition, *results = self.run(body, scope.new_child(dict(bound)))
            has_failed = step > _STEPS_TO_FIND and len(self._reroller.replaced) == known
            if has_failed or not isinstance(condition, np.ndarray):
                raise InputError(NOT_A_CELL)
            going, carried = condition, results[: len(carried)]
            gathered.append(results[len(carried) :])
        return carried + [_stacked(values) for values in zip(*gathered, strict=True)]

    def _looked_up(self, scope: Scope, name: str) -> Tensor:
        if name not in scope:
            return _Refusal(f"it is damaged: nothing before its use makes {name!r}")
        x = scope[name]
        return replace(x, ids=self._reroller.renamed(x.ids)) if isinstance(x, Traced) else x


def _stacked(values: Sequence[Tensor]) -> Tensor:
    ids = [x.ids for x in values if isinstance(x, Traced) and not x.softmax]
    return Traced(np.stack(ids)) if len(ids) == len(values) else InputError(NOT_A_CELL)
