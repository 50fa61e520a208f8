"""Windows over a stream, and reductions that are kept up to date as a window slides."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from codegen.c.context import EmitContext
from codegen.c.expression import Expr, assignment, literal
from codegen.c.storage import Cursor, Operand, Place, Span, Vector
from codegen.errors import GraphError
from codegen.operators.base import MAX_LENGTH, Array, Operator, State, Value
from codegen.operators.recurrences import accumulate
from codegen.operators.vector import Extreme, Reduce, Reduction, combined, neutral
from codegen.ranges import Range


class Window(Operator):
    """The last `length` values, oldest first. It starts full of the first value."""

    kind = "window"
    length: Annotated[int, Field(ge=2, le=MAX_LENGTH)]

    @property
    def starts_from_input(self) -> bool:
        return True

    def result(self, x: Value) -> Value:
        return Value(x.scalar(), self.length, sliding=True)

    def reference(self, state: State, x: Array) -> Array:
        history = np.concatenate([state.get("history", np.full(self.length - 1, x[0])), x])
        state["history"] = history[len(x) :]
        return sliding_window_view(history, self.length)

    def emit(self, ctx: EmitContext, x: Expr) -> Vector:
        first, head = ctx.first or x, ctx.phase(self.length)
        ring = ctx.seeded(ctx.range, first, self.length)
        dropped = ctx.constant("oldest", ring.at(head.value), optional=True)
        ctx.lines.append(assignment(ring.at(head.value), x))

        def read(cursor: Cursor) -> Expr:
            is_last = cursor.place is Place.POSITION and cursor.index.range == Range.point(self.length - 1)
            if cursor.place is Place.NEWEST or is_last:
                return x
            if cursor.place in (Place.DROPPED, Place.FIRST):
                return dropped if cursor.place is Place.DROPPED else first
            if cursor.place is Place.SLOT:
                return ring.at(cursor.index)
            unwrapped = head.value + (cursor.index + 1)
            return ring.at(ctx.call("wrap", head.range, unwrapped, literal(self.length)))

        return Vector(
            self.length, ctx.range, read, frozenset({head.name}), span=Span(ring, read, 0, head), slides=True
        )


class _Moving(Operator):
    """Equal to `Reduce`, at a cost that need not grow with the window."""

    def _reduction(self) -> Reduce:
        raise NotImplementedError

    def result(self, window: Value) -> Value:
        if not window.sliding and not window.range.is_point:
            raise GraphError("needs a window that fires on the same clock, or a function of such windows")
        return self._reduction().result(window)

    def reference(self, state: State, window: Array) -> Array:
        return self._reduction().reference(state, window)


class MovingSum(_Moving):
    kind = "moving_sum"

    @property
    def starts_from_input(self) -> bool:
        return True

    def _reduction(self) -> Reduce:
        return Reduce(how="sum")

    def result(self, window: Value) -> Value:
        total = super().result(window)
        (window.range - window.range).require_64_bits()
        return total

    def emit(self, ctx: EmitContext, window: Vector) -> Operand:
        if not window.slides:
            return self._reduction().emit(ctx, window)
        total = ctx.seeded(ctx.range, (ctx.first or ctx.element(window, Cursor(Place.FIRST))) * window.length)
        change = ctx.element(window, Cursor(Place.NEWEST)) - ctx.element(window, Cursor(Place.DROPPED))
        ctx.lines.append(assignment(total.value, total.value.plus(change, ctx.range)))
        return total.operand


class MovingExtreme(_Moving):
    """The window is searched only when the extreme has just left it."""

    kind = "moving_extreme"
    how: Extreme

    def _reduction(self) -> Reduce:
        return Reduce(how=self.how)

    def emit(self, ctx: EmitContext, window: Vector) -> Operand:
        if not window.slides:
            return self._reduction().emit(ctx, window)
        is_min = self.how == "min"
        extreme = ctx.member("", ctx.range, initial=ctx.range.high if is_min else ctx.range.low)
        newest = ctx.element(window, Cursor(Place.NEWEST))
        dropped = ctx.element(window, Cursor(Place.DROPPED))
        before, ctx.lines = ctx.lines, []
        found = self._reduction().emit(ctx, window)
        search, ctx.lines = ctx.lines, before
        ctx.render(
            extreme=extreme,
            newest=newest.to(extreme.ctype),
            is_new=newest.compared("<=" if is_min else ">=", extreme.value),
            has_left=dropped.compared("==", extreme.value),
            search=search,
            found=found.to(extreme.ctype),
        )
        return extreme.operand


class BlockReduce(Operator):
    """A reduction of the values so far in the current block of `length`. It needs no buffer.

    `Every` with the same period fires when a block is complete.
    """

    kind = "block_reduce"
    inlines_inputs = True
    how: Reduction
    length: Annotated[int, Field(ge=2, le=1 << 24)]

    def result(self, x: Value) -> Value:
        return Value(x.scalar() * Range(1, self.length) if self.how == "sum" else x.scalar())

    def reference(self, state: State, x: Array) -> Array:
        counts = state.get("count", 0) + np.arange(len(x))
        state["count"] = (counts[-1] + 1) % self.length
        return accumulate(state, self.how, x, counts % self.length == 0)

    def emit(self, ctx: EmitContext, x: Expr) -> Operand:
        empty = neutral(self.how, x.range)
        so_far = ctx.member("", ctx.range | Range.point(empty), initial=empty)
        ctx.reset_every(self.length, so_far, empty)
        ctx.lines.append(assignment(so_far.value, combined(ctx, self.how, so_far.value, x, so_far.range)))
        return so_far.value.within(ctx.range)
