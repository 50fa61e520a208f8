"""Arithmetic. Every result is exact unless its operator says how it rounds."""

from __future__ import annotations

import math
import operator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from codegen.c.context import EmitContext
from codegen.c.expression import INT, Expr, literal, temporary_type, variable
from codegen.errors import GraphError
from codegen.operators.base import MAX_LENGTH, Array, Elementwise, Int
from codegen.ranges import FLAG, INT32, INT64, UINT8, UINT16, UINT32, CType, Range, narrowest

_UINT64 = CType("uint64_t", 64, signed=False)


class Add(Elementwise):
    kind = "add"

    def bounds(self, a: Range, b: Range) -> Range:
        return a + b

    def apply(self, a: Array, b: Array) -> Array:
        return a + b

    def expression(self, ctx: EmitContext, a: Expr, b: Expr) -> Expr:
        return a + b


class Subtract(Elementwise):
    kind = "subtract"

    def bounds(self, a: Range, b: Range) -> Range:
        return a - b

    def apply(self, a: Array, b: Array) -> Array:
        return a - b

    def expression(self, ctx: EmitContext, a: Expr, b: Expr) -> Expr:
        if a.range == Range.point(1) and b.range == FLAG:
            return b.compared("==", 0)
        return -b if a.range == Range.point(0) else a - b


class Multiply(Elementwise):
    kind = "multiply"

    def bounds(self, a: Range, b: Range) -> Range:
        return a * b

    def apply(self, a: Array, b: Array) -> Array:
        return a * b

    def expression(self, ctx: EmitContext, a: Expr, b: Expr) -> Expr:
        return a * b


class Square(Elementwise):
    """Apart from `Multiply` because its range is never negative."""

    kind = "square"
    repeats_inputs = True

    def bounds(self, x: Range) -> Range:
        return x.squared()

    def apply(self, x: Array) -> Array:
        return x * x

    def expression(self, ctx: EmitContext, x: Expr) -> Expr:
        return x.times(x, ctx.range)


class Absolute(Elementwise):
    kind = "absolute"

    def bounds(self, x: Range) -> Range:
        return abs(x)

    def apply(self, x: Array) -> Array:
        return np.abs(x)

    def expression(self, ctx: EmitContext, x: Expr) -> Expr:
        if x.range.low >= 0:
            return x
        ctype = narrowest(x.range | ctx.range, (INT, INT32, INT64))
        return variable(f"{ctx.helper('abs', ctype)}({x.to(ctype)})", ctx.range, ctype)


class ShiftRight(Elementwise):
    """Division by a power of two, rounded towards minus infinity."""

    kind = "shift_right"
    bits: Annotated[int, Field(ge=1, le=62)]

    def bounds(self, x: Range) -> Range:
        return x >> self.bits

    def apply(self, x: Array) -> Array:
        return x >> self.bits

    def expression(self, ctx: EmitContext, x: Expr) -> Expr:
        return x >> self.bits


