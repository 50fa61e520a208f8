"""An operator's view of the emitter while it writes the C for one node."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from codegen.c import templates
from codegen.c.expression import BOOL, Expr, literal, temporary_type, variable
from codegen.c.statements import Statement, let
from codegen.c.storage import Column, Cursor, Place, Records, Scan, Table, Variable, Vector
from codegen.c.translation_unit import SECTIONS, ClockState, TranslationUnit
from codegen.ranges import CType, Range


@dataclass(frozen=True)
class Quantity:
    """What a value stands for, so that names and comments can say it."""

    name: str
    scale: float = 1.0
    unit: str = ""

    def physical(self, *counts: int) -> str:
        """Such as `1.5 g`. Empty where the counts say as much."""
        if self.scale == 1:
            return ""
        return f"{', '.join(f'{count * self.scale:.4g}' for count in counts)} {self.unit}".rstrip()

    @property
    def per_count(self) -> str:
        """A note for a table of such values."""
        return f"A count is {self.physical(1)}." if self.scale != 1 else ""


@dataclass
class EmitContext:
    unit: TranslationUnit
    clock: ClockState
    names: Sequence[str]  # that would suit the node, best first
    kind: str  # the operator's, which names its template
    signature: Hashable  # equal for nodes that can share a function
    range: Range
    length: int | None
    plain_ints: bool = False  # all that read the node would rather have an array of `int`
    sources: Sequence[Quantity] = ()  # one for each input
    quantity: Quantity = Quantity("")  # of the node itself
    period_s: float | None = None  # between firings, if the clock is regular
    first: Expr | None = None  # the first input at the first firing, if that is known from the start
    lines: list[str] = field(default_factory=list)
    start_lines: list[str] = field(default_factory=list)  # run once, before the first firing
    statements: list[Statement] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.names[0]

    def result(self) -> Variable:
        """A local for the node's value. The template declares it: an array, on a line of its own."""
        return self.local("", self.range, self.length)

    def local(
        self, suffix: str, values: Range, length: int | None = None, ctype: CType | None = None
    ) -> Variable:
        return self.unit.local(self._suffixed(suffix), values, ctype or values.ctype, length)

    def constant(self, suffix: str, value: Expr, ctype: CType | None = None, optional: bool = False) -> Expr:
        """Work out `value` here, once. If it is `optional`, it may turn out that nothing reads it."""
        ctype = ctype or (BOOL if value.is_test else temporary_type(value.range))
        local = self.local(suffix, value.range, ctype=ctype)
        self.end_statement()
        self.statements.append(let(local, value.to(local.ctype)))
        self.statements[-1].is_optional = optional
        return local.value

    def end_statement(self) -> None:
        """The lines so far stay together. Those to come may go to another function."""
        if self.lines:
            self.statements.append(Statement(self.lines))
            self.lines = []

    def member(
        self, suffix: str, values: Range, length: int | None = None, initial: int = 0, note: str = ""
    ) -> Variable:
        """Storage that lasts from step to step. Every element starts at `initial`."""
        return self.unit.member(self._suffixed(suffix), values, length, initial, note)

    def seeded(self, values: Range, first: Expr, length: int | None = None, note: str = "") -> Variable:
        """A member whose every element starts at `first`, which may be known only at the first firing."""
        if first.is_literal:
            return self.member("", values, length, first.range.low, note)
        member = self.member("", values, length, note=note)
        value = first.to(member.ctype)
        self.start_lines.append(
            f"{self.helper('fill', member.ctype)}({member}, {length}, {value});"
            if length
            else f"{member} = {value};"
        )
        return member

    def started(self) -> Expr:
        """False during the first firing of the node's clock, and true ever after. Prefer a `start` block."""
        return self.unit.is_first(self.clock).value.compared("==", 0)

    def phase(self, period: int) -> Variable:
        """How often the node's clock has fired before, modulo `period`."""
        return self.unit.phase(self.clock, period).count

    def reset_every(self, period: int, member: Variable, value: int) -> None:
        """Sets a member after the last of each `period` firings, once all its readers have run."""
        self.unit.phase(self.clock, period).resets.append((member, literal(value).to(member.ctype)))

    def table(
        self,
        suffix: str,
        values: ArrayLike,
        note: str = "",
        row_notes: Sequence[str] = (),
        ctype: CType | None = None,
        aligned: bool = False,
    ) -> Table:
        """A constant array of any shape in flash. Equal tables are stored once."""
        numbers = np.asarray(values, dtype=np.int64)
        spread = Range(int(numbers.min()), int(numbers.max()))
        ctype = ctype or spread.ctype
        key = (numbers.shape, numbers.tobytes(), ctype, suffix, aligned)
        is_new = key not in self.unit.shared
        table = Table(self.table_name(key, suffix), spread, ctype, numbers.shape)
        if is_new:
            self.unit.note_table_type(ctype)
            self.unit.define(table.definition(numbers, note, row_notes, aligned), "tables")
        return table

    def records(
        self,
        kind: str,
        columns: Mapping[str, Column],
        rows: Sequence[Sequence[object]],
        notes: Sequence[str] = (),
    ) -> Records:
        """A table of `KIND_t` structures. A row has a number, a constant or a list for each column."""
        cells = [
            [f"{{{', '.join(map(str, x))}}}" if isinstance(x, list | tuple) else str(x) for x in row]
            for row in rows
        ]
        key = (kind, *columns.items())
        if key not in self.unit.shared:
            self.unit.shared[key] = f"{self.unit.name(kind)}_t"
        name = self.table_name((key, str(cells), *notes), f"{kind.rpartition(' ')[2]}s")
        table = Records(name, self.unit.shared[key], columns, len(rows))
        for column in columns.values():
            self.unit.note_table_type(column.ctype)
        members = [
            (f"{Variable(name, self.range, x.ctype, x.length).declaration};", x.note)
            for name, x in columns.items()
        ]
        listed = zip(cells, notes or [""] * len(rows), strict=True)
        self._define(
            templates.render_blocks("library/records.c.j2", table=table, members=members, rows=list(listed))
        )
        return table

    def table_name(self, key: Hashable, suffix: str) -> str:
        """For a table that a template's `tables` block defines. The same key gives the same name."""
        if key not in self.unit.shared:
            self.unit.shared[key] = self.unit.symbol(
                *(name.replace("_entry ", " ") for name in self._suffixed(suffix or "table"))
            )
            self.unit.tables.append(self.unit.shared[key])
        return self.unit.shared[key]

    def function(self, name: str) -> str:
        """A name for a static function, the same for every node with this operator and these input types."""
        wanted = f"{name} for {self.names[-1]}" if name in self.unit.names else name
        return self.unit.shared_name((self.signature, name), wanted)

    def helper(self, name: str, ctype: CType | None = None, variant: str = "", **context: object) -> str:
        return self.unit.helper(name, ctype, variant, **context)

    def call(self, helper: str, result: Range, *arguments: Expr) -> Expr:
        """Call a helper that takes and returns one type, the narrowest that serves."""
        spread = result
        for argument in arguments:
            spread |= argument.range
        ctype = temporary_type(spread)
        passed = ", ".join(argument.to(ctype).text for argument in arguments)
        return variable(f"{self.helper(helper, ctype)}({passed})", result, ctype)

    def element(self, vector: Vector, cursor: Cursor) -> Expr:
        item = vector.read(cursor)
        (self.start_lines if cursor.place is Place.FIRST else self.lines).extend(cursor.lines)
        return item

    def scan(self, vector: Vector, ordered: bool = True) -> Scan:
        """A loop over a vector. Without `ordered` it walks ring buffers in memory order, which is faster."""
        index = variable("i", Range(0, vector.length - 1), Range(0, vector.length).ctype)
        cursor = Cursor(Place.POSITION if ordered or len(vector.orders) > 1 else Place.SLOT, index)
        item = vector.read(cursor)
        return Scan(f"for ({index.ctype} i = 0; i < {vector.length}; i++)", cursor.lines, item)

    def array(self, vector: Vector, ctype: CType | None = None) -> Variable:
        """The vector as a plain array in RAM, copied there only if it is not one already."""
        if vector.array is not None and ctype in (None, vector.array.ctype):
            return vector.array
        array = self.local("values", vector.range, vector.length, ctype)
        self.lines.append(f"{array.declaration};")
        self.copy(vector, array)
        return array

    def copy(self, vector: Vector, array: Variable, start: int = 0) -> None:
        text = templates.render("library/copy.c.j2", scan=self.scan(vector), array=array, start=start)
        self.lines += text.splitlines()

    def render(self, **context: object) -> None:
        """Add the blocks of templates/operators/KIND.c.j2: `start`, `step`, and the file's `SECTIONS`."""
        blocks = templates.render_blocks(f"operators/{self.kind}.c.j2", **context)
        self._define(blocks)
        self.start_lines += blocks.get("start", "").splitlines()
        self.lines += blocks.get("step", "").splitlines()

    def _define(self, blocks: Mapping[str, str]) -> None:
        for section in SECTIONS:
            if blocks.get(section):
                self.unit.define(blocks[section], section)

    def _suffixed(self, suffix: str) -> list[str]:
        return [name if name.endswith(f"_{suffix}") else f"{name} {suffix}" for name in self.names]
