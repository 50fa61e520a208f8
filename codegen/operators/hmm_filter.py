"""Smoothing a stream of labels with a hidden Markov model."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from codegen.c.context import EmitContext
from codegen.c.expression import Expr
from codegen.c.storage import Operand
from codegen.operators._rows import MAX_CLASSES, require
from codegen.operators.base import Array, Operator, State, Value
from codegen.operators.recurrences import compiled, plain
from codegen.ranges import UINT8, Range

MAX_COST = 255
MAX_LAG = 64

_Costs = Annotated[
    tuple[tuple[Annotated[int, Field(ge=0, le=MAX_COST)], ...], ...],
    Field(min_length=2, max_length=MAX_CLASSES),
]


class HmmFilter(Operator):
    """The state, `lag` firings ago, on the cheapest path through all labels so far: fixed-lag Viterbi.

    A cost is a negative log probability. Paths start free in any state, ties go to the lowest state, and
    until there are `lag` earlier firings the result is the path's first state. The cheapest path's cost is
    taken from all after each firing, so none exceeds two table entries, and no sum exceeds four.
    """

    kind = "hmm_filter"
    transitions: _Costs  # from the row's state to the column's
    emissions: _Costs  # of the column's label in the row's state
    lag: Annotated[int, Field(ge=0, le=MAX_LAG)]

    @model_validator(mode="after")
    def _is_square(self) -> HmmFilter:
        if {len(self.emissions), *map(len, self.transitions + self.emissions)} != {len(self.transitions)}:
            raise ValueError("both tables need a row and a column for each state")
        return self

    def result(self, label: Value) -> Value:
        states = Range(0, len(self.transitions) - 1)
        require("its label", label.scalar(), states)
        return Value(states)

    def reference(self, state: State, label: Array) -> Array:
        count = len(self.transitions)
        is_first = not state
        costs = state.setdefault("costs", np.zeros(count, dtype=np.int64))
        origins = state.setdefault("origins", np.tile(np.arange(count), (self.lag + 1, 1)))
        tables = plain(np.array(self.transitions)), plain(np.array(self.emissions))
        return _follow(plain(label), *tables, costs, origins, is_first)

    def emit(self, ctx: EmitContext, label: Expr) -> Operand:
        count, result = len(self.transitions), ctx.result()
        transitions = ctx.table("transitions", self.transitions, "Costs from a row's state", ctype=UINT8)
        emissions = ctx.table("emissions", self.emissions, "Costs of a label in a row's state", ctype=UINT8)
        ctx.render(
            function=ctx.function("follow_path"),
            result=result,
            label=label.to(UINT8),
            count=count,
            lag=self.lag,
            transition=transitions.at("from", "to"),
            emission=emissions.at("to", "label"),
            costs=ctx.member("costs", Range(0, 2 * MAX_COST), count, note="of the best path to each state"),
            origins=ctx.member("origins", ctx.range, count * self.lag, note="its steps, newest first")
            if self.lag
            else None,
            started=ctx.started(),
        )
        return result.operand


@compiled
def _follow(
    labels: Array, transitions: Array, emissions: Array, costs: Array, origins: Array, is_first: bool
) -> Array:
    """`origins[age, s]` is the state, `age` firings ago, of the best path that now ends in s."""
    results = np.empty_like(labels)
    for t in range(len(labels)):
        old_costs, old_origins = costs.copy(), origins.copy()
        for state in range(len(costs)):
            costs[state] = emissions[state, labels[t]]
            if t > 0 or not is_first:
                source = np.argmin(old_costs + transitions[:, state])
                costs[state] += old_costs[source] + transitions[source, state]
                for age in range(1, len(origins)):
                    origins[age, state] = old_origins[age - 1, source]
        results[t] = origins[-1, np.argmin(costs)]
        costs -= costs.min()
    return results
