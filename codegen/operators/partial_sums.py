"""The cumulative sum along a vector."""

from __future__ import annotations

import numpy as np

from codegen.c.context import EmitContext
from codegen.c.storage import Operand, Vector
from codegen.operators.base import Array, Operator, State, Value
from codegen.ranges import Range


class PartialSums(Operator):
    """Element i is the sum of the elements up to and including i."""

    kind = "partial_sums"

    def result(self, vector: Value) -> Value:
        return Value(vector.range | vector.range * vector.vector(), vector.length)

    def reference(self, state: State, vector: Array) -> Array:
        return np.cumsum(vector, axis=1)

    def emit(self, ctx: EmitContext, vector: Vector) -> Operand:
        result, total = ctx.result(), ctx.local("so far", ctx.range | Range.point(0))
        scan = ctx.scan(vector)
        update = total.value.plus(scan.item, total.range)
        ctx.render(result=result, total=total, scan=scan, update=update, latest=total.value.within(ctx.range))
        return result.operand
