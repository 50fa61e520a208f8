"""A short window that is kept in order."""

from __future__ import annotations

from codegen.c.context import EmitContext
from codegen.c.expression import Expr
from codegen.c.storage import Vector
from codegen.operators.base import Value
from codegen.operators.window import Window


class History(Window):
    """Equal to `Window`, but each firing moves every element, so reading needs no ring arithmetic.

    That makes less code where it fires seldom and is read in many places.
    """

    kind = "history"

    def result(self, x: Value) -> Value:
        return Value(x.scalar(), self.length)

    def emit(self, ctx: EmitContext, x: Expr) -> Vector:
        values = ctx.seeded(ctx.range, ctx.first or x, self.length)
        ctx.lines.append(
            f"{ctx.helper('push', values.ctype)}({values}, {self.length}, {x.to(values.ctype)});"
        )
        return values.vector
