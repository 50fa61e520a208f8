"""From an ONNX graph to float layers. Constants are worked out, and whatever is not supported is named."""

from __future__ import annotations

import itertools
from collections import ChainMap
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import onnx

from codegen.errors import InputError
from codegen.operators.base import MAX_LENGTH
from hartrain.models.onnx import elementwise, rearranging, sliding
from hartrain.models.onnx.call import Call, Tensor
from hartrain.models.onnx.layers import Input, Network, forward
from hartrain.models.onnx.onnx_file import MAX_NODES, read_onnx, read_tensor
from hartrain.models.onnx.recurrent import NOT_A_CELL, attached, cells_like, recurrent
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
        return [_looked_up(scope, output.name) for output in graph.output]

    def _count_step(self) -> None:
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise InputError(f"it takes more than {_MOST_STEPS:,} steps to work through")

    def _node(self, node: onnx.NodeProto, name: str, scope: Scope) -> Sequence[Tensor]:
        inputs = [_looked_up(scope, each) if each else None for each in node.input]
        if failed := next((x for x in inputs if isinstance(x, InputError)), None):
            return [failed] * len(node.output)
        self.tracer.node = name
        call, traced = (
            Call(node, inputs, self._opset, self.tracer),
            [x for x in inputs if isinstance(x, Traced)],
        )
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
        """Unrolls it over a stand-in sequence, and looks for the recurrent layer that gives the same."""
        body, tracer = call.get("body"), self.tracer
        outer = {name for node in body.node for name in node.input if isinstance(scope.get(name), Traced)}
        read = {id(x): x for x in (*call.inputs, *(scope[name] for name in outer)) if isinstance(x, Traced)}
        x = next(iter(read.values()), None)
        if x is None or len(read) > 1 or x.ids.ndim != 3 or (x.ids != x.ids[:, :1]).any() or len(x.ids) < 2:
            raise InputError(NOT_A_CELL)
        start = len(tracer.layers)
        sequence = tracer.add(Input.plain(x.shape[0], x.shape[2]))
        stand_in = Traced(np.broadcast_to(tracer.ids(sequence)[:, None], x.shape))
        inner = scope.new_child(dict.fromkeys(outer, stand_in))
        carried = [stand_in if each is x else each for each in call.inputs[2:]]
        steps, marks = [], []
        for results in self._unrolled(call, inner, carried):
            changed = [y for y in results[: len(carried)] if isinstance(y, Traced) and y is not stand_in]
            states = [tracer.exactly(y.ids[:1]) for y in changed if y.ids.ndim == 2]
            steps.append((results, states))
            marks.append(len(tracer.layers))
        if len(steps) != sequence.length:
            raise InputError(NOT_A_CELL)
        noise = np.random.default_rng(0).normal(size=(4, sequence.length, sequence.channels))
        values = forward(tracer.layers[start:], {sequence: noise})
        for cell in cells_like(tracer.layers[marks[0] : marks[1]], sequence, steps[0][1], values):
            expected = cell.forward(noise)
            for index in range(len(steps[0][1])):
                hidden = [states[index] for _, states in steps]
                if np.allclose(np.hstack([values[layer] for layer in hidden]), expected, atol=1e-4):
                    tracer.node = call.node.name
                    found = np.broadcast_to(
                        attached(tracer, cell, x.ids[:, 0])[:, None], (*x.shape[:2], cell.channels)
                    )
                    return list(_loop_outputs(steps, len(carried), [tracer.ids(h)[0] for h in hidden], found))
        raise InputError(NOT_A_CELL)

    def _unrolled(self, call: Call, scope: Scope, carried: list[Tensor]) -> Iterator[list[Tensor]]:
        body, going = call.get("body"), call.constant(1) if call.has(1) else np.array(True)
        for step in range(min(int(call.constant(0).item()), MAX_LENGTH) if call.has(0) else MAX_LENGTH):
            if not going.all():
                return
            self._count_step()
            names = [each.name for each in body.input]
            bound = dict(zip(names, [np.array(step), going, *carried], strict=True))
            condition, *results = self.run(body, scope.new_child(bound))
            if not isinstance(condition, np.ndarray) or any(isinstance(x, InputError) for x in results):
                raise InputError(NOT_A_CELL)
            going, carried = condition, results[: len(carried)]
            yield results


def _loop_outputs(steps: Sequence[Any], carried: int, hidden: Sequence[Ids], found: Ids) -> Iterator[Tensor]:
    """The carried values after the last step, and then those gathered from every step."""
    for index, last in enumerate(steps[-1][0]):
        each_step = [results[index] for results, _ in steps]
        if all(
            isinstance(y, Traced) and y.shape == found.shape[1:] and (y.ids == ids).all()
            for y, ids in zip(each_step, hidden, strict=True)
        ):
            yield Traced(found[-1] if index < carried else found)
        else:
            is_constant = index < carried and isinstance(last, np.ndarray)
            yield last if is_constant else InputError("only its hidden state is kept")


def _looked_up(scope: Scope, name: str) -> Tensor:
    return scope[name] if name in scope else _Refusal(f"it is damaged: nothing before its use makes {name!r}")
