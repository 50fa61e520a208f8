"""Where values enter a graph."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from pydantic import Field

from codegen.c.context import EmitContext
from codegen.c.expression import Expr, literal
from codegen.c.storage import Operand, Vector
from codegen.errors import GraphError
from codegen.operators.base import MAX_LENGTH, Array, Int, Operator, State, Value
from codegen.operators.scalar import Clamp
from codegen.ranges import Range


class External(Operator):
    """A value that the caller supplies. It is clamped on entry, so that every later range holds."""

    low: Int
    high: Int
    default: Int | None = None

    def result(self) -> Value:
        limits = Range(self.low, self.high)
        if self.default is not None and self.default not in limits:
            raise GraphError(f"the default {self.default} is outside {limits}")
        return Value(limits)

    def reference(self, state: State, supplied: Array) -> Array:
        return np.clip(supplied, self.low, self.high)

    def emit(self, ctx: EmitContext, supplied: Expr) -> Expr:
        return Clamp(low=self.low, high=self.high).emit(ctx, supplied)


class Input(External):
    """A member of the input structure. One with a `default` need not be in a recording."""

    kind = "input"


class Calibration(External):
    """A number that firmware may replace at run time."""

    kind = "calibration"
    default: Int


class Constant(Operator):
    kind = "constant"
    value: Int | Annotated[tuple[Int, ...], Field(min_length=1, max_length=MAX_LENGTH)]

    def result(self) -> Value:
        if isinstance(self.value, int):
            return Value(Range.point(self.value))
        return Value(Range.spanning(self.value), len(self.value))

    def reference(self, state: State, firings: Array) -> Array:
        return np.broadcast_to(np.array(self.value, dtype=np.int64), (len(firings), *np.shape(self.value)))

    def emit(self, ctx: EmitContext) -> Operand:
        value = self.value
        if isinstance(value, int):
            return literal(value)
        if ctx.range.is_point:
            return Vector(len(value), ctx.range, lambda cursor: literal(value[0]), frozenset(), slides=True)
        note = ctx.quantity.per_count
        return Vector(len(value), ctx.range, lambda cursor: ctx.table("", value, note).at(cursor.index))
