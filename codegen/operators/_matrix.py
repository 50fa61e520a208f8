"""The 8-bit weights of a network's layer, and the C that applies them to one column."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from codegen.c import templates
from codegen.c.context import EmitContext
from codegen.c.expression import variable
from codegen.c.storage import Table
from codegen.c.text import comment
from codegen.operators._rows import Long, Word, exact_product, rectangular, require, sums_of_products
from codegen.operators.base import MAX_LENGTH, Array
from codegen.operators.scalar import Clamp
from codegen.ranges import INT8, INT16, INT32, CType, Range
from codegen.record import Record

Weight = Annotated[int, Field(ge=-INT8.range.high, le=INT8.range.high)]
Shift = Annotated[int, Field(ge=0, le=30)]

_LANES = 4  # rows that share each load of an input


class Matrix(Record):
    """`((weights x + biases) >> pre_shift) * multipliers >> shift`, clamped. Every step fits 32 bits.

    The rows fall into `groups` equal groups, and each group reads its own share of x.
    """

    weights: Annotated[
        tuple[tuple[Weight, ...], ...],
        Field(min_length=1, max_length=MAX_LENGTH),
        AfterValidator(rectangular),
    ]
    biases: tuple[Long, ...]
    multipliers: tuple[Annotated[int, Field(ge=1, le=INT16.range.high)], ...]
    pre_shift: Shift = 0
    shift: Shift = 0
    low: Annotated[int, Field(ge=INT16.range.low, le=INT16.range.high)]
    high: Word
    groups: Annotated[int, Field(ge=1)] = 1

    @model_validator(mode="after")
    def _is_whole(self) -> Matrix:
        if not len(self.biases) == len(self.multipliers) == self.rows or self.rows % self.groups:
            raise ValueError("needs a bias and a multiplier for each row of weights, and equal groups")
        return self

    @property
    def rows(self) -> int:
        return len(self.weights)

    @property
    def inputs(self) -> int:
        return len(self.weights[0]) * self.groups

    def sums(self, x: Range) -> Range:
        """Proves every partial sum, in any order."""
        least, greatest = sums_of_products(np.array(self.weights), require("its input", x, INT16.range))
        sums = Range(int((least + self.biases).min()), int((greatest + self.biases).max()))
        return require("a sum of products", sums, INT32.range)

    def bounds(self, x: Range) -> Range:
        scaled = (self.sums(x) >> self.pre_shift) * Range.spanning(self.multipliers)
        require("a scaled sum", scaled, INT32.range)
        return (scaled >> self.shift).clamped(Range(self.low, self.high))

    def apply(self, x: Array) -> Array:
        """The reference, on the last axis."""
        weights = np.array(self.weights).reshape(self.groups, self.rows // self.groups, -1)
        shares = x.reshape(-1, self.groups, weights.shape[2]).swapaxes(0, 1)
        sums = exact_product(shares, weights.swapaxes(1, 2)).swapaxes(0, 1).reshape(*x.shape[:-1], self.rows)
        scaled = ((sums + self.biases) >> self.pre_shift) * self.multipliers
        return np.asarray(np.clip(scaled >> self.shift, self.low, self.high))

    def define(self, ctx: EmitContext, name: str, x: Range, result: CType) -> str:
        """A C function from an int16_t array of `inputs` to an array of `rows`. Gives its name."""
        key, width = (self, x, result), len(self.weights[0])
        if key in ctx.unit.shared:
            return ctx.unit.shared[key]
        blocked = self.groups == 1 or self.rows // self.groups % _LANES == 0
        if blocked:
            weights = self._interleaved(ctx, f"{name} weights")
        else:
            weights = ctx.table(f"{name} weights", self.weights, "A row for each result", ctype=INT8)
        biases = ctx.table(f"{name} biases", self.biases, ctype=INT32)
        multiplier = ctx.table(f"{name} multipliers", self.multipliers).at("row")
        scaled = (variable("sum", self.sums(x), INT32) >> self.pre_shift) * multiplier
        output = Clamp(low=self.low, high=self.high).emit(ctx, scaled >> self.shift)
        function = ctx.unit.shared_name(key, f"{ctx.name} {name}")
        text = templates.render(
            "helpers/matrix.c.j2",
            function=function,
            rescale=ctx.unit.name(f"{function} output"),
            output=output.within(self.bounds(x)).to(result),
            type=result,
            weights=weights,
            biases=biases,
            rows=self.rows,
            width=width,
            group=self.rows // self.groups if self.groups > 1 else 0,
            add_products=blocked and ctx.helper("add_products"),
        )
        ctx.unit.define(text)
        return function

    def _interleaved(self, ctx: EmitContext, name: str) -> Table:
        """For each pair of inputs, a word for rows 0 and 1 and a word for rows 2 and 3. SXTB16 parts them."""
        width = len(self.weights[0])
        blocks = np.pad(np.array(self.weights), ((0, -self.rows % _LANES), (0, 0))).reshape(-1, _LANES, width)
        pairs = blocks[:, :, : width - width % 2].reshape(len(blocks), 2, 2, width // 2, 2)
        words = pairs.transpose(0, 3, 1, 4, 2).reshape(len(blocks), -1)
        values = (np.hstack([words, blocks[:, :, -1]]) if width % 2 else words).ravel()
        table = Table(ctx.table_name(self.weights, name), INT8.range, INT8, values.shape)
        ctx.unit.note_table_type(INT8)
        ctx.unit.define(templates.render("helpers/word_aligned.c.j2"), "constants")
        note = comment("Four rows at a time, in the order that add_products reads them")
        ctx.unit.define(f"{note}\nWORD_ALIGNED {table.definition(values, '', ())}", "tables")
        return table
