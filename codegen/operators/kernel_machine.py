"""The decision functions of support vector machines, and their vote."""

from __future__ import annotations

import itertools
from abc import abstractmethod
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from codegen.c.context import EmitContext
from codegen.c.expression import literal, variable
from codegen.c.storage import Operand, Vector
from codegen.operators import _rows
from codegen.operators._rows import MAX_CLASSES, MAX_ROWS, Long, Rows
from codegen.operators.base import MAX_LENGTH, Array, Int, Operator, State, Value
from codegen.operators.scalar import Clamp
from codegen.ranges import INT16, INT32, INT64, UINT16, CType, Range
from codegen.record import Record

RBF_ONE = INT16.range.high
RBF_TERM_SHIFT = 8  # a whole byte, which costs an AVR nothing
POLYNOMIAL_BITS = 30
_FEWEST_UNBRANCHED = 64  # support vectors, beside which the padding of the kernel's table is small


class Group(Record):
    """The next `rows` support vectors. Column j of their weights adds to the decision `decisions[j]`."""

    rows: Annotated[int, Field(ge=1, le=MAX_ROWS)]
    decisions: Annotated[tuple[Annotated[int, Field(ge=0)], ...], Field(max_length=MAX_CLASSES)]


class _KernelMachine(Operator):
    """Each decision is its offset plus a weighted sum of kernels. Each kernel is worked out once."""

    support: Rows
    weights: Rows
    groups: Annotated[tuple[Group, ...], Field(min_length=1, max_length=MAX_CLASSES)]
    offsets: Annotated[tuple[Int, ...], Field(min_length=1, max_length=MAX_LENGTH)]

    @model_validator(mode="after")
    def _shapes_agree(self) -> _KernelMachine:
        if not len(self.support) == len(self.weights) == sum(group.rows for group in self.groups):
            raise ValueError("support, weights and groups must have the same number of rows")
        for group in self.groups:
            if not len(self.weights[0]) == len(group.decisions) == len(set(group.decisions)):
                raise ValueError("a group needs a different decision for each column of weights")
            if max(group.decisions) >= len(self.offsets):
                raise ValueError("a group names a decision that has no offset")
        return self

    @property
    def noun(self) -> str:
        return "decisions"

    @abstractmethod
    def _kernels(self, x: Array, support: Array) -> Array: ...

    def _parts(self) -> list[tuple[slice, list[int]]]:
        ends = itertools.accumulate(group.rows for group in self.groups)
        return [
            (slice(end - g.rows, end), list(g.decisions)) for g, end in zip(self.groups, ends, strict=True)
        ]

    def _decisions(self, kernel: Range, shift: int, room: CType) -> Value:
        weights, totals = np.array(self.weights), [Range.point(0)] * len(self.offsets)
        for rows, decisions in self._parts():
            least, greatest = _rows.sums_of_products(weights[rows].T, kernel)
            rounding = rows.stop - rows.start if shift else 0
            for decision, low, high in zip(decisions, least.tolist(), greatest.tolist(), strict=True):
                totals[decision] += Range((low >> shift) - rounding, high >> shift)
        ranges = [total + Range.point(offset) for total, offset in zip(totals, self.offsets, strict=True)]
        for total in (*totals, *ranges):
            _rows.require("a decision", total, room.range)
        return Value(Range(min(r.low for r in ranges), max(r.high for r in ranges)), len(ranges))

    def _reference(self, x: Array, shift: int) -> Array:
        support, weights = np.array(self.support), np.array(self.weights)

        def decide(batch: Array) -> Array:
            kernels = self._kernels(batch, support)
            sums = np.tile(np.array(self.offsets), (len(batch), 1))
            for rows, decisions in self._parts():
                for decision, column in zip(decisions, weights[rows].T, strict=True):
                    sums[:, decision] += ((kernels[:, rows] * column) >> shift).sum(axis=1)
            return sums

        return _rows.in_batches(decide, x, len(support))

    def _emit(self, ctx: EmitContext, x: Vector, sum_type: CType, **kernel: object) -> Operand:
        values, result = ctx.array(x, INT16), ctx.local("", ctx.range, ctx.length, sum_type)
        is_plain = [group.decisions for group in self.groups] == [tuple(range(len(self.offsets)))]
        grouping = {
            "ends": [rows.stop for rows, _ in self._parts()],
            "targets": [group.decisions for group in self.groups],
            "offsets": self.offsets,
        }
        ctx.render(
            function=ctx.function(self.kind),
            values=values,
            result=result,
            weights=ctx.table("weights", self.weights, "A row for each support vector", ctype=INT16),
            offsets=[literal(offset) for offset in self.offsets],
            grouped=None if is_plain else {name: ctx.table(name, table) for name, table in grouping.items()},
            **kernel,
        )
        return result.operand


