"""Windows over a stream, and reductions that are kept up to date as a window slides."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from codegen.c.context import EmitContext
from codegen.c.expression import Binding, Expr, literal
from codegen.c.storage import Cursor, Operand, Place, Vector
from codegen.errors import GraphError
from codegen.operators.base import MAX_LENGTH, Array, Operator, State, Value
from codegen.operators.recurrences import accumulate
from codegen.operators.vector import Extreme, Reduce, Reduction, combined
from codegen.ranges import Range


class Window(Operator):
    """The last `length` values, oldest first. It starts full of the first value."""

    kind = "window"
    length: Annotated[int, Field(ge=2, le=MAX_LENGTH)]

    def result(self, x: Value) -> Value:
        return Value(x.scalar(), self.length, sliding=True)

    def reference(self, state: State, x: Array) -> Array:
        history = np.concatenate([state.get("history", np.full(self.length - 1, x[0])), x])
        state["history"] = history[len(x) :]
        return sliding_window_view(history, self.length)

    def emit(self, ctx: EmitContext, x: Expr) -> Vector:
        ring, head = ctx.member("", ctx.range, self.length), ctx.phase(self.length)
        dropped = ctx.local("dropped", ctx.range)
        ctx.optional.append(dropped)
        ctx.render(
            ring=ring,
            head=head,
            x=x.to(ring.ctype),
            dropped=dropped,
            started=ctx.started(),
            fill=ctx.helper("fill", ring.ctype),
        )

        def read(cursor: Cursor) -> Expr:
            is_last = cursor.place is Place.POSITION and cursor.index.range == Range.point(self.length - 1)
            if cursor.place is Place.NEWEST or is_last:
                return x if x.text.isidentifier() else ring.at(head.value)
            if cursor.place is Place.DROPPED:
                return dropped.value
            if cursor.place is Place.SLOT:
                return ring.at(cursor.index)
            unwrapped = head.value + (cursor.index + 1)
            return ring.at(ctx.call("wrap", head.range, unwrapped, literal(self.length)))

        return Vector(self.length, ctx.range, read, frozenset({head.name}))


class _Moving(Operator):
    """Equal to `Reduce`, at a cost that need not grow with the window."""

    def _reduction(self) -> Reduce:
        raise NotImplementedError

    def result(self, window: Value) -> Value:
        if not window.sliding:
            raise GraphError("needs a window that fires on the same clock, or a function of such windows")
        return self._reduction().result(window)

    def reference(self, state: State, window: Array) -> Array:
        return self._reduction().reference(state, window)


class MovingSum(_Moving):
    kind = "moving_sum"

    def _reduction(self) -> Reduce:
        return Reduce(how="sum")

    def result(self, window: Value) -> Value:
        total = super().result(window)
        (window.range - window.range).require_64_bits()
        return total

    def emit(self, ctx: EmitContext, window: Vector) -> Operand:
        total = ctx.member("", ctx.range)
        newest = ctx.element(window, Cursor(Place.NEWEST))
        if newest.binding < Binding.ATOM or "(" in newest.text:
            newest = ctx.constant("newest", newest)
        change = newest - ctx.element(window, Cursor(Place.DROPPED))
        ctx.render(
            total=total,
            started=ctx.started(),
            first=newest * window.length,
            update=total.value.plus(change, ctx.range),
        )
        return total.operand


class MovingExtreme(_Moving):
    """The window is searched only when the extreme has just left it."""

    kind = "moving_extreme"
    how: Extreme

    def _reduction(self) -> Reduce:
        return Reduce(how=self.how)

    def emit(self, ctx: EmitContext, window: Vector) -> Operand:
        is_min = self.how == "min"
        extreme = ctx.member("", ctx.range, initial=ctx.range.high if is_min else ctx.range.low)
        newest = ctx.element(window, Cursor(Place.NEWEST))
        dropped = ctx.element(window, Cursor(Place.DROPPED))
        found, scan = ctx.local("found", ctx.range), ctx.scan(window, ordered=False)
        ctx.render(
            extreme=extreme,
            newest=newest.to(extreme.ctype),
            is_new=newest.compared("<=" if is_min else ">=", extreme.value),
            has_left=dropped.compared("==", extreme.value),
            found=found,
            scan=scan,
            update=combined(ctx, self.how, found.value, scan.item, ctx.range),
        )
        return extreme.operand


class BlockReduce(Operator):
    """A reduction of the values so far in the current block of `length`. It needs no buffer.

    `Every` with the same period fires when a block is complete.
    """

    kind = "block_reduce"
    how: Reduction
    length: Annotated[int, Field(ge=2, le=1 << 24)]

    def result(self, x: Value) -> Value:
        return Value(x.scalar() * Range(1, self.length) if self.how == "sum" else x.scalar())

    def reference(self, state: State, x: Array) -> Array:
        counts = state.get("count", 0) + np.arange(len(x))
        state["count"] = (counts[-1] + 1) % self.length
        return accumulate(state, self.how, x, counts % self.length == 0)

    def emit(self, ctx: EmitContext, x: Expr) -> Operand:
        so_far = ctx.member("", ctx.range)
        continues = ctx.phase(self.length).value
        ctx.render(
            so_far=so_far, update=continues.select(combined(ctx, self.how, so_far.value, x, ctx.range), x)
        )
        return so_far.operand
