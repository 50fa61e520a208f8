"""Building vectors, and reducing them to scalars."""

from __future__ import annotations

import operator
from dataclasses import replace
from functools import reduce
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from codegen.c.context import EmitContext
from codegen.c.expression import Expr, assignment, literal, temporary_type, variable
from codegen.c.storage import Cursor, Operand, Place, Span, Vector
from codegen.c.templates import render
from codegen.errors import GraphError
from codegen.operators.base import Array, Length, Operator, State, Value
from codegen.ranges import FLAG, INT16, Range

Extreme = Literal["min", "max"]
Reduction = Literal["sum", "min", "max"]
UFUNCS: dict[str, np.ufunc] = {"sum": np.add, "min": np.minimum, "max": np.maximum}


def combined(ctx: EmitContext, how: Reduction, so_far: Expr, item: Expr, result: Range) -> Expr:
    """One step of a reduction, whose outcome the caller has proved to lie in `result`."""
    if how == "sum":
        return so_far.plus(item, result)
    if (so_far.range | item.range) in FLAG and (so_far.ctype.range | item.ctype.range) in INT16.range:
        return so_far.bitwise("|" if how == "max" else "&", item)
    return ctx.call(how, result, so_far, item)


def neutral(how: Reduction, values: Range) -> int:
    """Where a reduction of such values can start."""
    return {"sum": 0, "min": values.high, "max": values.low}[how]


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
        ctx.lines.append(f"{result.declaration};")
        for index, item in enumerate(items):
            ctx.lines.append(assignment(result.at(index), item))
            ctx.end_statement()
        return replace(result.vector, names=tuple(source.name for source in ctx.sources))


class Element(Operator):
    """The element at an index, counted from the first or oldest."""

    kind = "element"
    inlines_inputs = True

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
        whole, start = (vector.span.read, vector.span.start) if vector.span else (vector.read, 0)
        start += self.start

        def read(cursor: Cursor) -> Expr:
            return whole(Cursor(Place.POSITION, cursor.index * self.stride + start, cursor.lines))

        span = replace(vector.span, start=start) if vector.span and self.stride == 1 else None
        return Vector(self.length, ctx.range, read, span=span)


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
        start = neutral(self.how, vector.range)
        reached = ctx.range | Range.point(start)
        if vector.span is not None:
            return self._call(ctx, vector.span, vector.length, reached).within(ctx.range)
        result = ctx.local("", reached, ctype=temporary_type(reached))
        scan = ctx.scan(vector, ordered=False)
        update = combined(ctx, self.how, result.value, scan.item, result.range)
        ctx.lines += render(
            "operators/reduce.c.j2", result=result, start=literal(start), scan=scan, update=update
        ).splitlines()
        return result.value.within(ctx.range)

    def _call(self, ctx: EmitContext, span: Span, count: int, reached: Range) -> Expr:
        """Elements that lie side by side need no loop of their own."""
        array, total = span.array, temporary_type(reached)
        if span.head is None or count == array.length:
            name, arguments = "reduce", f"&{array}[{span.start}]" if span.start else str(array)
        else:
            name, arguments = "reduce_ring", f"{array}, {array.length}, {span.head} + {span.start + 1}u"
        wanted = f"{self.how} of {'ring ' if name == 'reduce_ring' else ''}{array.ctype.tag}"
        wanted += "" if total == temporary_type(array.ctype.range) else f" in {total.tag}"
        function = ctx.unit.shared_name((name, self.how, array.ctype, total), wanted)
        ctx.unit.define(
            render(f"helpers/{name}.c.j2", function=function, how=self.how, type=array.ctype, total=total)
        )
        return variable(f"{function}({arguments}, {count})", reached, total)


class ArgMax(Operator):
    """The index of the greatest element; of several, the first."""

    kind = "arg_max"

    def result(self, vector: Value) -> Value:
        return Value(Range(0, vector.vector() - 1))

    def reference(self, state: State, vector: Array) -> Array:
        return np.asarray(np.argmax(vector, axis=1), dtype=np.int64)

    def emit(self, ctx: EmitContext, vector: Vector) -> Operand:
        values, index = ctx.array(vector), Range(0, vector.length).ctype
        function = ctx.helper("arg_max", values.ctype, "" if index.bits == 8 else "long", index=index)
        return variable(f"{function}({values}, {vector.length})", ctx.range, index)
