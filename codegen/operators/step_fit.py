"""The least-squares fit of a step, a bounded drift and an offset to a vector."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from pydantic import Field

from codegen.c.context import EmitContext
from codegen.c.storage import Operand, Vector
from codegen.errors import GraphError
from codegen.operators.base import Array, Operator, State, Value
from codegen.ranges import INT16, INT32, UINT8, Range

FULL_STEP = 128
MAX_POINTS = 32
LARGEST_VALUE = 8191
LARGEST_SIZE = 32767

_Shape = Annotated[
    tuple[Annotated[int, Field(ge=0, le=FULL_STEP)], ...], Field(min_length=4, max_length=MAX_POINTS)
]


class StepFit(Operator):
    """Fits `FULL_STEP * y[i] = size * shape[i] + drift * (2i - n + 1) + offset` for each shape.

    Gives the best shape's index (of equals, the first), its size, its drift, and the mean square of what is
    left over. The drift is truncated towards zero and bounded by `max_drift`; then the size is fitted again,
    truncated likewise; the squared error of those two integers is exact.

    The limits on length and values keep the largest product, in the drift's numerator, below 2^60.
    """

    kind = "step_fit"
    shapes: Annotated[tuple[_Shape, ...], Field(min_length=1, max_length=255)]
    max_drift: Annotated[int, Field(ge=0, le=LARGEST_SIZE)]

    def result(self, y: Value) -> Value:
        length = y.vector()
        if y.range.magnitude > LARGEST_VALUE:
            raise GraphError(f"its values ({y.range}) must not be larger than {LARGEST_VALUE}")
        if any(len(shape) != length for shape in self.shapes):
            raise GraphError(f"its shapes must have {length} elements, like its input")
        if not self._moments()[:, 3].all():
            raise GraphError("a shape is a straight line, which cannot be told from drift")
        return Value(Range(-LARGEST_SIZE, INT32.range.high), 4)

    def reference(self, state: State, y: Array) -> Array:
        shapes, length = np.array(self.shapes, dtype=np.int64), y.shape[1]
        time = 2 * np.arange(length) - length + 1
        shape_sum, ee, et, determinant = self._moments().T
        # Every second moment is `length` times that about the mean, so it is an integer.
        total = y.sum(axis=1, keepdims=True)
        yy = length * (y * y).sum(axis=1, keepdims=True) - total**2
        ty = FULL_STEP * length * (y @ time)[:, np.newaxis]
        ey = FULL_STEP * (length * (y @ shapes.T) - total * shape_sum)
        drift = _quotient(ee * ty - et * ey, determinant).clip(-self.max_drift, self.max_drift)
        size = _quotient(ey - drift * et, ee).clip(-LARGEST_SIZE, LARGEST_SIZE)
        error = FULL_STEP**2 * yy + size * (size * ee + 2 * (drift * et - ey))
        error += drift * (drift * self._time_moment - 2 * ty)
        rows, best = np.arange(len(y)), error.argmin(axis=1)
        left_over = np.minimum(error[rows, best] // (FULL_STEP * length) ** 2, INT32.range.high)
        return np.stack([best, size[rows, best], drift[rows, best], left_over], axis=1)

    def emit(self, ctx: EmitContext, y: Vector) -> Operand:
        values, result = ctx.array(y, INT16), ctx.result()
        ctx.render(
            function=ctx.function("fit_step"),
            shapes=ctx.table("shapes", self.shapes, "The steps to try", ctype=UINT8),
            moments=ctx.table(
                "moments",
                self._moments()[:, :3],
                "Of each: its sum, and its moments with itself and with time",
                ctype=INT32,
            ),
            values=values,
            result=result,
            length=y.length,
            count=len(self.shapes),
            time_moment=self._time_moment,
            full=FULL_STEP,
            max_drift=self.max_drift,
            largest=LARGEST_SIZE,
            error_unit=(FULL_STEP * y.length) ** 2,
            bounded=ctx.function("bounded"),
        )
        return result.operand

    @property
    def _time_moment(self) -> int:
        length = len(self.shapes[0])
        return length**2 * (length**2 - 1) // 3

    def _moments(self) -> Array:
        shapes = np.array(self.shapes, dtype=np.int64)
        length, totals = shapes.shape[1], shapes.sum(axis=1)
        own = length * (shapes**2).sum(axis=1) - totals**2
        with_time = length * (shapes @ (2 * np.arange(length) - length + 1))
        return np.stack([totals, own, with_time, own * self._time_moment - with_time**2], axis=1)


def _quotient(a: Array, positive: Array) -> Array:
    return np.asarray(np.sign(a) * (np.abs(a) // positive))
