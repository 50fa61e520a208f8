"""What classifiers share: tables of rows, and a vector's product with a row or distance from one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Annotated, TypeVar

import numpy as np
from pydantic import AfterValidator, Field

from codegen.c import templates
from codegen.c.context import EmitContext
from codegen.c.expression import Expr, variable
from codegen.c.storage import Table
from codegen.errors import GraphError
from codegen.operators.base import MAX_LENGTH, Array, Value
from codegen.ranges import INT16, INT32, UINT16, UINT32, CType, Range

T = TypeVar("T")

MAX_ROWS = 1 << 16
MAX_CLASSES = 64
# Never negative, so that a difference of two fits 16 bits, and a Cortex-M0 loads one in one instruction.
COORDINATE = Range(0, INT16.range.high)
_LONGEST_UNROLLED = 32
_ROWS_AT_ONCE = 1 << 20


def rectangular(rows: Sequence[Sequence[T]]) -> Sequence[Sequence[T]]:
    if len({len(row) for row in rows}) > 1 or not 1 <= len(rows[0]) <= MAX_LENGTH:
        raise ValueError(f"the rows must be of one length, from 1 to {MAX_LENGTH}")
    return rows


Word = Annotated[int, Field(ge=-INT16.range.high, le=INT16.range.high)]
Long = Annotated[int, Field(ge=-INT32.range.high, le=INT32.range.high)]
Rows = Annotated[
    tuple[tuple[Word, ...], ...], Field(min_length=1, max_length=MAX_ROWS), AfterValidator(rectangular)
]


def require(what: str, values: Range, room: Range) -> Range:
    if values not in room:
        raise GraphError(f"{what} ({values}) could lie outside {room}")
    return values


def sums_of_products(weights: Array, factors: Range) -> tuple[Array, Array]:
    """For each row, the least and the greatest that a sum of any of its products can be."""
    ends = weights * factors.low, weights * factors.high
    return np.minimum(*ends).clip(max=0).sum(axis=1), np.maximum(*ends).clip(min=0).sum(axis=1)


def dot_range(rows: Rows, x: Value, starts: Sequence[int] | int) -> Range:
    """Proves every partial sum of `dot`."""
    x.vector(len(rows[0]))
    least, greatest = sums_of_products(np.array(rows), require("its input", x.range, INT16.range))
    sums = Range(int((least + starts).min()), int((greatest + starts).max()))
    return require("a sum of products", sums, INT32.range)


def farthest(rows: Array, x: Range) -> int:
    """The greatest squared distance that a vector can have from any row."""
    return int((np.maximum(rows - x.low, x.high - rows) ** 2).sum(axis=1).max())


def distance_range(rows: Rows, x: Value) -> Range:
    """Proves every partial sum of `squared_distance`."""
    x.vector(len(rows[0]))
    table = np.array(rows)
    require("a coordinate", x.range | Range(int(table.min()), int(table.max())), COORDINATE)
    return require("a squared distance", Range(0, farthest(table, x.range)), Range(0, UINT32.range.high - 1))


def exact_product(left: Array, right: Array) -> Array:
    """`left @ right` for sums under 2^53, where floats are exact and far faster."""
    return np.asarray(left.astype(np.float64) @ right.astype(np.float64)).astype(np.int64)


def squared_distances(x: Array, rows: Array) -> Array:
    return np.asarray((x * x).sum(axis=1)[:, None] + (rows * rows).sum(axis=1) - 2 * exact_product(x, rows.T))


def in_batches(function: Callable[[Array], Array], x: Array, width: int) -> Array:
    """Bounds the memory of a function that works out `width` numbers for each row."""
    size = max(1, _ROWS_AT_ONCE // width)
    return np.concatenate([function(x[start : start + size]) for start in range(0, len(x), size)])


def dot(ctx: EmitContext, start: Expr, x: str, row: str, length: int, ctype: CType = INT16) -> Expr:
    """C for `start` plus the product of an array and a table's row: int16_t both, or uint8_t by int8_t."""
    function = _define(ctx, "dot" if ctype == INT16 else "dot_bytes", (), ctype)
    return variable(f"{function}({start.to(INT32)}, {x}, {row}, {length})", INT32.range)


def points(ctx: EmitContext, suffix: str, rows: Rows, note: str) -> Table:
    """A table for `squared_distance`."""
    return ctx.table(suffix, rows, note, ctype=UINT16, aligned=_is_read_in_words(len(rows[0])))


def squared_distance(ctx: EmitContext, x: str, row: str, length: int) -> Expr:
    """C for the squared distance of an int16_t array from a row of `points`. The pointer `row` moves on."""
    word_at = ctx.helper("word_at") if length > 1 else ""
    pair = _define(ctx, "add_two_squares", (), UINT16, word_at=word_at) if length > 1 else ""
    shape = {"length": length, "unrolled": length <= _LONGEST_UNROLLED, "in_words": _is_read_in_words(length)}
    function = _define(ctx, "squared_distance", length, UINT16, pair=pair, word_at=word_at, **shape)
    return variable(f"{function}({x}, &{row})", UINT32.range)


def _is_read_in_words(length: int) -> bool:
    return length % 2 == 0 and length <= _LONGEST_UNROLLED


def _define(ctx: EmitContext, name: str, variant: object, table_type: CType, **context: object) -> str:
    function = ctx.unit.shared_name((name, variant), name)
    ctx.unit.note_table_type(table_type)
    ctx.unit.define(templates.render(f"helpers/{name}.c.j2", function=function, **context))
    return function
