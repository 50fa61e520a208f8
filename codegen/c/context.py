"""An operator's view of the emitter while it writes the C for one node."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from codegen.c import templates
from codegen.c.expression import INT, Expr, temporary_type, variable
from codegen.c.storage import Cursor, Place, Scan, Table, Variable, Vector
from codegen.c.text import word
from codegen.c.translation_unit import ClockState, TranslationUnit
from codegen.ranges import CType, Range


@dataclass
class EmitContext:
    unit: TranslationUnit
    clock: ClockState
    name: str  # the node's
    kind: str  # the operator's, which names its template
    signature: Hashable  # equal for nodes that can share a function
    range: Range
    length: int | None
    plain_ints: bool = False  # all that read the node would rather have an array of `int`
    lines: list[str] = field(default_factory=list)
    locals: list[Variable] = field(default_factory=list)
    optional: list[Variable] = field(default_factory=list)  # locals to leave out if nothing reads them

    def result(self) -> Variable:
        """A local for the node's value. The template declares it."""
        return self.local("", self.range, self.length)

    def local(
        self, suffix: str, values: Range, length: int | None = None, ctype: CType | None = None
    ) -> Variable:
        local = Variable(self.unit.name(f"{self.name} {suffix}"), values, ctype or values.ctype, length)
        self.locals.append(local)
        return local

    def constant(self, suffix: str, value: Expr) -> Expr:
        """Work out `value` here, once."""
        local = self.local(suffix, value.range, ctype=temporary_type(value.range))
        self.lines.append(f"const {local.declaration} = {value.to(local.ctype)};")
        return local.value

    def member(
        self, suffix: str, values: Range, length: int | None = None, initial: int = 0, note: str = ""
    ) -> Variable:
        """Storage that lasts from step to step. Every element starts at `initial`."""
        return self.unit.member(f"{self.name} {suffix}", values, length, initial, note)

    def started(self) -> Variable:
        """Zero during the first firing of the node's clock, and one ever after."""
        return self.unit.started(self.clock)

    def phase(self, period: int) -> Variable:
        """How often the node's clock has fired before, modulo `period`."""
        return self.unit.phase(self.clock, period)

    def table(
        self,
        suffix: str,
        values: ArrayLike,
        note: str = "",
        row_notes: Sequence[str] = (),
        ctype: CType | None = None,
    ) -> Table:
        """A constant array of any shape in flash. Equal tables are stored once."""
        numbers = np.asarray(values, dtype=np.int64)
        spread = Range(int(numbers.min()), int(numbers.max()))
        ctype = ctype or spread.ctype
        key = (numbers.shape, numbers.tobytes(), ctype, suffix)
        is_new = key not in self.unit.shared
        table = Table(self.unit.shared_name(key, f"{self.name} {suffix}"), spread, ctype, numbers.shape)
        if is_new:
            self.unit.note_table_type(ctype)
            self.unit.define(table.definition(numbers, note, row_notes))
        return table

    def function(self, name: str) -> str:
        """A name for a static function, the same for every node with this operator and these input types."""
        return self.unit.shared_name((self.signature, name), name)

    def helper(self, name: str, ctype: CType | None = None, variant: str = "", **context: object) -> str:
        """Define templates/helpers/NAME.c.j2 once for each type and variant, and give the function's name."""
        wanted = f"{name}_{ctype if ctype == INT else ctype.tag}" if ctype else name
        wanted += f"_{variant}" if variant else ""
        function = self.unit.shared_name(word(wanted), wanted)
        self.unit.define(templates.render(f"helpers/{name}.c.j2", function=function, type=ctype, **context))
        return function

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
        self.lines += cursor.lines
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

    def copy(self, vector: Vector, array: Variable) -> None:
        self.lines += templates.render("library/copy.c.j2", scan=self.scan(vector), array=array).splitlines()

    def render(self, **context: object) -> None:
        """Add the `definitions` (file scope) and `step` blocks of templates/operators/KIND.c.j2."""
        blocks = templates.render_blocks(f"operators/{self.kind}.c.j2", **context)
        if blocks.get("definitions"):
            self.unit.define(blocks["definitions"])
        self.lines += blocks["step"].splitlines()
