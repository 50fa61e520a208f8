"""The logarithm to base two."""

from __future__ import annotations

import numpy as np

from codegen.c.context import EmitContext
from codegen.c.expression import Expr, variable
from codegen.errors import GraphError
from codegen.operators.base import Array, Elementwise
from codegen.ranges import INT16, INT64, UINT32, Range, narrowest

FRACTION_BITS = 8


class Log2(Elementwise):
    """In counts of 1/256, never above the true value and less than 1.03 counts below it.

    The top 16 bits of the input are squared once for each bit of the fraction. Powers of two are exact.
    """

    kind = "log2"

    def bounds(self, x: Range) -> Range:
        if x.low < 1:
            raise GraphError(f"its input ({x}) could be zero or negative")
        return Range((x.low.bit_length() - 1) << FRACTION_BITS, (x.high.bit_length() << FRACTION_BITS) - 1)

    def apply(self, x: Array) -> Array:
        result = np.searchsorted(1 << np.arange(63), x, side="right").astype(np.int64) - 1
        mantissa = x >> np.maximum(result - 15, 0) << np.maximum(15 - result, 0)
        for _ in range(FRACTION_BITS):
            square = mantissa * mantissa
            bit = square >> 31
            result, mantissa = 2 * result + bit, square >> (15 + bit)
        return result

    def expression(self, ctx: EmitContext, x: Expr) -> Expr:
        ctype = narrowest(x.range, (UINT32, INT64))
        function = ctx.helper("log2", ctype, bits=FRACTION_BITS)
        return variable(f"{function}({x.to(ctype)})", ctx.range, INT16)
