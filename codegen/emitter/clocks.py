"""What happens around the nodes' own statements: start-up before them, and counting after."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from codegen.c.expression import Expr
from codegen.c.statements import Branch, Item, Statement, defined_by, statements_in
from codegen.c.storage import Operand
from codegen.c.translation_unit import ClockState, Phase, TranslationUnit
from codegen.emitter.state import INPUTS, START
from codegen.ranges import UINT8

_LONGEST_START = 40  # statements


class Starts:
    """Gathers start-up. What needs only the first sample goes into one function, ahead of every stage.

    The rest needs a value that a stage works out, or a gate to open, so it waits there, in as few groups
    as its inputs allow. All read their clock's one flag.
    """

    def __init__(self, unit: TranslationUnit, settled: Mapping[str, int]) -> None:
        self._unit, self._settled = unit, settled
        self._from_sample: list[Item] = []
        self._open: dict[tuple[int, str | None], tuple[Branch, int]] = {}  # by block and stage

    def add(self, start: Statement, block: list[Item], clock: ClockState) -> None:
        start.node = ""
        own = {local.name for local in start.defines}
        ready = max((self._settled.get(name, 0) for name in start.symbols if name not in own), default=0)
        inputs = [item.serial for item in block if isinstance(item, Statement) and item.stage == INPUTS]
        if not clock.label and ready <= max(inputs, default=0):
            start.stage = START
            self._from_sample.append(start)
            return
        group, serial = self._open.get((id(block), start.stage), (None, 0))
        if group is None or ready >= serial or len(group.body) > _LONGEST_START:
            group = Branch(str(self._unit.is_first(clock)), [])
            self._open[id(block), start.stage] = group, start.serial
            block.append(group)
        group.body.append(start)

    def finish(self, body: list[Item], clock: ClockState) -> None:
        if self._from_sample:
            is_alone, flag = clock.is_first is None, self._unit.is_first(clock)
            if is_alone:  # then no later sample need clear the flag again
                self._from_sample.append(Statement([f"{flag} = false;"], stage=START))
                clock.is_first = None
            place = max((n + 1 for n, item in enumerate(body) if item.stage == INPUTS), default=0)
            body.insert(place, Branch(str(flag), self._from_sample, reopens=True))


def advance_clock(
    unit: TranslationUnit, clock: ClockState, blocks: Sequence[list[Item]], hops: Mapping[int, Operand]
) -> None:
    """Each counter moves on after the last statement that reads it, so that all see the same count."""
    uses = [(block, item, set(item.symbols)) for block in blocks for item in block] if clock.phases else []
    for period, phase in clock.phases.items():
        read = {phase.count.name, *(member.name for member, _ in phase.resets)}
        hop = hops.get(period)
        if isinstance(hop, Expr) and hop.text in unit.locals:
            unit.wanted[phase.count.name] = [f"{unit.wanted[hop.text][0].removesuffix('_due')}_phase"]
            read.add(hop.text)
        if not (readers := [(block, item) for block, item, symbols in uses if symbols & read]):
            continue
        stages = {each.stage for each in statements_in(item for _, item in readers) if read & {*each.symbols}}
        stage = stages.pop() if len(stages) == 1 else None
        unit.members[phase.count.name].stage = stage or ""
        block, last = readers[-1]
        is_last = phase.count.value.compared("==", period - 1)
        if isinstance(hop, Expr) and hop.text in defined_by(block):
            is_last = hop
        _insert_advance(unit, phase, is_last, stage, block, last)
    if clock.is_first is not None:
        blocks[-1].append(Statement([f"{clock.is_first} = false;"]))


def _insert_advance(
    unit: TranslationUnit, phase: Phase, is_last: Expr, stage: str | None, block: list[Item], last: Item
) -> None:
    count = phase.count
    resets: list[Item] = [
        Statement([f"{member} = {value};"], stage=stage) for member, value in [*phase.resets, (count, 0)]
    ]
    step: list[Item] = [Statement([f"{count}++;"], stage=stage)]
    after = (place for place in range(block.index(last) + 1, len(block)) if block[place].stage != stage)
    place = len(block) if stage is None else next(after, len(block))
    if isinstance(last, Branch) and last.condition == is_last.truth and last.title and not last.otherwise:
        last.body += resets
        last.otherwise += step
    elif phase.resets or count.range.high >= UINT8.range.high:
        block.insert(place, Branch(is_last.truth, resets, step))
    else:
        following = f"{unit.helper('next_slot')}({count}, {count.range.high + 1})"
        block.insert(place, Statement([f"{count} = {following};"], stage=stage))
