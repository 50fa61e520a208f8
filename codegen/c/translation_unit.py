"""What the operators of one model share in C: names, state members, tables and functions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field

from codegen.c import templates
from codegen.c.expression import BOOL, INT, Expr
from codegen.c.storage import Variable
from codegen.c.symbols import symbol
from codegen.c.text import Namer, comment, identifier, word
from codegen.ranges import FLAG, STORAGE_TYPES, CType, Range

# What precedes the stages in the source file, in order. An operator's template may have a block of each name.
SECTIONS = ("constants", "types", "tables", "definitions")
# Arguments, loop counters, and names that a C library or compiler may claim.
_TAKEN = ("state", "in", "out", "i", "j", "k", "main", "memcpy", "memset")


@dataclass
class Member:
    variable: Variable
    note: str
    initial: int
    stage: str = ""  # whose part of the state holds it
    node: str = ""  # that writes it


@dataclass
class Phase:
    """A count of firings that wraps, and the members that start afresh when it does."""

    count: Variable
    resets: list[tuple[Variable, Expr]] = field(default_factory=list)


@dataclass
class ClockState:
    """Bookkeeping that all nodes on one clock share. It advances after the last of them has run."""

    label: str
    is_first: Variable | None = None
    phases: dict[int, Phase] = field(default_factory=dict)


class TranslationUnit:
    """One translation unit in the making."""

    def __init__(self, prefix: str, taken: Iterable[str] = ()) -> None:
        self.prefix = prefix
        public = ("init", "step", "run", "calibrate")
        self.names = Namer((*_TAKEN, *taken, *(f"{prefix}_{verb}" for verb in public)))
        self.wanted: dict[str, list[str]] = {}  # for each symbol, the names that would suit it, best first
        self.locals: dict[str, Variable] = {}
        self.members: dict[str, Member] = {}
        self.tables: list[str] = []
        self.presets: list[tuple[Variable, int]] = []  # elements that start unlike the rest of their member
        self.sections: dict[str, dict[str, None]] = {name: {} for name in SECTIONS}  # as ordered sets
        self.shared: dict[Hashable, str] = {}
        self._enumerations: dict[Hashable, list[str]] = {}
        self._table_types: set[CType] = set()

    def name(self, wanted: str) -> str:
        return self.names.unique(identifier(wanted))

    def shared_name(self, key: Hashable, wanted: str) -> str:
        if key not in self.shared:
            self.shared[key] = self.name(wanted)
        return self.shared[key]

    def symbol(self, *wanted: str) -> str:
        new = symbol(len(self.wanted))
        self.wanted[new] = [identifier(name) for name in wanted]
        return new

    def spell(self, symbols: Sequence[str], taken: Iterable[str] = ()) -> dict[str, str]:
        """Names for the symbols of one scope. Those that want the same one take their second choice."""
        namer = Namer(taken)
        firsts, lasts = (Counter(self.wanted[each][place] for each in symbols) for place in (0, -1))

        def choice(first: str, last: str) -> str:
            return last if (firsts[first] > 1 or first in namer) and lasts[last] == 1 else first

        return {each: namer.unique(choice(self.wanted[each][0], self.wanted[each][-1])) for each in symbols}

    def define(self, text: str, section: str = "definitions") -> None:
        """Equal texts are written once."""
        self.sections[section].setdefault(text.strip("\n"))

    def helper(self, name: str, ctype: CType | None = None, variant: str = "", **context: object) -> str:
        """Define templates/helpers/NAME.c.j2 once for each type and variant, and give the function's name."""
        wanted = f"{name}_{ctype if ctype == INT else ctype.tag}" if ctype else name
        wanted += f"_{variant}" if variant else ""
        function = self.shared_name(word(wanted), wanted)
        self.define(templates.render(f"helpers/{name}.c.j2", function=function, type=ctype, **context))
        return function

    def enumeration(self, kind: str, labels: Sequence[str], note: str, step: int = 1) -> list[str]:
        """A constant KIND_LABEL for each label, counting from 0 in steps of `step`."""
        key = (kind, tuple(labels), step)
        if key not in self._enumerations:
            names = [self.names.unique(f"{kind}_{word(label)}".upper()) for label in labels]
            members = ",\n".join(f"    {name} = {number * step}" for number, name in enumerate(names))
            self.define(f"{comment(note)}\nenum {{\n{members}\n}};", "constants")
            self._enumerations[key] = names
        return self._enumerations[key]

    def note_table_type(self, ctype: CType) -> None:
        self._table_types.add(ctype)

    @property
    def table_types(self) -> list[CType]:
        return [ctype for ctype in STORAGE_TYPES if ctype in self._table_types]

    def local(self, names: Sequence[str], values: Range, ctype: CType, length: int | None = None) -> Variable:
        local = Variable(self.symbol(*names), values, ctype, length)
        self.locals[local.name] = local
        return local

    def member(
        self, names: Sequence[str], values: Range, length: int | None = None, initial: int = 0, note: str = ""
    ) -> Variable:
        member = Variable(self.symbol(*names), values, values.ctype, length)
        self.members[member.name] = Member(member, note, initial)
        return member

    def is_first(self, clock: ClockState) -> Variable:
        """The one flag by which everything on a clock starts."""
        if clock.is_first is None:
            flag = clock.is_first = Variable(self.symbol(f"first {clock.label or 'sample'}"), FLAG, BOOL)
            self.members[flag.name] = Member(flag, "until that is over", initial=1)
        return clock.is_first

    def phase(self, clock: ClockState, period: int) -> Phase:
        if period not in clock.phases:
            note = f"counts {clock.label or 'samples'}, modulo {period}"
            count = self.member(["slot", f"slot of {period}"], Range(0, period - 1), note=note)
            clock.phases[period] = Phase(count)
        return clock.phases[period]
