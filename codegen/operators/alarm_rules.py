"""The rules of an alarm machine: what a model file holds of them, and how the C spells them."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from codegen.c.text import comment
from codegen.record import Record

WHOLE_SHARE = 16
MAX_FIRINGS = 1 << 24

# What the bits of a rule's masks stand for, from bit 0 up.
LEVEL_NAMES = ("unknown", "still", "low", "active_rest", "active")
EVENT_NAMES = ("fall", "peer_paralysed", "possible_fall")
ALARM_NAMES = ("partial_paralysis", "total_paralysis", "fall", "fall_no_recovery", "no_movement")

_BY_RISING_PRIORITY = ("no_movement", "fall", "partial_paralysis", "fall_no_recovery", "total_paralysis")

Bits = Annotated[int, Field(ge=0, le=255)]
Firings = Annotated[int, Field(ge=0, le=MAX_FIRINGS)]


def is_unset(value: object) -> bool:
    """A later field is left out while it is unset, so that stored models keep their digest."""
    return not value


def alarm_priorities(labels: Sequence[str]) -> tuple[int, ...]:
    """A rank for each number of an `alarm` output: 0 for none, and higher is graver.

    Numbers were given out as alarms were added, so they say nothing of this. Other names rank with `fall`.
    """
    ranks = {name: rank for rank, name in enumerate(_BY_RISING_PRIORITY, 1)}
    return (0, *(ranks.get(label, ranks["fall"]) for label in labels[1:]))


class Rule(Record):
    """Times an episode."""

    name: str = ""
    own: Bits  # a bit for each level at which the rule holds
    peer: Bits
    lead: Annotated[int, Field(ge=0, le=127)] = 0  # the least lead of a peer at those levels; 0 asks for none
    events: Bits = 0  # if there are any, an episode opens only when they all occur
    after: Bits = 0  # alarms that must be latched for an episode to open
    firings: Annotated[int, Field(ge=1, le=MAX_FIRINGS)] = 1  # how long an episode must last
    share: Annotated[int, Field(ge=0, le=WHOLE_SHARE)] = WHOLE_SHARE  # of it, in which the rule must hold
    grace: Firings = 0  # firings in a row against it that it survives
    alarm: Bits  # what it latches
    prompt: Annotated[Firings, Field(exclude_if=is_unset)] = 0  # the last of its firings, which prompt


class Evidence(Record):
    """Sums weights, never below zero, and prompts once the sum has reached a limit."""

    own: Bits  # a level that is not one of these answers the prompt, and ends the wait to repeat
    prompt: Firings  # from reaching the limit to the alarm
    repeat: Firings  # for which no rule raises its alarm again, once that was acknowledged
    alarm: Bits


def level_constants() -> dict[str, int]:
    worn = {"LEVEL_RESTING": 0b01110, "LEVEL_WORN": 0b11110, "LEVEL_ANY": 0b11111}
    return constants("LEVEL", LEVEL_NAMES) | worn


def constants(prefix: str, names: Sequence[str]) -> dict[str, int]:
    return {f"{prefix}_{name.upper()}": 1 << bit for bit, name in enumerate(names)}


def spelt(mask: int, known: dict[str, int]) -> str:
    """Such as `LEVEL_STILL | LEVEL_LOW`. Bits without a name stay a number."""
    parts = []
    for name, bits in sorted(known.items(), key=lambda item: -item[1].bit_count()):
        if mask & bits == bits:
            parts.append(name)
            mask -= bits
    return " | ".join(parts + [hex(mask)] * bool(mask or not parts))


def ticks(count: int, tick_s: float | None) -> str:
    """Such as `1750 /* 14 min */`."""
    if not tick_s or count <= 1:
        return str(count)
    seconds = count * tick_s
    size, unit = (1, "s") if seconds < 180 else (60, "min") if seconds < 7200 else (3600, "h")
    return f"{count} /* {round(seconds / size, 0 if size == 1 else 1):g} {unit} */"


def initializer(rule: Rule, tick_s: float | None) -> str:
    """Members that are zero are left out."""
    levels, alarms = level_constants(), constants("ALARM", ALARM_NAMES)
    members = {
        "events": rule.events and spelt(rule.events, constants("EVENT", EVENT_NAMES)),
        "after": rule.after and spelt(rule.after, alarms),
        "own": spelt(rule.own, levels),
        "peer": spelt(rule.peer, levels),
        "lead": rule.lead and f"{rule.lead} /* {2 ** (rule.lead / 2):.2g} times */",
        "ticks": ticks(rule.firings, tick_s),
        "share": rule.share and ("WHOLE_SHARE" if rule.share == WHOLE_SHARE else rule.share),
        "grace": rule.grace and ticks(rule.grace, tick_s),
        "prompt": rule.prompt and ticks(rule.prompt, tick_s),
        "alarm": spelt(rule.alarm, alarms),
    }
    # A member is never split over lines.
    text = ", ".join(f".{name} = {value}".replace(" ", "\0") for name, value in members.items() if value)
    lines = textwrap.wrap(text, 92, initial_indent="{ ", subsequent_indent="  ", break_long_words=False)
    return "\n".join([*([comment(rule.name)] if rule.name else []), *lines]).replace("\0", " ") + " },"
