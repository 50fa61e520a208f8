"""GRU and LSTM layers: as ONNX operators, and as the loops that Keras exports in their place."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from scipy.special import expit

from codegen.errors import InputError
from codegen.operators.convolution import Taps
from hartrain.models.onnx.call import Call, Tensor
from hartrain.models.onnx.layers import GRID, Curve, Floats, Layer, Recurrent, forward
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


def cells_like(
    step: Sequence[Layer], sequence: Layer, states: Sequence[Layer], known: dict[Layer, Floats]
) -> Iterator[Recurrent]:
    """Each layer that a loop could be, from one of its steps and the states that the step starts with.

    What goes into a gate is linear in the input and the state, so unit vectors bring out its weights.
    """
    curves = [layer for layer in step if isinstance(layer, Curve)]
    sigmoids = [layer for layer in curves if layer.matches(expit(GRID))]
    tanhs = [layer for layer in curves if layer.matches(np.tanh(GRID))]
    if (len(sigmoids), len(tanhs), len(states)) not in ((2, 1, 1), (3, 2, 2)):
        return
    cell: Literal["gru", "lstm"] = "gru" if len(states) == 1 else "lstm"
    inputs, units = sequence.channels, states[0].channels
    probes = np.eye(inputs + units + 1)[:, None, :-1]
    given = {layer: values[:1] for layer, values in known.items() if layer not in step}
    given[sequence] = probes[:, :, :inputs].repeat(sequence.length, axis=1)
    given |= dict.fromkeys(states, probes[:, :, inputs:])

    def rows(gates: Sequence[Layer], reset: float) -> Floats:
        """Gates x (inputs, units, bias), with a GRU's reset gate held at a value."""
        held = {gates[1]: np.full((len(probes), 1, units), reset)} if cell == "gru" else {}
        values = forward(step, given | held)
        found = np.hstack([values[gate.inputs[0]][:, 0] for gate in gates])
        return np.vstack([found[:-1] - found[-1], found[-1]]).T

    for order, resets_first in itertools.product(itertools.permutations(sigmoids), (False, True)):
        shut, opened = rows([*order, tanhs[0]], 0), rows([*order, tanhs[0]], 1)
        yield Recurrent(
            taps=sequence.taps,
            channels=units,
            cell=cell,
            from_input=np.hstack([shut[:, :inputs], shut[:, -1:]]),
            from_state=np.hstack([opened[:, inputs:-1], (opened - shut)[:, -1:]]),
            resets_first=resets_first,
        )
