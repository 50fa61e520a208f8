"""Timers and a sum of evidence that raise and latch alarms, driven by a table of rules."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from codegen.c.context import EmitContext
from codegen.c.expression import Expr
from codegen.c.storage import Operand
from codegen.errors import GraphError
from codegen.operators import alarm_rules
from codegen.operators.alarm_rules import WHOLE_SHARE, Evidence, Rule, alarm_priorities, is_unset
from codegen.operators.base import Array, Operator, State, Value
from codegen.operators.recurrences import compiled
from codegen.ranges import FLAG, INT8, UINT8, UINT16, UINT32, Range, narrowest

__all__ = ["AlarmMachine", "Evidence", "Rule", "alarm_priorities"]

DOUBT_STEP = 3  # a firing against a rule takes this many others to forget
MAX_RULES = 32
PROMPT = 1 << len(alarm_rules.ALARM_NAMES)  # in the result of a machine that prompts
LEVELS = Range(0, 7)  # 0 is unknown
LIMITS = Range(1, 32_000)  # of evidence
INPUTS = ("own", "peer", "lead", "events", "acknowledge", "weight", "limit")

Rows = NDArray[np.int16]  # of `INPUTS`; narrow, since a week has a million

_COLUMNS = ("own", "peer", "lead", "events", "after", "firings", "share", "grace", "alarm", "prompt")


class AlarmMachine(Operator):
    """The latched alarms, a bit each, and `PROMPT`. docs/reference/alarm-rules.md defines a step.

    The inputs: this wrist's level, the peer's level, by how much the peer's movement leads this wrist's, a
    bit for each event, an acknowledgement and, with `evidence`, this firing's weight and the limit.
    """

    kind = "alarm_machine"
    rules: Annotated[tuple[Rule, ...], Field(min_length=1, max_length=MAX_RULES)]
    evidence: Annotated[Evidence | None, Field(exclude_if=is_unset)] = None
    # Whether the result has `PROMPT`, and an acknowledgement counts only while the result is not zero.
    prompts: Annotated[bool, Field(exclude_if=is_unset)] = False

    def result(
        self, own: Value, peer: Value, lead: Value, events: Value, acknowledge: Value, *weighing: Value
    ) -> Value:
        acknowledge.scalar()
        if len(weighing) != (2 if self.evidence else 0):
            raise GraphError("takes a weight and a limit with evidence, and neither without")
        rooms = LEVELS, LEVELS, INT8.range, UINT8.range, INT8.range, LIMITS
        for value, room in zip((own, peer, lead, events, *weighing), rooms, strict=False):
            if value.scalar() not in room:
                raise GraphError(f"an input ({value.range}) could lie outside {room}")
        every: list[Rule | Evidence] = [*self.rules, *filter(None, [self.evidence])]
        alarms = int(np.bitwise_or.reduce([rule.alarm for rule in every]))
        if self.prompts and any(rule.after & PROMPT for rule in self.rules) | bool(alarms & PROMPT):
            raise GraphError(f"the bit {PROMPT} is the prompt, and so no alarm")
        if not self.prompts and (self.evidence or any(rule.prompt for rule in self.rules)):
            raise GraphError("evidence, and a rule with a prompt, need a machine that prompts")
        return Value(Range(0, alarms | PROMPT * self.prompts))

    def reference(self, state: State, *inputs: Array) -> Array:
        return self.run(state, rows_of(inputs))

    def run(self, state: State, rows: Rows, until: int = 0) -> Array:
        """The results for rows of `INPUTS`, up to the first that has one of the bits `until`."""
        if not state:
            rules = [[getattr(rule, name) for name in _COLUMNS] for rule in self.rules]
            evidence = self.evidence.model_dump().values() if self.evidence else ()
            state["tables"] = np.array(rules, dtype=np.int64), np.array([*evidence], dtype=np.int64)
            state["counters"] = np.zeros((len(self.rules), 3), dtype=np.int64)
            state["evidence"], state["shown"] = np.zeros(3, dtype=np.int64), 0
        prompt_bit, kept = PROMPT * self.prompts, (state["counters"], state["evidence"], state["shown"])
        results = _run(state["tables"][0], state["tables"][1], prompt_bit, rows, until, *kept)
        state["shown"] = int(results[-1])
        return results

    def emit(
        self,
        ctx: EmitContext,
        own: Expr,
        peer: Expr,
        lead: Expr,
        events: Expr,
        acknowledge: Expr,
        *weighing: Expr,
    ) -> Operand:
        # Credit grows only while an episode is short of its time, and doubt is reset past its grace.
        longest = max(
            max(
                rule.firings * max(1, WHOLE_SHARE - rule.share) + WHOLE_SHARE,
                (rule.grace + 1) * DOUBT_STEP,
                rule.firings + rule.prompt,
            )
            for rule in self.rules
        )
        waits = (self.evidence.prompt + 1, self.evidence.repeat) if self.evidence else ()
        counter = narrowest(Range(0, max((longest, *waits))), (UINT16, UINT32))
        for ctype in (UINT8, counter):
            ctx.unit.note_table_type(ctype)
        tick_s, shown = ctx.period_s, ctx.member("", UINT8.range)
        levels, alarms = (
            alarm_rules.level_constants(),
            alarm_rules.constants("ALARM", alarm_rules.ALARM_NAMES),
        )
        context: dict[str, object] = {}
        if self.evidence:
            context = {
                "weigh": ctx.function("weigh_evidence"),
                "resting": alarm_rules.spelt(self.evidence.own, levels),
                "evidence_alarm": alarm_rules.spelt(self.evidence.alarm, alarms),
                "prompt_ticks": alarm_rules.ticks(self.evidence.prompt, tick_s),
                "repeat_ticks": alarm_rules.ticks(self.evidence.repeat, tick_s),
                "kept": ctx.member("evidence", counter.range, 3, note="its sum, prompt and wait"),
                "weighing": f"{weighing[0].to(INT8)}, {weighing[1].to(UINT16)}",
            }
        ctx.render(
            **context,
            has_evidence=bool(self.evidence),
            prompts=self.prompts,
            enums=(levels, alarm_rules.constants("EVENT", alarm_rules.EVENT_NAMES), alarms),
            numbers={"WHOLE_SHARE": WHOLE_SHARE, "DOUBT_STEP": DOUBT_STEP, "PROMPT": PROMPT},
            rule_type=ctx.function("alarm_rule") + "_t",
            table=replace(ctx, names=["alarm"]).table_name(ctx.signature, "rules"),
            rows=[alarm_rules.initializer(rule, tick_s) for rule in self.rules],
            advance=ctx.function("advance_episode"),
            function=ctx.function("run_alarm_rules"),
            counter=counter,
            read=f"READ_{counter.tag.upper()}",
            episodes=ctx.member("episodes", counter.range, 3 * len(self.rules), note="three counters a rule"),
            shown=shown,
            arguments=f"{own.to(UINT8)}, {peer.to(UINT8)}, {lead.to(INT8)}, {events.to(UINT8)}",
            acknowledged=acknowledge.to(UINT8) if acknowledge.range in FLAG else f"({acknowledge}) != 0",
        )
        return shown.value.within(ctx.range)


def rows_of(inputs: Sequence[Array]) -> Rows:
    columns = (x != 0 if name == "acknowledge" else x for name, x in zip(INPUTS, inputs, strict=False))
    return np.column_stack([column.astype(np.int16) for column in columns])


@compiled
def _run(
    rules: Array,
    evidence: Array,
    prompt_bit: int,
    rows: Rows,
    until: int,
    counters: Array,
    weighed: Array,
    shown: int,
) -> Array:
    results = np.empty(len(rows), dtype=np.int64)
    total, prompted, wait = weighed
    for t in range(len(rows)):
        own, peer, lead, events = rows[t, 0], rows[t, 1], rows[t, 2], rows[t, 3]
        acknowledged = rows[t, 4] != 0 and (shown != 0 or prompt_bit == 0)
        latched, prompt, muted = 0 if acknowledged else shown & ~prompt_bit, 0, 0
        if acknowledged or own == 0:
            counters[:] = 0

        if len(evidence):
            resting, prompt_firings, repeat, alarm = evidence[0], evidence[1], evidence[2], evidence[3]
            limit, moves = rows[t, 6], own == 0 or not resting >> own & 1
            if acknowledged and shown & alarm:
                wait = repeat
            wait = 0 if moves else max(wait - 1, 0)
            total = min(max(total + rows[t, 5], 0), limit)
            if own == 0 or wait or latched & alarm or (prompted and (acknowledged or moves)):
                total = prompted = 0
            elif total == limit or (prompted and total > limit // 2):
                prompted += 1
            else:
                prompted = 0
            if prompted > prompt_firings:
                latched, total, prompted = latched | alarm, 0, 0
            prompt, muted = prompt_bit if prompted else 0, alarm if wait else 0

        for index in range(len(rules) if own else 0):
            # Indexed cell by cell: a view of a row costs more than the whole rule.
            elapsed, needed_events = counters[index, 0], rules[index, 3]
            own_fits, peer_fits = rules[index, 0] >> own & 1, rules[index, 1] >> peer & 1
            if elapsed == 0 and not (events & needed_events if needed_events else own_fits & peer_fits):
                continue
            credit, doubt, least_lead = counters[index, 1], counters[index, 2], rules[index, 2]
            after, firings, share = rules[index, 4], rules[index, 5], rules[index, 6]
            grace, alarm, asks = rules[index, 7], rules[index, 8], rules[index, 9]
            against = not own_fits or (peer_fits != 0 and least_lead > 0 and lead < least_lead)
            triggered = needed_events != 0 and events & needed_events == needed_events
            opens = triggered if needed_events else peer_fits != 0 and not against
            if elapsed == 0 and not (opens and latched & after == after and not alarm & muted):
                continue
            asking = elapsed > 0 and asks > 0 and elapsed + asks >= firings
            if not against and peer == 0 and not peer_fits and not asking:
                continue
            if triggered:
                doubt = 0
            if against:
                doubt += DOUBT_STEP
            else:
                doubt, credit = max(doubt - 1, 0), credit + WHOLE_SHARE * peer_fits - share
            elapsed = min(elapsed + 1, firings)
            # A movement that answers another rule's prompt answers this one too, unless it times a fall.
            asked = asking or (asks > 0 and needed_events == 0 and (shown | prompt) & prompt_bit != 0)
            fails = credit < 0 or doubt > DOUBT_STEP * grace or (asked and not own_fits and not triggered)
            fires = elapsed == firings and not against and not fails
            if fires:
                latched |= alarm
            if fails or fires:
                elapsed = credit = doubt = 0
            elif asks > 0 and elapsed + asks >= firings and not latched & alarm:
                prompt = prompt_bit
            counters[index, 0], counters[index, 1], counters[index, 2] = elapsed, credit, doubt

        shown = results[t] = latched | prompt
        if shown & until:
            results = results[: t + 1]
            break
    weighed[0], weighed[1], weighed[2] = total, prompted, wait
    return results
