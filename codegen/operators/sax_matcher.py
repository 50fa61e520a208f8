"""Compares SAX words with the typical words of each class."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from codegen.c.context import EmitContext
from codegen.c.expression import literal, variable
from codegen.c.storage import Column, Operand, Variable, Vector
from codegen.errors import GraphError
from codegen.operators.base import Array, Operator, State, Value
from codegen.operators.scalar import SquareRoot
from codegen.ranges import UINT8, Range

FULL = 255  # the similarity of a word at no distance
MAX_PATTERNS = 255
MAX_SYMBOLS = 32
MAX_WORD = 64
_LONGEST_UNROLLED = 12

Word = Annotated[tuple[Annotated[int, Field(ge=0)], ...], Field(min_length=1, max_length=MAX_WORD)]
CellRow = tuple[Annotated[int, Field(ge=0, le=FULL * FULL)], ...]


class SaxMatcher(Operator):
    """For each class, the sum of the word's similarities to the class's patterns.

    The inputs are vectors of symbols, which together make the word. With `d` the sum of `cells` over
    the pairs of symbols, a similarity is `255 - floor(sqrt(d))`, or 0 where that would be negative.
    """

    kind = "sax_matcher"
    cells: Annotated[tuple[CellRow, ...], Field(min_length=2, max_length=MAX_SYMBOLS)]
    patterns: Annotated[tuple[Word, ...], Field(min_length=1, max_length=MAX_PATTERNS)]
    owners: tuple[Annotated[int, Field(ge=0)], ...]  # the class of each pattern
    classes: Annotated[tuple[str, ...], Field(min_length=1, max_length=MAX_PATTERNS)]

    @model_validator(mode="after")
    def _is_consistent(self) -> SaxMatcher:
        if any(len(row) != len(self.cells) for row in self.cells):
            raise ValueError("cells must be square")
        if len({len(word) for word in self.patterns}) > 1 or max(map(max, self.patterns)) >= len(self.cells):
            raise ValueError("patterns must be of one length, and every symbol needs a row of cells")
        if len(self.owners) != len(self.patterns) or max(self.owners) >= len(self.classes):
            raise ValueError("each pattern needs one of the classes as its owner")
        return self

    def result(self, first: Value, *others: Value) -> Value:
        parts = (first, *others)
        if sum(part.vector() for part in parts) != len(self.patterns[0]):
            raise GraphError(f"needs {len(self.patterns[0])} symbols in all")
        if any(part.range not in Range(0, len(self.cells) - 1) for part in parts):
            raise GraphError(f"a symbol could lie outside its alphabet of {len(self.cells)}")
        return Value(Range(0, FULL * max(map(self.owners.count, self.owners))), len(self.classes))

    def similarities(self, words: Array) -> Array:
        """Words x patterns."""
        cells, patterns = np.array(self.cells), np.array(self.patterns)
        squares = sum(cells[:, patterns[:, place]][symbols] for place, symbols in enumerate(words.T))
        return np.maximum(FULL - SquareRoot().apply(np.asarray(squares)), 0)

    def reference(self, state: State, *parts: Array) -> Array:
        owned = np.eye(len(self.classes), dtype=np.int64)[list(self.owners)]
        return self.similarities(np.hstack(parts)) @ owned

    def emit(self, ctx: EmitContext, *parts: Vector) -> Operand:
        length, result = len(self.patterns[0]), ctx.result()
        word = ctx.local("word", Range(0, len(self.cells) - 1), length)
        cells = ctx.table("cells", self.cells, "The squared distance between two symbols.")
        classes = ctx.unit.enumeration("class", self.classes, "What a word can be recognised as.")
        columns = {"symbols": Column(UINT8, "a typical word", length), "owner": Column(UINT8, "its class")}
        rows = [(symbols, classes[owner]) for symbols, owner in zip(self.patterns, self.owners, strict=True)]
        patterns = ctx.records("SAX pattern", columns, rows)
        square = Variable("square", cells.range * Range(0, length), (cells.range * Range(0, length)).ctype)
        near = square.value.within(square.range.clamped(Range(0, FULL * FULL)))
        root = SquareRoot().expression(ctx, near).within(Range(0, FULL))
        total = variable("totals[owner]", ctx.range)
        starts = np.cumsum([0, *(part.length for part in parts)]).tolist()
        ctx.render(
            function=ctx.function("match_patterns"),
            result=result,
            word=word,
            scans=[
                (ctx.scan(part), f"{at} + i" if at else "i") for part, at in zip(parts, starts, strict=False)
            ],
            cells=cells,
            patterns=patterns,
            square=square,
            additions=[
                square.value.plus(
                    cells.read(f"rows[{i}][{patterns.read('pattern', 'symbols', i)}]"), square.range
                )
                for i in (range(length) if length <= _LONGEST_UNROLLED else "i")
            ],
            is_near=square.value.compared("<", FULL * FULL) if square.range.high >= FULL * FULL else None,
            total=total,
            more=total.plus(literal(FULL) - root, ctx.range),
        )
        return result.operand
