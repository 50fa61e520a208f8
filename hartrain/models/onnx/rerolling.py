"""Finds a GRU or an LSTM that was exported step by step: as a loop, or unrolled, as Keras does.

Weights that are used a second time mark two steps. Probing the later one gives a cell, and from then on each
state that equals the cell's own, on noise, is replaced by it.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from codegen.operators.convolution import Taps
from hartrain.models.onnx.layers import (
    GRID,
    Conv,
    Curve,
    Floats,
    Input,
    Layer,
    Merge,
    Recurrent,
    forward,
    needed,
)
from hartrain.models.onnx.recurrent import attached
from hartrain.models.onnx.tracing import Ids, Tracer

_MOST_TRIES = 64
_MOST_PROBED = 1 << 26


@dataclass
class _Cell:
    ids: Ids  # of its states, in the order of its steps
    expected: Floats  # and their values
    values: dict[Layer, Floats]  # of each layer so far that depends only on its input
    steps: int = 0  # found


class Reroller:
    def __init__(self, tracer: Tracer) -> None:
        self._tracer, self._seen, self._tries = tracer, 0, 0
        self._first_inputs: dict[int, Layer | None] = {}  # by the identity of weights
        self._cells: list[_Cell] = []
        self.replaced: dict[int, int] = {}  # from a state's layer number to the id of its first channel

    def renamed(self, ids: Ids) -> Ids:
        for number in self.replaced.keys() & set(np.unique(ids >> 32).tolist()):
            ids = np.where(ids >> 32 == number, self.replaced[number] + (ids & 0xFFFF), ids)
        return ids

    def update(self) -> None:
        """Looks at the layers that are new."""
        while self._seen < len(self._tracer.layers):
            layer, self._seen = self._tracer.layers[self._seen], self._seen + 1
            self._cells = [cell for cell in self._cells if cell.steps < len(cell.ids)]
            for cell in self._cells:
                self._follow(cell, layer)
            if isinstance(layer, Conv) and isinstance(state := layer.inputs[0], Merge) and state.length == 1:
                earlier = self._first_inputs.setdefault(id(layer.weights), state)
                if earlier and earlier is not state and self._tries < _MOST_TRIES:
                    self._first_inputs[id(layer.weights)], self._tries = None, self._tries + 1
                    self._try(earlier, state)

    def _follow(self, cell: _Cell, layer: Layer) -> None:
        is_merge = _evaluate(layer, cell.values) and isinstance(layer, Merge)
        if is_merge and _equal(cell.values[layer], cell.expected[:, cell.steps]):
            self.replaced[self._tracer.numbers[layer]] = int(cell.ids[cell.steps, 0])
            cell.steps += 1

    def _try(self, first: Layer, second: Layer) -> None:
        layers, tracer = self._tracer.layers[: self._seen], self._tracer
        step = set(needed(layers, second)) - set(needed(layers, first))
        while projections := {x for x in _inputs(step) if _is_projection(x, first.channels)}:
            step |= projections
        sequences = sorted((x for x in _inputs(step) if x.length > 1), key=tracer.numbers.__getitem__)
        if len({layer.length for layer in sequences}) != 1:
            return
        random = np.random.default_rng(0)
        values = {layer: random.normal(size=(4, layer.length, layer.channels)) for layer in sequences}
        noise = np.concatenate(list(values.values()), axis=2)
        for layer in layers:
            _evaluate(layer, values)
        if second not in values:
            return
        for found in _cells_like([layer for layer in layers if layer in step], sequences, first.channels):
            order = slice(None, None, -1 if found.reverse else 1)
            expected = found.forward(noise)
            if all(_equal(values[x], expected[:, order][:, t]) for t, x in enumerate((first, second))):
                ids = attached(
                    tracer, replace(found, node=first.node), np.hstack([*map(tracer.ids, sequences)])
                )
                values[tracer.layers[-1]] = expected
                self._cells.append(_Cell(ids[order], expected[:, order], values))
                self._follow(self._cells[-1], first)
                self._follow(self._cells[-1], second)
                return


def _cells_like(step: Sequence[Layer], sequences: Sequence[Layer], units: int) -> Iterator[Recurrent]:
    """What goes into a gate is linear in the input and the state, so unit vectors bring out its weights."""
    states = _inputs(set(step)) - set(sequences)
    sigmoids, tanhs = (
        [layer for layer in step if isinstance(layer, Curve) and layer.matches(curve(GRID))]
        for curve in (expit, np.tanh)
    )
    if (len(sigmoids), len(tanhs), len(states)) not in ((2, 1, 1), (3, 2, 2)):
        return
    if {layer.channels for layer in (*sigmoids, *tanhs, *states)} != {units}:
        return
    is_gru, ends = len(states) == 1, np.cumsum([layer.channels for layer in sequences])
    inputs, length = int(ends[-1]), sequences[0].length
    if (inputs + units) * max(inputs, 4 * units) * length > _MOST_PROBED:
        return
    *shares, state = np.split(np.eye(inputs + units + 1)[:, None, :-1], ends, axis=2)
    given = {layer: x.repeat(length, axis=1) for layer, x in zip(sequences, shares, strict=True)}
    given |= dict.fromkeys(states, state)

    def rows(gates: Sequence[Layer], reset: float) -> Floats:
        """Gates x (inputs, units, bias), with a GRU's reset gate held at a value."""
        values = forward(step, given | ({gates[1]: np.full_like(state, reset)} if is_gru else {}))
        found = np.hstack([values[gate.inputs[0]][:, 0] for gate in gates])
        return np.vstack([found[:-1] - found[-1], found[-1]]).T

    for order in itertools.permutations(sigmoids):
        shut, opened = rows([*order, tanhs[0]], 0), rows([*order, tanhs[0]], 1)
        for resets_first, reverse in itertools.product((False, True)[: 1 + is_gru], (False, True)):
            yield Recurrent(
                taps=Taps(length=length),
                channels=units,
                cell="gru" if is_gru else "lstm",
                from_input=np.hstack([shut[:, :inputs], shut[:, -1:]]),
                from_state=np.hstack([opened[:, inputs:-1], (opened - shut)[:, -1:]]),
                reverse=reverse,
                resets_first=resets_first,
            )


def _inputs(layers: set[Layer]) -> set[Layer]:
    return {source for layer in layers for source in layer.inputs} - layers


def _is_projection(layer: Layer, units: int) -> bool:
    """The input's part of every gate, worked out for all columns beforehand."""
    is_dense = isinstance(layer, Conv) and layer.taps == Taps(length=layer.inputs[0].length)
    return is_dense and layer.length > 1 and layer.channels in (3 * units, 4 * units)


def _evaluate(layer: Layer, values: dict[Layer, Floats]) -> bool:
    if layer not in values and not isinstance(layer, Input) and all(x in values for x in layer.inputs):
        values[layer] = layer.forward(*(values[source] for source in layer.inputs))
    return layer in values


def _equal(state: Floats, expected: Floats) -> bool:
    return state.shape == expected[:, None].shape and bool(np.allclose(state[:, 0], expected, atol=1e-5))
