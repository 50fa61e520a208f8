"""A GRU or LSTM layer, run from a state of zeros over the columns of a vector."""

from __future__ import annotations

from typing import Literal

import numpy as np

from codegen.c.context import EmitContext
from codegen.c.storage import Operand, Vector
from codegen.errors import GraphError
from codegen.operators._matrix import Matrix
from codegen.operators.base import Array, Length, Operator, State, Value
from codegen.ranges import INT16, Range

GATE_BITS = 11  # fractional bits of what goes into a gate, and of an LSTM's cell
STATE_BITS = 14  # of what comes out of a gate, and of the state
STATE = Range(-(1 << STATE_BITS), 1 << STATE_BITS)

_ONE = STATE.high
_CELL_LIMIT = 32 << GATE_BITS
_STEP_BITS = 7
_TANH = np.rint(np.tanh(np.arange(97) / (1 << (GATE_BITS - _STEP_BITS))) * _ONE).astype(np.int64)
_TANH_REACH = (len(_TANH) - 1) << _STEP_BITS


class Recurrent(Operator):
    """The states after the last `keep` steps, in the order of time. With `reverse` it starts at the newest.

    Both matrices have a row for each unit of each gate: update, reset and candidate in a GRU; input,
    output, forget and candidate in an LSTM. A GRU that resets its state before the product has the
    candidate's rows in `reset_state` instead. The formats bound every product by 2^30.
    """

    kind = "recurrent"
    cell: Literal["gru", "lstm"]
    input: Matrix
    state: Matrix
    reset_state: Matrix | None = None
    keep: Length = 1
    reverse: bool = False

    @property
    def units(self) -> int:
        return self.state.inputs

    def result(self, x: Value) -> Value:
        rows, late = self.units * (3 if self.cell == "gru" else 4), self.reset_state
        if late and (self.cell, late.rows, late.inputs) != ("gru", self.units, self.units):
            raise GraphError("reset_state is for a GRU, with a row and an input for each unit")
        if (self.input.rows, self.state.rows + (late.rows if late else 0)) != (rows, rows):
            raise GraphError("needs a row of weights for each unit of each gate")
        if x.vector() % self.input.inputs or x.vector() < self.keep * self.input.inputs:
            raise GraphError(f"its input is not {self.keep} or more columns of {self.input.inputs}")
        self.input.bounds(x.range)
        for matrix in filter(None, (self.state, late)):
            matrix.bounds(STATE)
        return Value(STATE, self.keep * self.units)

    def reference(self, state: State, x: Array) -> Array:
        order = slice(None, None, -1 if self.reverse else 1)
        from_inputs = self.input.apply(x.reshape(len(x), -1, self.input.inputs))[:, order]
        h = cell = np.zeros((len(x), self.units), np.int64)
        states = []
        for from_input in from_inputs.swapaxes(0, 1):
            if self.cell == "gru":
                h = self._gru_step(from_input, h)
            else:
                enter, leave, forget, candidate = np.hsplit(from_input + self.state.apply(h), 4)
                added = _product(_sigmoid(enter), _tanh(candidate), 2 * STATE_BITS - GATE_BITS)
                cell = np.clip(_product(_sigmoid(forget), cell) + added, -_CELL_LIMIT, _CELL_LIMIT)
                h = _product(_sigmoid(leave), _tanh(cell))
            states.append(h)
        return np.hstack(states[-self.keep :][order])

    def _gru_step(self, from_input: Array, h: Array) -> Array:
        from_state, gates = self.state.apply(h), 2 * self.units
        update, reset = np.hsplit(_sigmoid(from_input[:, :gates] + from_state[:, :gates]), 2)
        if self.reset_state:
            recalled = self.reset_state.apply(_product(reset, h))
        else:
            recalled = _product(reset, from_state[:, gates:])
        candidate = _tanh(from_input[:, gates:] + recalled)
        return candidate + _product(update, h - candidate)

    def emit(self, ctx: EmitContext, x: Vector) -> Operand:
        values, result, late = ctx.array(x, INT16), ctx.result(), self.reset_state
        names = {name: ctx.unit.shared_name(name, name) for name in ("gate_tanh", "gate_sigmoid", "gated")}
        table = ctx.table("tanh", _TANH, "tanh in sixteenths, from 0")
        ctx.helper("gates", None, "", **names, table=table, reach=_TANH_REACH, step_bits=_STEP_BITS)
        ctx.render(
            **names,
            op=self,
            move=ctx.helper("move", INT16),
            from_input=self.input.define(ctx, "from input", x.range, INT16),
            from_state=self.state.define(ctx, "from state", STATE, INT16),
            from_reset_state=late and late.define(ctx, "from reset state", STATE, INT16),
            function=ctx.function(f"{ctx.name} run"),
            steps=x.length // self.input.inputs,
            cell_limit=_CELL_LIMIT,
            x=values,
            result=result,
        )
        return result.operand


def _product(gate: Array, x: Array, bits: int = STATE_BITS) -> Array:
    return (gate * x + (1 << bits >> 1)) >> bits


def _tanh(x: Array) -> Array:
    index, along = np.divmod(np.minimum(np.abs(x), _TANH_REACH - 1), 1 << _STEP_BITS)
    return np.asarray(np.sign(x) * (_TANH[index] + _product(np.diff(_TANH)[index], along, _STEP_BITS)))


def _sigmoid(x: Array) -> Array:
    return (_ONE + _tanh(x >> 1)) >> 1
