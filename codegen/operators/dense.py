"""A matrix times a vector: a linear classifier, a projection or a layer of a network."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from codegen.c.context import EmitContext
from codegen.c.expression import literal
from codegen.c.storage import Operand, Vector
from codegen.operators._rows import Long, Rows, dot, dot_range, exact_product
from codegen.operators.base import MAX_LENGTH, Array, Operator, State, Value
from codegen.operators.scalar import Clamp
from codegen.ranges import INT8, INT16, INT32, UINT8, Range


class Dense(Operator):
    """`(weights x + offsets) >> shift`, clamped. Products are 16 x 16 bits, and their sum is exact in 32."""

    kind = "dense"
    weights: Rows
    offsets: Annotated[tuple[Long, ...], Field(max_length=MAX_LENGTH)]
    shift: Annotated[int, Field(ge=0, le=30)] = 0
    low: Long = -INT32.range.high
    high: Long = INT32.range.high

    @model_validator(mode="after")
    def _has_an_offset_a_row(self) -> Dense:
        if len(self.offsets) != len(self.weights):
            raise ValueError("needs an offset for each row of weights")
        return self

    def result(self, x: Value) -> Value:
        sums = dot_range(self.weights, x, self.offsets)
        return Value((sums >> self.shift).clamped(Range(self.low, self.high)), len(self.weights))

    def reference(self, state: State, x: Array) -> Array:
        sums = exact_product(x, np.array(self.weights).T) + np.array(self.offsets)
        return np.asarray(np.clip(sums >> self.shift, self.low, self.high))

    def emit(self, ctx: EmitContext, x: Vector) -> Operand:
        # Bytes take half the flash and no copy of the input, and a Cortex-M4 twice the time.
        in_bytes = x.range in UINT8.range and np.abs(self.weights).max() <= INT8.range.high
        values, result = ctx.array(x, UINT8 if in_bytes else INT16), ctx.result()
        ctype = INT8 if in_bytes else INT16
        if len(self.weights) == 1:
            offset, row = literal(self.offsets[0]), str(ctx.table("weights", self.weights[0], ctype=ctype))
        else:
            row = f"{ctx.table('weights', self.weights, 'A row for each result', ctype=ctype)}[i]"
            offset = ctx.table("offsets", self.offsets).at("i")
        total = dot(ctx, offset, str(values), row, x.length, ctype)
        total = total.within(dot_range(self.weights, Value(x.range, x.length), self.offsets))
        ctx.render(
            result=result,
            counter=Range(0, len(self.weights)).ctype,
            element=Clamp(low=self.low, high=self.high).emit(ctx, total >> self.shift).within(ctx.range),
        )
        return result.operand
