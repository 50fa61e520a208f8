"""What the operators of one model share in C: names, state members, tables and functions."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field

from codegen.c.storage import Variable
from codegen.c.text import Namer, identifier
from codegen.ranges import FLAG, STORAGE_TYPES, CType, Range

# Arguments, loop counters, and names that a C library or compiler may claim.
_TAKEN = ("state", "in", "out", "i", "j", "k", "main", "memcpy", "memset")


@dataclass(frozen=True)
class Member:
    variable: Variable
    note: str
    initial: int


@dataclass
class ClockState:
    """Bookkeeping that all nodes on one clock share. It advances after the last of them has run."""

    label: str
    started: Variable | None = None
    phases: dict[int, Variable] = field(default_factory=dict)


class TranslationUnit:
    """One translation unit in the making."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self.names = Namer((*_TAKEN, *(f"{prefix}_{verb}" for verb in ("init", "step", "run", "calibrate"))))
        self.members: list[Member] = []
        self.presets: list[tuple[Variable, int]] = []  # elements that start unlike the rest of their member
        self.definitions: dict[str, None] = {}  # an ordered set: equal functions are written once
        self.shared: dict[Hashable, str] = {}
        self._member_names = Namer()
        self._table_types: set[CType] = set()

    def name(self, wanted: str) -> str:
        return self.names.unique(identifier(wanted))

    def shared_name(self, key: Hashable, wanted: str) -> str:
        if key not in self.shared:
            self.shared[key] = self.name(wanted)
        return self.shared[key]

    def define(self, text: str) -> None:
        self.definitions.setdefault(text.strip("\n"))

    def note_table_type(self, ctype: CType) -> None:
        self._table_types.add(ctype)

    @property
    def table_types(self) -> list[CType]:
        return [ctype for ctype in STORAGE_TYPES if ctype in self._table_types]

    def member(
        self, name: str, values: Range, length: int | None = None, initial: int = 0, note: str = ""
    ) -> Variable:
        member = Variable(
            self._member_names.unique(identifier(name)), values, values.ctype, length, "state->"
        )
        self.members.append(Member(member, note, initial))
        return member

    def started(self, clock: ClockState) -> Variable:
        if clock.started is None:
            clock.started = self.member(f"{clock.label} started", FLAG, note="0 until the first value is in")
        return clock.started

    def phase(self, clock: ClockState, period: int) -> Variable:
        if period not in clock.phases:
            note = f"counts {clock.label or 'samples'}, modulo {period}"
            clock.phases[period] = self.member(
                f"{clock.label} phase {period}", Range(0, period - 1), note=note
            )
        return clock.phases[period]
