"""Putting a vector in order, for medians and quartiles."""

from __future__ import annotations

import numpy as np

from codegen.c.context import EmitContext
from codegen.c.storage import Operand, Vector
from codegen.operators.base import Array, Operator, State, Value
from codegen.ranges import Range

_GAPS = (1, 5, 21, 85, 341, 1365)  # each is the next shifted right by 2


class Sort(Operator):
    """The elements in rising order."""

    kind = "sort"

    def result(self, vector: Value) -> Value:
        return Value(vector.range, vector.vector())

    def reference(self, state: State, vector: Array) -> Array:
        return np.sort(vector, axis=1)

    def emit(self, ctx: EmitContext, vector: Vector) -> Operand:
        result = ctx.result()
        ctx.render(
            result=result,
            scan=ctx.scan(vector, ordered=False),
            function=ctx.unit.shared_name(
                ("sort", result.ctype, vector.length), f"sort {vector.length} {result.ctype.tag}"
            ),
            counter=Range(0, vector.length).ctype,
            first_gap=max(gap for gap in _GAPS if gap == 1 or 2 * gap < vector.length),
        )
        return result.operand
