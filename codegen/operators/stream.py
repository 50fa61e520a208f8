"""Operators that remember: clocks, delays, held values, counters and segments."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from pydantic import Field

from codegen.c.context import EmitContext
from codegen.c.expression import Binding, Expr, assignment, literal, variable
from codegen.c.storage import Operand, Vector
from codegen.operators.base import Array, Int, Operator, State, Value
from codegen.operators.recurrences import accumulate
from codegen.operators.scalar import Clamp
from codegen.operators.vector import Extreme, combined
from codegen.ranges import FLAG, Range


class Every(Operator):
    """1 on the last of each `period` firings. As a gate it makes a hop, or decimates."""

    kind = "every"
    period: Annotated[int, Field(ge=2, le=1 << 31)]

    def result(self) -> Value:
        return Value(FLAG)

    def reference(self, state: State, firings: Array) -> Array:
        counts = (state.get("count", 0) + np.arange(1, len(firings) + 1)) % self.period
        state["count"] = counts[-1]
        return np.asarray(counts == 0, dtype=np.int64)

    def emit(self, ctx: EmitContext) -> Expr:
        return ctx.phase(self.period).value.compared("==", self.period - 1)


class Previous(Operator):
    """The input at the previous firing. At the first: `initial`, or without one the input itself."""

    kind = "previous"
    initial: Int | None = None

    @property
    def starts_from_input(self) -> bool:
        return self.initial is None

    def result(self, x: Value) -> Value:
        return Value(x.scalar() if self.initial is None else x.scalar() | Range.point(self.initial))

    def reference(self, state: State, x: Array) -> Array:
        before = state.get("last", x[0] if self.initial is None else self.initial)
        state["last"] = x[-1]
        return np.concatenate([[before], x[:-1]])

    def emit(self, ctx: EmitContext, x: Expr) -> Operand:
        last = ctx.seeded(ctx.range, (ctx.first or x) if self.initial is None else literal(self.initial))
        exchange = ctx.helper("exchange", last.ctype)
        return ctx.constant("", variable(f"{exchange}(&{last}, {x.to(last.ctype)})", ctx.range))


class Hold(Operator):
    """Keeps its input between firings, so that any clock can read it. Before the first it is `initial`."""

    kind = "hold"
    inlines_inputs = True
    initial: Int = 0

    def result(self, x: Value) -> Value:
        return Value(x.range | Range.point(self.initial), x.length)

    def reference(self, state: State, x: Array) -> Array:
        return x

    def emit(self, ctx: EmitContext, x: Operand) -> Operand:
        held = ctx.member("", ctx.range, ctx.length, self.initial)
        if isinstance(x, Vector):
            ctx.copy(x, held)
        else:
            ctx.lines.append(f"{held} = {x.to(held.ctype)};")
        return held.operand


class Accumulate(Operator):
    """A running sum from zero that saturates at `low` and `high`: a counter, a timer or a segment's sum.

    Where the second input is not zero, the sum restarts with the current value as its first term.
    """

    kind = "accumulate"
    inlines_inputs = True
    low: Annotated[Int, Field(le=0)]
    high: Annotated[Int, Field(ge=0)]

    def result(self, x: Value, restart: Value) -> Value:
        restart.scalar()
        limits = Range(self.low, self.high)
        (limits + x.scalar()).require_64_bits()
        return Value(limits)

    def reference(self, state: State, x: Array, restart: Array) -> Array:
        return accumulate(state, "sum", x, restart, Range(self.low, self.high))

    def emit(self, ctx: EmitContext, x: Expr, restart: Expr) -> Operand:
        total = ctx.member("", ctx.range)
        if x.range == FLAG and restart.text == x.compared("==", 0).text:  # a streak
            update = x.select(self._added(ctx, total.value, literal(1)), literal(0))
        elif restart.range == Range.point(0):
            update = self._added(ctx, total.value, x)
        else:
            update = self._added(ctx, restart.select(literal(0), total.value), x)
        ctx.lines.append(assignment(total.value, update))
        return total.operand

    def _added(self, ctx: EmitContext, total: Expr, x: Expr) -> Expr:
        """Where the plain sum would need 64 bits, the term is cut to the room that is left instead."""
        limits = Range(self.low, self.high)
        if (
            x.range.low >= 0
            and (limits + x.range).ctype.bits > 32 >= (abs(limits - limits) | x.range).ctype.bits
        ):
            total = total if total.binding == Binding.ATOM else ctx.constant("before", total)
            return total.plus(ctx.call("min", Range(0, x.range.high), x, literal(self.high) - total), limits)
        return Clamp(low=self.low, high=self.high).expression(ctx, total + x)


class RunningExtreme(Operator):
    """The least or greatest value since the second input was last non-zero, that firing included."""

    kind = "running_extreme"
    how: Extreme

    def result(self, x: Value, restart: Value) -> Value:
        restart.scalar()
        return Value(x.scalar())

    def reference(self, state: State, x: Array, restart: Array) -> Array:
        return accumulate(state, self.how, x, restart, initial=int(x[0]))

    def emit(self, ctx: EmitContext, x: Expr, restart: Expr) -> Operand:
        extreme = ctx.member("", ctx.range, initial=x.range.high if self.how == "min" else x.range.low)
        update = combined(ctx, self.how, extreme.value, x, ctx.range)
        update = update if restart.range == Range.point(0) else restart.select(x, update)
        ctx.lines.append(assignment(extreme.value, update))
        return extreme.operand
