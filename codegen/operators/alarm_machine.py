"""Timers that raise and latch alarms, driven by a table of rules."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from codegen.c.context import EmitContext
from codegen.c.expression import Expr
from codegen.c.storage import Operand
from codegen.errors import GraphError
from codegen.operators.base import Array, Operator, State, Value
from codegen.operators.recurrences import compiled, plain
from codegen.ranges import INT8, UINT8, UINT16, UINT32, Range, narrowest
from codegen.record import Record

WHOLE_SHARE = 16
DOUBT_STEP = 3  # a firing against a rule takes this many others to forget
MAX_FIRINGS = 1 << 24
MAX_RULES = 32
LEVELS = Range(0, 7)  # 0 is unknown

Bits = Annotated[int, Field(ge=0, le=255)]
COLUMNS = ("own", "peer", "lead", "events", "after", "firings", "share", "grace", "alarm")

_BY_RISING_PRIORITY = ("no_movement", "fall", "partial_paralysis", "fall_no_recovery", "total_paralysis")


def alarm_priorities(labels: Sequence[str]) -> tuple[int, ...]:
    """A rank for each number of an `alarm` output: 0 for none, and higher is graver.

    Numbers were given out as alarms were added, so they say nothing of this. Other names rank with `fall`.
    """
    ranks = {name: rank for rank, name in enumerate(_BY_RISING_PRIORITY, 1)}
    return (0, *(ranks.get(label, ranks["fall"]) for label in labels[1:]))


class Rule(Record):
    name: str = ""
    own: Bits  # a bit for each level at which the rule holds
    peer: Bits
    lead: Annotated[int, Field(ge=0, le=127)] = 0  # the least lead of a peer at those levels; 0 asks for none
    events: Bits = 0  # if there are any, an episode opens only when they all occur
    after: Bits = 0  # alarms that must be latched for an episode to open
    firings: Annotated[int, Field(ge=1, le=MAX_FIRINGS)] = 1  # how long an episode must last
    share: Annotated[int, Field(ge=0, le=WHOLE_SHARE)] = WHOLE_SHARE  # of it, in which the rule must hold
    grace: Annotated[int, Field(ge=0, le=MAX_FIRINGS)] = 0  # firings in a row against it that it survives
    alarm: Bits  # what it latches


class AlarmMachine(Operator):
    """The latched alarms, a bit each. docs/bracelet.md defines a step.

    The inputs: this wrist's level, the peer's level, by how much the peer's movement leads this
    wrist's, a bit for each event, and an acknowledgement.
    """

    kind = "alarm_machine"
    rules: Annotated[tuple[Rule, ...], Field(min_length=1, max_length=MAX_RULES)]

    def result(self, own: Value, peer: Value, lead: Value, events: Value, acknowledge: Value) -> Value:
        acknowledge.scalar()
        for value, room in ((own, LEVELS), (peer, LEVELS), (lead, INT8.range), (events, UINT8.range)):
            if value.scalar() not in room:
                raise GraphError(f"an input ({value.range}) could lie outside {room}")
        return Value(Range(0, int(np.bitwise_or.reduce([rule.alarm for rule in self.rules]))))

    def reference(self, state: State, *inputs: Array) -> Array:
        counters = state.setdefault("counters", np.zeros((len(self.rules), 3), dtype=np.int64))
        latched = _run_rules(self._table(), plain(np.column_stack(inputs)), counters, state.get("latched", 0))
        state["latched"] = int(latched[-1])
        return latched

    def emit(
        self, ctx: EmitContext, own: Expr, peer: Expr, lead: Expr, events: Expr, acknowledge: Expr
    ) -> Operand:
        # Credit grows only while an episode is short of its time, and doubt is reset past its grace.
        most = max(max(rule.firings * WHOLE_SHARE, (rule.grace + 1) * DOUBT_STEP) for rule in self.rules)
        counter = narrowest(Range(0, most), (UINT16, UINT32))
        table = ctx.table(
            "rules",
            self._table(),
            f"A rule a row: {', '.join(COLUMNS)}.",
            [rule.name for rule in self.rules],
            counter,
        )
        latched = ctx.member("", UINT8.range)
        ctx.render(
            function=ctx.function("run_alarm_rules"),
            rule={name: table.at("rule", index) for index, name in enumerate(COLUMNS)},
            rule_count=len(self.rules),
            counter=counter,
            counters=ctx.member("counters", counter.range, 3 * len(self.rules), note="three a rule"),
            latched=latched,
            arguments=f"{own.to(UINT8)}, {peer.to(UINT8)}, {lead.to(INT8)}, {events.to(UINT8)}",
            acknowledge=acknowledge,
            whole_share=WHOLE_SHARE,
            doubt_step=DOUBT_STEP,
        )
        return latched.value.within(ctx.range)

    def _table(self) -> Array:
        return np.array([[getattr(rule, name) for name in COLUMNS] for rule in self.rules], dtype=np.int64)


@compiled
def _run_rules(rules: Array, inputs: Array, counters: Array, latched: int) -> Array:
    results = np.empty(len(inputs), dtype=np.int64)
    for t in range(len(inputs)):
        own, peer, lead, events, acknowledged = inputs[t]
        if acknowledged:
            latched = 0
        if acknowledged or own == 0:
            counters[:] = 0
        for index in range(len(rules) if own else 0):
            owns, peers, least_lead, needed_events, after, firings, share, grace, alarm = rules[index]
            elapsed, credit, doubt = counters[index]
            peer_fits = peers >> peer & 1
            against = not owns >> own & 1 or (peer_fits and least_lead > 0 and lead < least_lead)
            triggered = needed_events != 0 and events & needed_events == needed_events
            opens = triggered if needed_events else peer_fits != 0 and not against
            if elapsed == 0 and not (opens and latched & after == after):
                continue
            if not against and peer == 0 and not peer_fits:
                continue
            if triggered:
                doubt = 0
            if against:
                doubt += DOUBT_STEP
            else:
                doubt, credit = max(doubt - 1, 0), credit + WHOLE_SHARE * peer_fits - share
            elapsed = min(elapsed + 1, firings)
            fails = credit < 0 or doubt > DOUBT_STEP * grace
            fires = elapsed == firings and not against and not fails
            if fires:
                latched |= alarm
            if fails or fires:
                elapsed = credit = doubt = 0
            counters[index, 0], counters[index, 1], counters[index, 2] = elapsed, credit, doubt
        results[t] = latched
    return results
