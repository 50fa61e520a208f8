"""Vectors made of columns: the recent ones of a stream, or those of several vectors side by side."""

from __future__ import annotations

import itertools
import operator
from functools import reduce
from typing import Annotated

import numpy as np
from pydantic import Field

from codegen.c.context import EmitContext
from codegen.c.storage import Operand, Vector
from codegen.errors import GraphError
from codegen.operators.base import MAX_LENGTH, Array, Length, Operator, State, Value


class Columns(Operator):
    """The last `count` vectors end to end, oldest first. It starts full of the first.

    With a `step` that holds on every `step`-th firing, for readers behind such a gate. The columns then move
    up only once in as many firings, and a place that is yet to be filled keeps the column that it had.
    """

    kind = "columns"
    count: Annotated[int, Field(ge=2, le=MAX_LENGTH)]
    step: Length = 1

    def result(self, x: Value) -> Value:
        if self.step > self.count:
            raise GraphError("its step is more than its count")
        return Value(x.range, self.count * x.vector())

    def reference(self, state: State, x: Array) -> Array:
        history = np.concatenate([state.get("history", np.repeat(x[:1], self.count, axis=0)), x])
        firings = np.arange(len(x))[:, None]
        phases = (state.get("phase", 0) + firings) % self.step
        state["history"], state["phase"] = history[len(x) :], int(phases[-1, 0]) + 1
        ahead = np.arange(self.step - self.count, self.step) - phases
        places = self.count + firings + ahead - self.step * (ahead > 0)
        return np.asarray(history[places]).reshape(len(x), -1)

    def emit(self, ctx: EmitContext, x: Vector) -> Operand:
        kept = ctx.member("", ctx.range, ctx.length)
        ctx.render(
            move=ctx.helper("move", kept.ctype),
            function=ctx.function(f"{ctx.name} push"),
            kept=kept,
            column=ctx.array(x, kept.ctype),
            moved=self.step * x.length,
            older=(self.count - self.step) * x.length,
            started=ctx.started(),
            phase=self.step > 1 and ctx.phase(self.step),
        )
        return kept.operand


class Join(Operator):
    """`count` columns, each with `widths` elements of each input in turn.

    An input of just one column serves for them all. Joining one vector stores it, so that its
    readers need not each work it out.
    """

    kind = "join"
    widths: Annotated[tuple[Length, ...], Field(min_length=1, max_length=MAX_LENGTH)]
    count: Length = 1

    def result(self, *parts: Value) -> Value:
        if len(parts) != len(self.widths):
            raise GraphError("needs a width for each input")
        for part, width in zip(parts, self.widths, strict=True):
            if part.vector() != width:
                part.vector(width * self.count)
        return Value(reduce(operator.or_, (part.range for part in parts)), self.count * sum(self.widths))

    def reference(self, state: State, *parts: Array) -> Array:
        columns = [
            np.broadcast_to(part.reshape(len(part), -1, width), (len(part), self.count, width))
            for part, width in zip(parts, self.widths, strict=True)
        ]
        return np.concatenate(columns, axis=2).reshape(len(parts[0]), -1)

    def emit(self, ctx: EmitContext, *parts: Vector) -> Operand:
        if len(parts) == 1 and parts[0].length == ctx.length:
            return ctx.array(parts[0]).operand
        result = ctx.result()
        ctx.lines.append(f"{result.declaration};")
        for part, width, start in zip(
            parts, self.widths, itertools.accumulate((0, *self.widths)), strict=False
        ):
            if self.count == 1:
                ctx.copy(part, result, start)
                continue
            ctx.render(
                place=ctx.helper("place_columns", result.ctype),
                part=ctx.array(part, result.ctype),
                result=result,
                start=start,
                sizes=(self.count, width, sum(self.widths), 0 if part.length == width else width),
            )
        return result.operand
