"""Building vectors, and reducing them to scalars."""

from __future__ import annotations

import operator
from functools import reduce
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from codegen.c.context import EmitContext
from codegen.c.expression import Expr, literal, temporary_type
from codegen.c.storage import Cursor, Operand, Place, Vector
from codegen.errors import GraphError
from codegen.operators.base import Array, Length, Operator, State, Value
from codegen.ranges import Range

Extreme = Literal["min", "max"]
Reduction = Literal["sum", "min", "max"]
UFUNCS: dict[str, np.ufunc] = {"sum": np.add, "min": np.minimum, "max": np.maximum}


def combined(ctx: EmitContext, how: Reduction, so_far: Expr, item: Expr, result: Range) -> Expr:
    """One step of a reduction, whose outcome the caller has proved to lie in `result`."""
    if how == "sum":
        return so_far.plus(item, result)
    return ctx.call(how, result, so_far, item)


class Pack(Operator):
    """A vector of its scalar inputs."""

    kind = "pack"
    inlines_inputs = True

    def result(self, first: Value, *others: Value) -> Value:
        return Value(reduce(operator.or_, (value.scalar() for value in (first, *others))), 1 + len(others))

    def reference(self, state: State, *items: Array) -> Array:
        return np.stack(items, axis=1)

    def emit(self, ctx: EmitContext, *items: Expr) -> Operand:
        ctype = temporary_type(ctx.range) if ctx.plain_ints else None
        result = ctx.local("", ctx.range, ctx.length, ctype)
        ctx.render(result=result, items=[item.to(result.ctype) for item in items])
        return result.operand


class Element(Operator):
    """The element at an index, counted from the first or oldest."""

    kind = "element"

    def result(self, vector: Value, index: Value) -> Value:
        if index.scalar() not in Range(0, vector.vector() - 1):
            raise GraphError(f"its index ({index.range}) could lie outside a vector of {vector.length}")
        return Value(vector.range)

    def reference(self, state: State, vector: Array, index: Array) -> Array:
        return vector[np.arange(len(index)), index]

    def emit(self, ctx: EmitContext, vector: Vector, index: Expr) -> Expr:
        return ctx.element(vector, Cursor(Place.POSITION, index))


class Slice(Operator):
    """`length` elements from `start`, `stride` apart. Nothing is copied."""

    kind = "slice"
    start: Annotated[int, Field(ge=0)]
    length: Length
    stride: Length = 1

    def result(self, vector: Value) -> Value:
        if self.start + (self.length - 1) * self.stride >= vector.vector():
            raise GraphError(f"reaches past the end of a vector of {vector.length}")
        return Value(vector.range, self.length)

    def reference(self, state: State, vector: Array) -> Array:
        return vector[:, self.start :: self.stride][:, : self.length]

    def emit(self, ctx: EmitContext, vector: Vector) -> Vector:
        def read(cursor: Cursor) -> Expr:
            return vector.read(Cursor(Place.POSITION, cursor.index * self.stride + self.start, cursor.lines))

        return Vector(self.length, ctx.range, read)


class Reduce(Operator):
    """The sum, least or greatest of a vector's elements."""

    kind = "reduce"
    how: Reduction

    def result(self, vector: Value) -> Value:
        length = vector.vector()
        return Value(vector.range * length if self.how == "sum" else vector.range)

    def reference(self, state: State, vector: Array) -> Array:
        return np.asarray(UFUNCS[self.how].reduce(vector, axis=1))

    def emit(self, ctx: EmitContext, vector: Vector) -> Expr:
        start = {"sum": 0, "min": vector.range.high, "max": vector.range.low}[self.how]
        reached = ctx.range | Range.point(start)
        result = ctx.local("", reached, ctype=temporary_type(reached))
        scan = ctx.scan(vector, ordered=False)
        update = combined(ctx, self.how, result.value, scan.item, result.range)
        ctx.render(result=result, start=literal(start), scan=scan, update=update)
        return result.value.within(ctx.range)


class ArgMax(Operator):
    """The index of the greatest element; of several, the first."""

    kind = "arg_max"

    def result(self, vector: Value) -> Value:
        return Value(Range(0, vector.vector() - 1))

    def reference(self, state: State, vector: Array) -> Array:
        return np.asarray(np.argmax(vector, axis=1), dtype=np.int64)

    def emit(self, ctx: EmitContext, vector: Vector) -> Operand:
        values, result = ctx.array(vector), ctx.result()
        ctx.render(result=result, values=values, counter=Range(0, vector.length).ctype)
        return result.operand