class RbfMachine(_KernelMachine):
    """The kernel falls by the share 2^-`decay_bits` over each 2^`step_bits` of squared distance.

    It is read from a table, and falls in a straight line between entries: one multiply, as the slope of
    an exponential is a fixed share of its value. Each product with a weight is rounded down by 8 bits.
    """

    kind = "rbf_machine"
    step_bits: Annotated[int, Field(ge=1, le=22)]
    decay_bits: Annotated[int, Field(ge=1, le=6)]

    def decay_table(self) -> list[int]:
        """Each entry is rounded to the nearest. The table ends before the first zero."""
        whole = 1 << self.decay_bits
        entries = ((2 * RBF_ONE * (whole - 1) ** i // whole**i + 1) // 2 for i in itertools.count())
        return list(itertools.takewhile(bool, entries))

    def result(self, x: Value) -> Value:
        _rows.distance_range(self.support, x)
        return self._decisions(Range(0, RBF_ONE), RBF_TERM_SHIFT, INT32)

    def reference(self, state: State, x: Array) -> Array:
        return self._reference(x, RBF_TERM_SHIFT)

    def _kernels(self, x: Array, support: Array) -> Array:
        distances = _rows.squared_distances(x, support)
        entries = np.array([*self.decay_table(), 0]).take(distances >> self.step_bits, mode="clip")
        fraction_bits = min(self.step_bits, 16)
        fractions = (distances & ((1 << self.step_bits) - 1)) >> (self.step_bits - fraction_bits)
        return np.asarray(entries - ((entries * fractions) >> (fraction_bits + self.decay_bits)))

    def emit(self, ctx: EmitContext, x: Vector) -> Operand:
        support = _rows.points(ctx, "support", self.support, "The support vectors")
        fraction_bits, decay, step = min(self.step_bits, 16), self.decay_table(), None
        entries = len(decay)
        if len(self.support) >= _FEWEST_UNBRANCHED:
            bits = entries.bit_length()
            decay += [0] * ((1 << bits) - entries)
            is_far = _rows.farthest(np.array(self.support), x.range) not in INT32.range
            step = ctx.helper(
                "kernel_step",
                None,
                f"{self.step_bits}_{bits}{'_far' * is_far}",
                step_bits=self.step_bits,
                table_bits=bits,
                is_far=is_far,
            )
        return self._emit(
            ctx,
            x,
            INT32,
            first_row=support,
            distance=_rows.squared_distance(ctx, "x", "row", x.length),
            decay=ctx.table("decay", decay, "The kernel by squared distance", ctype=UINT16),
            op=self,
            entries=entries,
            step=step,
            fraction=variable("distance", Range(0, (1 << 32) - 1)) >> (self.step_bits - fraction_bits),
            fraction_bits=fraction_bits,
            mask=f"0x{(1 << fraction_bits) - 1:X}u",
            term_shift=RBF_TERM_SHIFT,
        )


class PolynomialMachine(_KernelMachine):
    """The kernel is `(support x + constant)^degree`, whose base is clamped to 2^`base_bits` either way.

    Each power has 30 bits and is rounded down. The weighted sum is exact, in 64 bits.
    """

    kind = "polynomial_machine"
    degree: Annotated[int, Field(ge=1, le=10)]
    constant: Long
    base_bits: Annotated[int, Field(ge=1, le=POLYNOMIAL_BITS)]

    def result(self, x: Value) -> Value:
        _rows.dot_range(self.support, x, self.constant)
        return self._decisions(Range(-(1 << POLYNOMIAL_BITS), 1 << POLYNOMIAL_BITS), 0, INT64)

    def reference(self, state: State, x: Array) -> Array:
        return self._reference(x, 0)

    def _kernels(self, x: Array, support: Array) -> Array:
        limit = 1 << self.base_bits
        base = np.clip(_rows.exact_product(x, support.T) + self.constant, -limit, limit)
        power = base << (POLYNOMIAL_BITS - self.base_bits)
        for _ in range(self.degree - 1):
            power = (power * base) >> self.base_bits
        return np.asarray(power)

    def emit(self, ctx: EmitContext, x: Vector) -> Operand:
        support = ctx.table("support", self.support, "The support vectors", ctype=INT16)
        product = _rows.dot(ctx, literal(self.constant), "x", f"{support}[i]", x.length)
        limit = 1 << self.base_bits
        return self._emit(
            ctx,
            x,
            INT64,
            base=Clamp(low=-limit, high=limit).emit(ctx, product),
            first=variable("base", Range(-limit, limit), INT32) * (1 << (POLYNOMIAL_BITS - self.base_bits)),
            op=self,
        )


class PairVotes(Operator):
    """Each class's wins in the contests (0, 1), (0, 2) ... (1, 2) ...: the first wins above zero."""

    kind = "pair_votes"
    classes: Annotated[int, Field(ge=2, le=MAX_CLASSES)]

    @property
    def noun(self) -> str:
        return "votes"

    def result(self, decisions: Value) -> Value:
        decisions.vector(self.classes * (self.classes - 1) // 2)
        return Value(Range(0, self.classes - 1), self.classes)

    def reference(self, state: State, decisions: Array) -> Array:
        winners = np.where(decisions > 0, *np.triu_indices(self.classes, 1))
        return np.stack([(winners == winner).sum(axis=1) for winner in range(self.classes)], axis=1)

    def emit(self, ctx: EmitContext, decisions: Vector) -> Operand:
        values, result = ctx.array(decisions), ctx.result()
        ctx.render(function=ctx.function("count_votes"), values=values, result=result)
        return result.operand