class Divide(Elementwise):
    """The quotient, truncated towards zero. The divisor's range must exclude zero."""

    kind = "divide"

    def bounds(self, a: Range, b: Range) -> Range:
        return a.divided_by(b)

    def apply(self, a: Array, b: Array) -> Array:
        return np.asarray(np.sign(a) * np.sign(b) * (np.abs(a) // np.abs(b)))

    def expression(self, ctx: EmitContext, a: Expr, b: Expr) -> Expr:
        return a.divided_by(b)


class Remainder(Elementwise):
    """What `Divide` leaves over. It has the sign of the dividend."""

    kind = "remainder"

    def bounds(self, a: Range, b: Range) -> Range:
        if a.divided_by(b) == Range.point(0):
            return a
        largest = b.magnitude - 1
        return (a | Range.point(0)).clamped(Range(-largest, largest))

    def apply(self, a: Array, b: Array) -> Array:
        return np.fmod(a, b)

    def expression(self, ctx: EmitContext, a: Expr, b: Expr) -> Expr:
        return a.remainder(b, ctx.range)


class SquareRoot(Elementwise):
    """Rounded down."""

    kind = "square_root"

    def bounds(self, x: Range) -> Range:
        if x.low < 0:
            raise GraphError(f"its input ({x}) could be negative")
        return Range(math.isqrt(x.low), math.isqrt(x.high))

    def apply(self, x: Array) -> Array:
        # The float root is within one of the answer. Dividing instead of squaring cannot overflow.
        root: Array = np.sqrt(x).astype(np.int64)
        root -= root > x // np.maximum(root, 1)
        root += root + 1 <= x // (root + 1)
        return root

    def expression(self, ctx: EmitContext, x: Expr) -> Expr:
        ctype = narrowest(x.range, (UINT16, UINT32, _UINT64))
        returned = UINT32 if ctype == _UINT64 else UINT16
        function = ctx.helper("square_root", ctype, returned=returned, top_bit=ctype.bits - 2)
        return variable(f"{function}({x.to(ctype)})", ctx.range, returned)


class Minimum(Elementwise):
    kind = "minimum"

    def bounds(self, a: Range, b: Range) -> Range:
        return Range(min(a.low, b.low), min(a.high, b.high))

    def apply(self, a: Array, b: Array) -> Array:
        return np.minimum(a, b)

    def expression(self, ctx: EmitContext, a: Expr, b: Expr) -> Expr:
        return a.logical("&&", b) if a.range == b.range == FLAG else ctx.call("min", ctx.range, a, b)


class Maximum(Elementwise):
    kind = "maximum"

    def bounds(self, a: Range, b: Range) -> Range:
        return Range(max(a.low, b.low), max(a.high, b.high))

    def apply(self, a: Array, b: Array) -> Array:
        return np.maximum(a, b)

    def expression(self, ctx: EmitContext, a: Expr, b: Expr) -> Expr:
        return a.logical("||", b) if a.range == b.range == FLAG else ctx.call("max", ctx.range, a, b)


class Clamp(Elementwise):
    kind = "clamp"
    low: Int
    high: Int

    def bounds(self, x: Range) -> Range:
        return x.clamped(Range(self.low, self.high))

    def apply(self, x: Array) -> Array:
        return np.clip(x, self.low, self.high)

    def expression(self, ctx: EmitContext, x: Expr) -> Expr:
        result, low, high = self.bounds(x.range), literal(self.low), literal(self.high)
        below, above = x.range.low < self.low, x.range.high > self.high
        if above and not below and result == FLAG and x.range.low == 0:
            return x.compared("!=", 0)
        if above and (saturated := self._saturation(ctx, x)):
            return saturated
        if below and above:
            return ctx.call("clamp", result, x, low, high)
        if below:
            return ctx.call("max", result, x, low)
        return ctx.call("min", result, x, high) if above else x

    def _saturation(self, ctx: EmitContext, x: Expr) -> Expr | None:
        """A clamp to a whole number of bits is one instruction on a Cortex-M4."""
        ctype, below = temporary_type(x.range), x.range.low < self.low
        low = self.low if below else 0 if x.range.low >= 0 else -self.high - 1
        bits = (self.high - low).bit_length()
        fills_its_bits = self.high - low + 1 == 1 << bits and low in (0, -self.high - 1)
        if ctype not in (UINT8, INT, INT32) or not bits or not fills_its_bits or (x.range.low < low) != below:
            return None
        variant = f"to_{'i' if low else 'u'}{bits}" if below else f"at_{self.high}{'_signed' if low else ''}"
        function = ctx.helper("saturate", ctype, variant, low=low, high=self.high, bits=bits, below=below)
        return variable(f"{function}({x.to(ctype)})", self.bounds(x.range), ctype)


_RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
Relation = Literal["<", "<=", ">", ">=", "==", "!="]


class Compare(Elementwise):
    """1 where the relation holds, else 0."""

    kind = "compare"
    relation: Relation

    def bounds(self, a: Range, b: Range) -> Range:
        gap = a - b
        telling = {gap.low, gap.high, *([0] if 0 in gap else [])}
        return Range.spanning(_RELATIONS[self.relation](difference, 0) for difference in telling)

    def apply(self, a: Array, b: Array) -> Array:
        return np.asarray(_RELATIONS[self.relation](a, b), dtype=np.int64)

    def expression(self, ctx: EmitContext, a: Expr, b: Expr) -> Expr:
        if a.text == b.text:
            return literal(_RELATIONS[self.relation](0, 0))
        return a.compared(self.relation, b)


class Select(Elementwise):
    """The second input where the first is not zero, else the third."""

    kind = "select"

    def bounds(self, condition: Range, chosen: Range, otherwise: Range) -> Range:
        return chosen | otherwise

    def apply(self, condition: Array, chosen: Array, otherwise: Array) -> Array:
        return np.where(condition != 0, chosen, otherwise)

    def expression(self, ctx: EmitContext, condition: Expr, chosen: Expr, otherwise: Expr) -> Expr:
        if chosen.range == FLAG and otherwise.range == Range.point(0):
            return condition.logical("&&", chosen)
        return condition.select(chosen, otherwise)


class Lookup(Elementwise):
    """An entry of a constant table. The index must be known to lie inside it."""

    kind = "lookup"
    table: Annotated[tuple[Int, ...], Field(min_length=1, max_length=MAX_LENGTH)]

    def bounds(self, index: Range) -> Range:
        if index not in Range(0, len(self.table) - 1):
            raise GraphError(f"its index ({index}) could lie outside the table of {len(self.table)}")
        return Range.spanning(self.table[index.low : index.high + 1])

    def apply(self, index: Array) -> Array:
        return np.array(self.table, dtype=np.int64)[index]

    def expression(self, ctx: EmitContext, index: Expr) -> Expr:
        return ctx.table("table", self.table, ctx.quantity.per_count).at(index)
