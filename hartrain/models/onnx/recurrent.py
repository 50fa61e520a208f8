"""The operators GRU and LSTM."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from codegen.errors import InputError
from codegen.operators.convolution import Taps
from hartrain.models.onnx.call import Call, Tensor
from hartrain.models.onnx.layers import Recurrent
from hartrain.models.onnx.tracing import Ids, Traced, Tracer, is_reversed, scattered

NOT_A_CELL = "it is not a GRU or LSTM with the usual activations: use one of those, or convolutions"
_ACTIVATIONS = {"GRU": ["sigmoid", "tanh"], "LSTM": ["sigmoid", "tanh", "tanh"]}


def recurrent(call: Call) -> list[Tensor]:
    directions = {"forward": [False], "reverse": [True], "bidirectional": [False, True]}
    reversals, usual = directions[call.get("direction", "forward")], _ACTIVATIONS[call.op]
    named = [name.decode().lower() for name in call.get("activations", [])]
    if named not in ([], usual * len(reversals)) or call.get("clip") or call.get("input_forget"):
        raise InputError(NOT_A_CELL)
    x = call.ids().swapaxes(0, 1) if call.get("axes_order") else call.ids()
    if any(call.has(position) and call.constant(position).any() for position in (5, 6, 7)):
        raise InputError("its initial state or its peepholes are not zero: start each window from zeros")
    if (call.has(4) and (call.constant(4) != len(x)).any()) or (x != x[:, :1]).any():
        raise InputError("it must run over the whole window, as one sequence")
    (_, rows, units), sequences = call.weights(2).shape, []
    if (rows, call.weights(1).shape[1:]) != (units * (len(usual) + 1), (rows, x.shape[2])):
        raise InputError("the shapes of its weights do not suit its input")
    for index, reverse in enumerate(reversals):
        biases = call.weights(3)[index].reshape(2, rows, 1) if call.has(3) else np.zeros((2, rows, 1))
        layer = Recurrent(
            taps=Taps(length=len(x)),
            channels=units,
            cell="gru" if call.op == "GRU" else "lstm",
            from_input=np.hstack([call.weights(1)[index], biases[0]]),
            from_state=np.hstack([call.weights(2)[index], biases[1]]),
            reverse=reverse,
            resets_first=call.op == "GRU" and not call.get("linear_before_reset"),
        )
        sequences.append(attached(call.tracer, layer, x[:, 0]))
    states = np.stack(sequences, axis=1)[:, :, None].repeat(x.shape[1], axis=2)
    last = np.stack([states[0 if reverse else -1, index] for index, reverse in enumerate(reversals)])
    if call.get("axes_order"):
        states, last = states.transpose(2, 0, 1, 3), last.swapaxes(0, 1)
    return [Traced(states), Traced(last), InputError("its cell state is not kept: use its hidden state")]


def attached(tracer: Tracer, layer: Recurrent, x: Ids) -> Ids:
    """The layer's states when it reads these columns, in their order."""
    order = slice(None, None, -1 if is_reversed(x) else 1)
    source, picks = tracer.find(x[order])
    weights = np.hstack(
        [scattered(layer.from_input[:, :-1], picks, source.channels), layer.from_input[:, -1:]]
    )
    layer = replace(layer, inputs=(source,), from_input=weights, reverse=layer.reverse != is_reversed(x))
    return tracer.ids(tracer.add(layer))[order]
