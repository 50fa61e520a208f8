"""Moves each stage's statements into a function, so that the step function reads as the signal path."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from codegen.c.statements import (
    Branch,
    Item,
    Statement,
    blocks_in,
    defined_by,
    let,
    statements_in,
    symbols_of,
    use_counts,
)
from codegen.c.storage import Variable
from codegen.c.text import identifier, sentence
from codegen.c.translation_unit import TranslationUnit
from codegen.emitter.names import common_name
from codegen.emitter.printing import Function, height
from codegen.emitter.state import INPUTS, START, StateLayout
from codegen.ranges import FLAG, CType

MOST_LINES = 90  # of a function's statements
_MOST_SINGLE_ARGUMENTS = 2  # from one structure; with more, the structure is passed


@dataclass
class _Piece:
    """Statements that will make one function."""

    block: list[Item]
    items: list[Item]
    stage: str
    when: str  # the title of its block
    meaning: str  # of that block's condition


@dataclass
class _Call:
    parameters: list[str] = field(default_factory=list)
    arguments: list[str] = field(default_factory=list)
    spellings: dict[str, str] = field(default_factory=dict)  # within the function

    def add(self, parameter: str, argument: object) -> None:
        self.parameters.append(parameter)
        self.arguments.append(str(argument))


class StageSplitter:
    def __init__(self, unit: TranslationUnit, layout: StateLayout, body: list[Item], given: set[str]) -> None:
        """`given` are the names that the graph chose, which say more than those made up for it."""
        self._unit, self._layout, self._body, self._given = unit, layout, body, given
        self.functions: list[Function] = []
        self.structures: list[tuple[str, list[str]]] = []  # that stages return, with their members
        self._uses = use_counts(body)
        self._makers = {local.name: each.node for each in statements_in(body) for local in each.defines}
        self._returned: dict[str, tuple[Variable, str]] = {}  # the structure and member that hold a local

    def split(self) -> None:
        pieces = list(self._pieces(self._body, "", ""))
        titles = list(self._titles(pieces))
        for piece, title in zip(pieces, titles, strict=True):
            self._extract(piece, title)
        paths = {symbol: self._layout.path(symbol) for symbol in self._unit.members}
        paths |= {symbol: f"{holder}.{member}" for symbol, (holder, member) in self._returned.items()}
        for item in self._body:
            item.respell(paths)
        self._declare_early()
        self._shorten_step()

    def _pieces(self, block: list[Item], when: str, meaning: str) -> Iterator[_Piece]:
        def stage_of(item: Item) -> str | None:
            is_whole = isinstance(item, Statement) or height([item], self._unit) <= MOST_LINES // 2
            return item.stage if is_whole else None

        for stage, group in itertools.groupby(list(block), stage_of):
            items = list(group)
            if stage is None or (len(items) == 1 and isinstance(items[0], Branch) and items[0].title):
                for item in items:
                    if isinstance(item, Branch):
                        yield from self._pieces(item.body, item.title, item.meaning)
            elif stage == START or height(items, self._unit) > 1:
                yield from (_Piece(block, chunk, stage, when, meaning) for chunk in self._chunks(items))

    def _chunks(self, items: list[Item]) -> Iterator[list[Item]]:
        """A long stage is cut where the fewest values cross."""
        heights = [0, *itertools.accumulate(height([item], self._unit) + 0.4 for item in items)]
        last_use = {name: place for place, item in enumerate(items) for name in item.symbols}
        start = 0
        while (left := heights[-1] - heights[start]) > MOST_LINES and start < len(items) - 1:
            alive: list[int] = []
            cuts: list[tuple[bool, int, int]] = []
            for end in range(start + 1, len(items)):
                alive = [last for last in alive if last >= end]
                alive += [last_use[name] for name in defined_by([items[end - 1]]) if last_use[name] >= end]
                lines = heights[end] - heights[start]
                if cuts and lines > MOST_LINES:
                    break
                cuts.append((min(lines, left - lines) < MOST_LINES / 3, len(alive), -end))
            yield items[start : (start := -min(cuts)[2])]
        yield items[start:]

    def _exports(self, piece: _Piece) -> list[Variable]:
        inside = use_counts(piece.items)
        return [local for name, local in defined_by(piece.items).items() if inside[name] < self._uses[name]]

    def _titles(self, pieces: Sequence[_Piece]) -> Iterator[str]:
        """A stage's longest function on each clock has its name. Others are called after their result."""
        longest: dict[str, dict[str, _Piece]] = defaultdict(dict)
        for piece in sorted(pieces, key=lambda piece: height(piece.items, self._unit)):
            longest[piece.stage][piece.when] = piece
        for piece in pieces:
            if piece.stage in (INPUTS, START):
                yield piece.stage[1:]
            elif piece.stage and longest[piece.stage][piece.when] is piece:
                yield f"{piece.stage} {piece.when if len(longest[piece.stage]) > 1 else ''}"
            else:
                values = [each.value for each in statements_in(piece.items) if each.value]
                exports = {local.name for local in self._exports(piece)}
                given = [name for name in values if name in exports or name in self._unit.members] or values
                yield self._subject(given) or f"{piece.stage} signals"

    def _subject(self, symbols: Sequence[str]) -> str:
        """What these values are about: the name that several axes share, or else the last."""
        names = [self._unit.wanted[name][0] for name in symbols]
        names = [name for name in names if name in self._given] or names
        stems = Counter((common_name([name]) or name).removeprefix("last_") for name in reversed(names))
        return max(stems, key=stems.__getitem__, default="")

    def _extract(self, piece: _Piece, title: str) -> None:
        exports, statements = self._exports(piece), list(statements_in(piece.items))
        call = self._arguments(piece)
        verb = {INPUTS: "read", START: ""}.get(piece.stage, "update" if self._writes(piece) else "compute")
        before: list[Item] = []
        for array in (local for local in exports if local.length is not None):
            maker = next(each for each in statements if array in each.defines)
            maker.lines.remove(f"{array.declaration};")
            before.append(Statement([f"{array.declaration};"], defines=[array]))
            call.add(array.declaration, array)
        body = [item for item in piece.items if isinstance(item, Branch) or item.lines]
        for item in body:
            item.respell(call.spellings)
        is_taken = identifier(f"{verb} {title}") in self._unit.names
        name = self._unit.name(
            f"{verb} {piece.stage * (is_taken and piece.stage not in (INPUTS, START))} {title}"
        )
        text = f"{name}({', '.join(call.arguments)})"
        result = self._result([local for local in exports if local.length is None], title, piece, body)
        start = piece.block.index(piece.items[0])
        made = let(result, text) if result else Statement([f"{text};"])
        piece.block[start : start + len(piece.items)] = [*before, made]
        is_wide = any("int64_t" in line for each in statements for line in each.code)
        marker = "OUT_OF_LINE " if piece.stage == START else "APART_ON_AVR " * is_wide
        head = f"{marker}static {result.ctype if result else 'void'} {name}"
        self.functions.append(Function(head, call.parameters, body, _purpose(piece)))

    def _writes(self, piece: _Piece) -> bool:
        members, nodes = self._unit.members, {each.node for each in statements_in(piece.items)}
        return any(
            name in members
            and members[name].stage == piece.stage
            and ("" in nodes or members[name].node in nodes | {""})  # start-up and counting have no node
            for name in symbols_of(piece.items)
        )

    def _arguments(self, piece: _Piece) -> _Call:
        """Its own state first, and then what it reads of other stages."""
        unit, layout, call = self._unit, self._layout, _Call()
        own, nodes = defined_by(piece.items), {each.node for each in statements_in(piece.items)}
        sources: dict[str | Variable | None, list[Variable]] = defaultdict(list)
        for name in symbols_of(piece.items):
            if name in unit.members:
                sources[unit.members[name].stage].append(unit.members[name].variable)
            elif name in unit.locals and name not in own:
                sources[self._returned[name][0] if name in self._returned else None].append(unit.locals[name])
        stages = [source for source in sources if isinstance(source, str)]
        constness = "" if self._writes(piece) or piece.stage == START else "const "
        if piece.stage == INPUTS:
            call.add(f"const {unit.prefix}_input_t *in", "in")
        elif piece.stage in ("", START) and stages:
            call.add(f"{constness}{unit.prefix}_state_t *state", "state")
            call.spellings |= {each.name: layout.path(each.name) for s in stages for each in sources.pop(s)}
        elif piece.stage in stages:
            part = layout.parts[piece.stage]
            call.add(f"{constness}{part.type} *state", f"&state->{part.name}")
            call.spellings |= {
                each.name: f"state->{layout.names[each.name]}" for each in sources.pop(piece.stage)
            }
        for source, variables in sources.items():
            if (
                not source
                or len(variables) <= _MOST_SINGLE_ARGUMENTS
                or (piece.stage == START and isinstance(source, Variable))
            ):
                for each in variables:
                    is_const = each.length and self._makers.get(each.name) not in nodes
                    call.add(f"{'const ' if is_const else ''}{each.declaration}", each)
            elif isinstance(source, str):
                part = layout.parts[source]
                pointer = unit.symbol(part.name, f"{part.name} state")
                call.add(f"const {part.type} *{pointer}", f"&state->{part.name}")
                call.spellings |= {each.name: f"{pointer}->{layout.names[each.name]}" for each in variables}
            else:
                call.add(f"const {source.ctype} *{source}", f"&{source}")
                call.spellings |= {
                    each.name: f"{source}->{self._returned[each.name][1]}" for each in variables
                }
        return call

    def _result(
        self, scalars: Sequence[Variable], title: str, piece: _Piece, body: list[Item]
    ) -> Variable | None:
        """Ends the body with its return."""
        if len(scalars) == 1:
            body.append(Statement([f"return {scalars[0]};"]))
        if len(scalars) <= 1:
            return next(iter(scalars), None)
        unit = self._unit
        short = title.removesuffix(f" {piece.when}")
        wanted = (
            f"{identifier(name)}_{'' if piece.stage == INPUTS else 'result_'}t" for name in (title, short)
        )
        structure = CType(
            unit.names.unique(min(wanted, key=lambda name: (name in unit.names, len(name)))), 0, False
        )
        holder, names = (
            unit.local([short, title], FLAG, structure),
            unit.spell([each.name for each in scalars]),
        )
        self.structures.append(
            (structure.name, [replace(s, name=names[s.name]).declaration for s in scalars])
        )
        self._returned |= {each.name: (holder, names[each.name]) for each in scalars}
        result = unit.local(["result"], FLAG, structure)
        body += [let(result, f"{{{', '.join(map(str, scalars))}}}"), Statement([f"return {result};"])]
        return holder

    def _declare_early(self) -> None:
        """Where a gate opens twice, what the first block makes for the second is declared before both."""
        uses, early = use_counts(self._body), []
        for block in list(blocks_in(self._body))[1:]:
            inside: Counter[str] = use_counts(block)
            for item in list(block):
                if isinstance(item, Branch) or all(
                    inside[each.name] == uses[each.name] for each in item.defines
                ):
                    continue
                (local,) = item.defines
                zero = "{0}" if local.length or not local.ctype.bits else max(local.range.low, 0)
                early.append(Statement([f"{local.declaration} = {zero};"], defines=[local]))
                if item.result:
                    item.lines, item.result, item.defines = [f"{local} = {item.lines[0]};"], None, []
                else:
                    block.remove(item)
        self._body[:0] = early

    def _shorten_step(self) -> None:
        """While the step is too long, the body of its longest gate becomes a function of the whole state."""
        unit = self._unit
        gates = [item for item in self._body if isinstance(item, Branch) and item.title and not item.reopens]
        excess = height(self._body, unit) - MOST_LINES - 10
        for gate in sorted(gates, key=lambda gate: -height(gate.body, unit)):
            if excess <= 0 or (lines := height(gate.body, unit)) < 6:
                return
            call, own = _Call(), defined_by(gate.body)
            if any("state->" in line for each in statements_in(gate.body) for line in each.lines):
                call.add(f"{unit.prefix}_state_t *state", "state")
            for name in symbols_of(gate.body):
                if name in unit.locals and name not in own:
                    call.add(unit.locals[name].declaration, name)
            name = unit.name(gate.title)
            self.functions.append(Function(f"static void {name}", call.parameters, gate.body))
            gate.body = [Statement([f"{name}({', '.join(call.arguments)});"])]
            excess -= lines - 2


def _purpose(piece: _Piece) -> str:
    if piece.stage == INPUTS:
        return "Each input, clamped to its range."
    if piece.stage == START:
        return "Sets the state as if the first sample had always been there."
    return sentence(", ".join(filter(None, [piece.stage, piece.meaning]))) + "." if piece.stage else ""
