"""The state structure: a part for each stage, and the counters that stages share."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

from codegen.c.storage import Variable
from codegen.c.text import Namer, identifier
from codegen.c.translation_unit import Member, TranslationUnit

# The emitter's own stages. No graph can have them, as model files hold no lone surrogate.
INPUTS, START, CALIBRATION = "\ud800sample", "\ud800start", "\ud800calibration"


@dataclass(frozen=True)
class Part:
    name: str
    type: str
    members: list[Member]  # with their C names

    @property
    def size(self) -> int:
        """Without padding."""
        return sum(member.variable.size for member in self.members)


class StateLayout:
    def __init__(self, unit: TranslationUnit) -> None:
        self._unit = unit
        by_stage: dict[str, list[str]] = defaultdict(list, {"": []})
        for symbol, member in unit.members.items():
            by_stage[member.stage].append(symbol)
        fields = Namer(["calibration"])
        self.parts: dict[str, Part] = {}
        self.names: dict[str, str] = {}
        for stage, symbols in sorted(by_stage.items(), key=lambda entry: not entry[0]):
            self.names |= unit.spell(symbols, () if stage else fields)
            # Widest first leaves no padding; scalars before arrays keeps their offsets short.
            members = sorted(
                (self._named(symbol) for symbol in symbols),
                key=lambda member: ((member.variable.length or 0) > 4, -member.variable.ctype.bits),
            )
            if stage == CALIBRATION:
                self.parts[stage] = Part("calibration", f"{unit.prefix}_calibration_t", members)
            elif stage:
                name = fields.unique(identifier(stage))
                self.parts[stage] = Part(name, f"{unit.prefix}_{name}_stage_t", members)
            else:
                self.parts[stage] = Part("", f"{unit.prefix}_state_t", members)

    def path(self, symbol: str) -> str:
        """Of a member, from the whole state."""
        part = self.parts[self._unit.members[symbol].stage]
        return f"state->{part.name}{'.' if part.name else ''}{self.names[symbol]}"

    @property
    def members(self) -> list[Member]:
        """Each variable prints as its path."""
        return [
            replace(member, variable=replace(member.variable, name=self.path(symbol)))
            for symbol, member in self._unit.members.items()
        ]

    def _named(self, symbol: str) -> Member:
        member = self._unit.members[symbol]
        variable: Variable = replace(member.variable, name=self.names[symbol])
        return replace(member, variable=variable)
