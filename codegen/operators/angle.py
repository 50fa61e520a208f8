"""The angle of a vector."""

from __future__ import annotations

import numpy as np

from codegen.c.context import EmitContext
from codegen.c.expression import Expr, variable
from codegen.operators.base import Array, Elementwise
from codegen.ranges import INT16, INT32, INT64, Range, narrowest

COUNTS_PER_DEGREE = 128
_RIGHT_ANGLE = 90 * COUNTS_PER_DEGREE
# atan(r) = r (a - r^2 (b - r^2 (c - r^2 d))) in 1/1024 degree: the minimax fit that is exact at r = 1.
_TERMS = (58620, 18796, 8466, 2210)


class Atan2(Elementwise):
    """The angle of (x, y) from the x axis in 1/128 degree, from -180 to 180 and within 0.015 degree.

    Its inputs are y, then x. Multiples of 45 degrees are exact, and the angle of (0, 0) is 0.
    """

    kind = "atan2"

    def bounds(self, y: Range, x: Range) -> Range:
        widest = _RIGHT_ANGLE if x.low >= 0 else 2 * _RIGHT_ANGLE
        return Range(-widest if y.low < 0 else 0, widest)

    def apply(self, y: Array, x: Array) -> Array:
        small, large = np.minimum(np.abs(y), np.abs(x)), np.maximum(np.abs(y), np.abs(x))
        while (excess := large > 0xFFFF).any():
            small, large = small >> excess, large >> excess
        ratio = (small << 15) // np.maximum(large, 1)
        square, series = ratio * ratio >> 15, np.zeros_like(ratio)
        for term in reversed(_TERMS):
            series = term - (series * square >> 15)
        angle = (series * ratio + (1 << 17)) >> 18
        angle = np.where(np.abs(y) > np.abs(x), _RIGHT_ANGLE - angle, angle)
        angle = np.where(x < 0, 2 * _RIGHT_ANGLE - angle, angle)
        return np.asarray(np.where(y < 0, -angle, angle))

    def expression(self, ctx: EmitContext, y: Expr, x: Expr) -> Expr:
        ctype = narrowest(abs(y.range) | abs(x.range), (INT32, INT64))
        function = ctx.helper(
            "atan2", ctype, terms=_TERMS, right_angle=_RIGHT_ANGLE, straight_angle=2 * _RIGHT_ANGLE
        )
        return variable(f"{function}({y.to(ctype)}, {x.to(ctype)})", ctx.range, INT16)
