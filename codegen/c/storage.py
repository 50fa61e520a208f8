"""Where generated C keeps numbers: variables, constant tables, and vectors that are read on demand."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codegen.c.expression import Expr, literal, variable
from codegen.c.text import LINE_WIDTH, aligned, comment
from codegen.ranges import CType, Range

PLAIN_ORDER = ""


class Place(Enum):
    POSITION = auto()  # counted from the first, or oldest, element
    SLOT = auto()  # in memory order, for loops to which order is nothing
    NEWEST = auto()  # the element that has just entered a sliding vector
    DROPPED = auto()  # and the one that has just left it
    FIRST = auto()  # what a sliding vector is full of at its first firing


@dataclass
class Cursor:
    """A place in vectors, and the statements that must run before what was read there is valid."""

    place: Place
    index: Expr = field(default_factory=lambda: literal(0))
    lines: list[str] = field(default_factory=list)
    known: dict[str, Expr] = field(default_factory=dict)


@dataclass(frozen=True)
class Span:
    """Neighbouring elements of an array, or of a ring buffer whose newest element is at `head`."""

    array: Variable
    read: Callable[[Cursor], Expr]  # of the whole
    start: int = 0
    head: Variable | None = None


@dataclass(frozen=True)
class Vector:
    """A vector operand. Element-wise operators wrap `read`, so they fuse into their consumer's loop."""

    length: int
    range: Range
    read: Callable[[Cursor], Expr]
    orders: frozenset[str] = frozenset({PLAIN_ORDER})  # the memory orders of the arrays that it reads
    array: Variable | None = None  # set when it lies in RAM, first element first
    span: Span | None = None
    names: tuple[str, ...] = ()  # of the values that it was made from, if they have any
    slides: bool = False  # it can be read at NEWEST, DROPPED and FIRST


Operand = Expr | Vector


@dataclass(frozen=True)
class Variable:
    """A local or a member of the state, scalar or array. In a template it prints as its C name."""

    name: str
    range: Range
    ctype: CType
    length: int | None = None
    owner: str = ""

    def __str__(self) -> str:
        return self.owner + self.name

    @property
    def declaration(self) -> str:
        return f"{self.ctype} {self.name}" + ("" if self.length is None else f"[{self.length}]")

    @property
    def size(self) -> int:
        return self.ctype.size * (self.length or 1)

    @property
    def value(self) -> Expr:
        return variable(str(self), self.range, self.ctype)

    def at(self, *indices: Expr | str | int) -> Expr:
        return variable(str(self) + "".join(f"[{index}]" for index in indices), self.range, self.ctype)

    @property
    def operand(self) -> Operand:
        return self.value if self.length is None else self.vector

    @property
    def vector(self) -> Vector:
        assert self.length is not None
        span = Span(self, lambda cursor: self.at(cursor.index))
        return Vector(self.length, self.range, span.read, array=self, span=span)


@dataclass(frozen=True)
class Table:
    """A constant array in flash. On AVR that is another address space, so read it only through `at`."""

    name: str
    range: Range
    ctype: CType
    shape: tuple[int, ...]

    def __str__(self) -> str:
        return self.name

    def at(self, *indices: Expr | str | int) -> Expr:
        return self.read(self.name + "".join(f"[{index}]" for index in indices))

    def read(self, element: str) -> Expr:
        """An element named in another way, such as through a pointer into the table."""
        return variable(f"READ_{self.ctype.tag.upper()}({element})", self.range, self.ctype)

    def definition(
        self, values: NDArray[Any], note: str, row_notes: Sequence[str], is_aligned: bool = False
    ) -> str:
        if values.size <= 2 * len(values) and not row_notes:
            cells = ", ".join(_braced(row).replace(" ", "\0") for row in values)  # no break within a row
            body = _wrapped(cells).replace("\0", " ")
        else:
            notes = row_notes or [""] * len(values)
            body = aligned(
                (_wrapped(f"{_braced(row)},"), why) for row, why in zip(values, notes, strict=True)
            )
        dimensions = "".join(f"[{size}]" for size in self.shape)
        head = f"static const {self.ctype} {self.name}{dimensions} FLASH{' WORD_ALIGNED' * is_aligned} = {{"
        return "\n".join([*([comment(note)] if note else []), head, textwrap.indent(body, "    "), "};"])


@dataclass(frozen=True)
class Column:
    """A member of the structures in a table."""

    ctype: CType
    note: str = ""
    length: int | None = None


@dataclass(frozen=True)
class Records:
    """A constant array of structures in flash. Read a member only through `read`."""

    name: str
    type: str
    columns: Mapping[str, Column]
    count: int

    def __str__(self) -> str:
        return self.name

    def read(self, pointer: str, member: str, index: object = None) -> Expr:
        ctype, element = self.columns[member].ctype, "" if index is None else f"[{index}]"
        return variable(f"READ_{ctype.tag.upper()}({pointer}->{member}{element})", ctype.range, ctype)


@dataclass(frozen=True)
class Scan:
    """A loop over `i`: its header, the statements that open its body, and the vector's element there."""

    header: str
    lines: Sequence[str]
    item: Expr


def _braced(values: NDArray[Any]) -> str:
    if np.ndim(values) == 0:
        return literal(int(values)).text
    return "{" + ", ".join(_braced(row) for row in values) + "}"


def _wrapped(text: str) -> str:
    return textwrap.fill(text, LINE_WIDTH - 4, break_on_hyphens=False)
