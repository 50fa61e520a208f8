"""Layers that slide along time. Their vectors hold columns of channels, oldest first."""

from __future__ import annotations

from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from codegen.c.context import EmitContext
from codegen.c.expression import literal, temporary_type, variable
from codegen.c.storage import Operand, Vector
from codegen.errors import GraphError
from codegen.operators._matrix import Matrix
from codegen.operators._rows import in_batches, require
from codegen.operators.base import MAX_LENGTH, Array, Length, Operator, State, Value
from codegen.operators.vector import UFUNCS, combined
from codegen.ranges import INT16, Range
from codegen.record import Record


class Taps(Record):
    """Column t of `length` reads the columns `start + t * stride + k * dilation`, for each k of `kernel`.

    Those that the input does not have are padding.
    """

    length: Length = 1
    kernel: Length = 1
    stride: Length = 1
    dilation: Length = 1
    start: Annotated[int, Field(ge=-MAX_LENGTH, le=MAX_LENGTH)] = 0

    @property
    def span(self) -> int:
        return (self.kernel - 1) * self.dilation + 1

    def reads(self, columns: range | None = None) -> range:
        """From the first to the last column that these read."""
        first, last = (0, self.length - 1) if columns is None else (columns[0], columns[-1])
        return range(self.start + first * self.stride, self.start + last * self.stride + self.span)

    def is_padded(self, columns: int) -> bool:
        return self.start < 0 or self.reads().stop > columns

    def counts(self, columns: int) -> Array:
        """How many taps of each column fall on the input."""
        firsts = self.start + np.arange(self.length) * self.stride
        before, within = (np.clip(-((firsts - end) // self.dilation), 0, self.kernel) for end in (0, columns))
        return np.asarray(within - before)

    def gather(self, x: NDArray[Any], padding: float = 0) -> NDArray[Any]:
        """From rows x columns x channels to rows x length x kernel x channels."""
        places = (
            self.start
            + np.arange(self.length)[:, None] * self.stride
            + np.arange(self.kernel) * self.dilation
        )
        gathered = x.take(places, axis=1, mode="clip")
        gathered[:, (places < 0) | (places >= x.shape[1])] = padding
        return gathered


class _Sliding(Operator):
    channels: Length  # in a column of the input
    taps: Taps

    def _columns(self, length: int) -> int:
        if length % self.channels:
            raise GraphError(f"its input of {length} elements is not whole columns of {self.channels}")
        require("a column's index", Range(0, len(self.taps.reads()) + abs(self.taps.start)), INT16.range)
        return length // self.channels

    def _seen(self, x: Value | Vector) -> Range:
        """With the zeros of padding."""
        is_padded = self.taps.is_padded(self._columns(x.length or 1))
        return x.range | Range.point(0) if is_padded else x.range

    def _in_batches(self, function: Any, x: Array, padding: int = 0) -> Array:
        def batch(rows: Array) -> Array:
            gathered = self.taps.gather(rows.reshape(len(rows), -1, self.channels), padding)
            return np.asarray(function(gathered)).reshape(len(rows), -1)

        return in_batches(batch, x, self.taps.length * self.taps.kernel * self.channels)

    def _layout(self, x: Vector) -> dict[str, object]:
        """For templates, whose loops count `t` through the result's columns and `k` through the kernel."""
        taps, columns = self.taps, self._columns(x.length)
        terms = [
            name if step == 1 else f"{step} * {name}"
            for name, step, count in (("t", taps.stride, taps.length), ("k", taps.dilation, taps.kernel))
            if count > 1
        ]
        place = " + ".join([*terms, str(taps.start)]).replace("+ -", "- ").removesuffix(" + 0")
        tests = ["column >= 0"] * (taps.start < 0) + [f"column < {columns}"] * (taps.reads().stop > columns)
        return {"taps": taps, "channels": self.channels, "place": place, "inside": " && ".join(tests)}


class Convolution(_Sliding):
    """A matrix times each column's taps. A row of weights has a group's channels for each tap in turn."""

    kind = "convolution"
    matrix: Matrix

    def result(self, x: Value) -> Value:
        x.vector()
        if self.matrix.inputs != self.taps.kernel * self.channels or self.channels % self.matrix.groups:
            raise GraphError("its weights do not match its kernel, channels and groups")
        return Value(self.matrix.bounds(self._seen(x)), self.taps.length * self.matrix.rows)

    def reference(self, state: State, x: Array) -> Array:
        def products(gathered: Array) -> Array:
            grouped = gathered.reshape(*gathered.shape[:3], self.matrix.groups, -1).swapaxes(2, 3)
            return self.matrix.apply(grouped.reshape(*gathered.shape[:2], -1))

        return self._in_batches(products, x)

    def emit(self, ctx: EmitContext, x: Vector) -> Operand:
        values, result = ctx.array(x, None if x.array else INT16), ctx.result()
        layout, groups = self._layout(x), self.matrix.groups
        is_in_order = self.taps.kernel == 1 or (self.taps.dilation == 1 and groups == 1)
        ctx.render(
            **layout,
            column=self.matrix.define(ctx, "column", self._seen(x), result.ctype),
            function=ctx.unit.shared_name((ctx.signature, values.ctype), f"{ctx.name} convolve"),
            in_place=is_in_order and values.ctype == INT16 and not layout["inside"],
            first=self.taps.start * self.channels,
            x=values,
            result=result,
            rows=self.matrix.rows,
            groups=groups,
        )
        return result.operand


class Pooling(_Sliding):
    """The sum or the greatest of each channel over a column's taps, leaving padding out.

    A sum with a kernel of 1 crops, pads with zeros, or takes every nth column.
    """

    kind = "pooling"
    how: Literal["sum", "max"]

    def result(self, x: Value) -> Value:
        x.vector()
        taps, seen = self.taps, self._seen(x)
        if self.how == "max" and not taps.counts(self._columns(x.vector())).all():
            raise GraphError("a column of it would be the greatest of padding alone")
        return Value(seen * taps.kernel if self.how == "sum" else x.range, taps.length * self.channels)

    def reference(self, state: State, x: Array) -> Array:
        padding = 0 if self.how == "sum" else np.iinfo(np.int64).min
        return self._in_batches(lambda gathered: UFUNCS[self.how].reduce(gathered, axis=2), x, padding)

    def emit(self, ctx: EmitContext, x: Vector) -> Operand:
        values, result = ctx.array(x), ctx.result()
        start = 0 if self.how == "sum" else x.range.low
        reached = ctx.range | x.range | Range.point(start)
        pooled = variable("pooled", reached, temporary_type(reached))
        item = variable(f"x[column * {self.channels} + c]", x.range, values.ctype)
        ctx.render(
            **self._layout(x),
            function=ctx.unit.shared_name((ctx.signature, values.ctype), f"{ctx.name} pool"),
            pooled=pooled,
            start=literal(start),
            update=combined(ctx, self.how, pooled, item, reached).to(pooled.ctype),
            output=pooled.within(ctx.range).to(result.ctype),
            x=values,
            result=result,
        )
        return result.operand
