"""One level of a discrete wavelet transform."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from pydantic import Field

from codegen.c.context import EmitContext
from codegen.c.expression import literal
from codegen.c.storage import Operand, Vector
from codegen.errors import GraphError
from codegen.operators._rows import Word, dot, dot_range
from codegen.operators.base import Array, Operator, State, Value
from codegen.ranges import INT16, Range


class WaveletStep(Operator):
    """`y[i] = sum(taps[j] x[2i + j]) >> shift`, rounded with ties upwards, wherever all taps lie inside x.

    Low-pass taps give the approximation, and high-pass taps the detail. The sum is exact in 32 bits.
    """

    kind = "wavelet_step"
    taps: Annotated[tuple[Word, ...], Field(min_length=2, max_length=64)]
    shift: Annotated[int, Field(ge=0, le=30)]

    def result(self, x: Value) -> Value:
        if x.vector() < len(self.taps):
            raise GraphError(f"needs at least {len(self.taps)} elements, not {x.length}")
        return Value(self._sums(x.range) >> self.shift, (x.vector() - len(self.taps)) // 2 + 1)

    def reference(self, state: State, x: Array) -> Array:
        stretches = np.lib.stride_tricks.sliding_window_view(x, len(self.taps), axis=1)[:, ::2]
        return np.asarray((stretches @ np.array(self.taps) + self._half) >> self.shift)

    def emit(self, ctx: EmitContext, x: Vector) -> Operand:
        values, result = ctx.array(x, INT16), ctx.result()
        taps = ctx.table("taps", self.taps, ctype=INT16)
        total = dot(ctx, literal(self._half), f"&{values}[2 * i]", str(taps), len(self.taps))
        element = total.within(self._sums(x.range)) >> self.shift
        ctx.render(result=result, counter=Range(0, result.length or 0).ctype, element=element)
        return result.operand

    @property
    def _half(self) -> int:
        return 1 << self.shift >> 1

    def _sums(self, x: Range) -> Range:
        return dot_range((self.taps,), Value(x, len(self.taps)), self._half)
