"""The `[alarms]` table of a recipe, and the machine that it stands for."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from codegen.errors import InputError
from codegen.operators.alarm_machine import MAX_RULES, AlarmMachine, Evidence, Rule, alarm_priorities
from codegen.operators.alarm_rules import ALARM_NAMES, EVENT_NAMES, WHOLE_SHARE
from hartrain._support.settings import Names, Settings
from hartrain.devices.bracelet.levels import LEVELS

ALARMS = ("none", *ALARM_NAMES)
FALL_EVENT, PEER_PARALYSED_EVENT, POSSIBLE_FALL_EVENT = (1 << bit for bit in range(len(EVENT_NAMES)))
STEPS_AN_OCTAVE = 2  # of the movement that a status reports
_WORN = LEVELS[1:]
_RESTING = ("still", "low", "active_rest")
_QUIET = ("still", "low")
_EVENTS = {
    "levels": 0,
    "fall": FALL_EVENT,
    "possible_fall": POSSIBLE_FALL_EVENT,
    "both_paralysed": PEER_PARALYSED_EVENT,
}


def alarm_bit(alarm: str) -> int:
    return 1 << (ALARMS.index(alarm) - 1)


PARALYSIS_BITS = alarm_bit("partial_paralysis") | alarm_bit("total_paralysis")


def highest_priority(latched: int) -> int:
    """Which of these latched alarms is shown, as an index into `ALARMS`."""
    numbers = [number for number, alarm in enumerate(ALARMS) if number and latched & alarm_bit(alarm)]
    return max(numbers, key=alarm_priorities(ALARMS).__getitem__, default=0)


def _known_levels(names: tuple[str, ...]) -> tuple[str, ...]:
    if not names or not set(names) <= set(LEVELS):
        raise ValueError(f"needs one or more of the levels {', '.join(LEVELS)}")
    return names


Levels = Annotated[Names, AfterValidator(_known_levels)]
Seconds = Annotated[float, Field(ge=0, le=7 * 86_400)]
Alarm = Literal["partial_paralysis", "total_paralysis", "fall", "fall_no_recovery", "no_movement"]
Trigger = Literal["levels", "fall", "possible_fall", "both_paralysed"]


class AlarmRule(Settings):
    enabled: bool = True  # false switches the rule off
    alarm: Alarm = "partial_paralysis"  # what it latches
    trigger: Trigger = "levels"  # what opens an episode
    own: Levels = _WORN  # the levels of this wrist at which it holds
    peer: Levels = LEVELS  # those of the other wrist, which can be unknown
    peer_ratio: Annotated[float, Field(ge=1, le=100)] = 1  # how many times as much the peer must move
    time_s: Seconds = 0  # how long an episode must last
    share: Annotated[float, Field(ge=0, le=1)] = 1  # of the episode, in which the peer must be at its levels
    grace_s: Seconds = 0  # of movement against the rule that does not end an episode
    prompt_s: Seconds = 0  # the end of an episode, in which the wearer is asked
    budgeted: bool = False  # true lets a small false_alarms_per_day lengthen its time

    def lowered(self, name: str, tick_s: float) -> Rule:
        return Rule(
            name=name,
            own=_level_bits(self.own),
            peer=_level_bits(self.peer),
            lead=round(STEPS_AN_OCTAVE * math.log2(self.peer_ratio)),
            events=_EVENTS[self.trigger],
            after=alarm_bit("partial_paralysis") if self.trigger == "both_paralysed" else 0,
            firings=max(1, round(self.time_s / tick_s)),
            share=round(self.share * WHOLE_SHARE),
            grace=round(self.grace_s / tick_s),
            alarm=alarm_bit(self.alarm),
            # The arm still moves as an episode opens, and that must not pass for an answer.
            prompt=round(min(self.prompt_s, self.time_s / 2) / tick_s),
        )


class EvidenceSettings(Settings):
    enabled: bool = True  # false leaves paralysis to the rules in [alarms]
    prompt_s: Annotated[float, Field(ge=0, le=600)] = 20  # from enough evidence to the alarm
    repeat_s: Seconds = 1800  # after an acknowledged alarm, before the next, unless this arm moves

    def lowered(self, tick_s: float) -> Evidence:
        prompt, repeat = (round(seconds / tick_s) for seconds in (self.prompt_s, self.repeat_s))
        return Evidence(
            own=_level_bits(_RESTING), prompt=prompt, repeat=repeat, alarm=alarm_bit("partial_paralysis")
        )


_TOTAL = AlarmRule(alarm="total_paralysis", trigger="both_paralysed")
_FALL = AlarmRule(alarm="fall", trigger="fall")
_NO_RECOVERY = AlarmRule(alarm="fall_no_recovery", trigger="fall", own=_RESTING, time_s=60, grace_s=10)

THESIS_PARALYSIS_RULES = {
    "th1": AlarmRule(own=_RESTING, peer=("active",), peer_ratio=3, time_s=360, share=0.2, grace_s=30),
    "th2": AlarmRule(own=("still",), peer=("active_rest", "active"), time_s=360, share=0.5, grace_s=30),
    "th3": AlarmRule(own=("still",), time_s=840),
}
THESIS_RULES = THESIS_PARALYSIS_RULES | {"total": _TOTAL, "fall": _FALL, "no_recovery": _NO_RECOVERY}
_ONE_SIDED = AlarmRule(own=_RESTING, peer=("active",), peer_ratio=6, budgeted=True)
DEFAULT_RULES = {
    "steady": _ONE_SIDED.model_copy(
        update={"time_s": 330.0, "share": 0.875, "grace_s": 4.0, "prompt_s": 20.0}
    ),
    "carried": _ONE_SIDED.model_copy(
        update={"time_s": 720.0, "share": 0.25, "grace_s": 8.0, "prompt_s": 10.0}
    ),
    "total": _TOTAL,
    "fall": _FALL,
    "no_recovery": _NO_RECOVERY.model_copy(update={"prompt_s": 20.0}),
    "motionless": AlarmRule(
        alarm="fall_no_recovery", trigger="possible_fall", own=_QUIET, time_s=100, grace_s=10, prompt_s=20
    ),
    "no_movement": AlarmRule(
        alarm="no_movement", own=_QUIET, peer=("unknown", *_QUIET), time_s=3 * 3600, grace_s=1
    ),
}


def machine_of(
    rules: Mapping[str, AlarmRule], tick_s: float, evidence: EvidenceSettings | None = None
) -> AlarmMachine:
    """Without `evidence`, it is the thesis's: it prompts only if a rule asks for that."""
    if not 1 <= len(rules) <= MAX_RULES:
        raise InputError(f"alarms: needs 1 to {MAX_RULES} rules in use, and has {len(rules)}")
    lowered = tuple(rule.lowered(name, tick_s) for name, rule in rules.items())
    return AlarmMachine(
        rules=lowered,
        evidence=evidence.lowered(tick_s) if evidence and evidence.enabled else None,
        prompts=evidence is not None or any(rule.prompt for rule in lowered),
    )


def stretched(rules: Mapping[str, AlarmRule], factor: float) -> dict[str, AlarmRule]:
    return {
        name: rule.model_copy(update={"time_s": round(rule.time_s * factor)}) if rule.budgeted else rule
        for name, rule in rules.items()
    }


def rules_in_use(rules: Mapping[str, AlarmRule], detected: Collection[str]) -> dict[str, AlarmRule]:
    """`detected` holds `fall` and `possible_fall`, as far as the bracelet's detector gives them."""
    triggers = {"levels", "both_paralysed", *detected}
    return {name: rule for name, rule in rules.items() if rule.enabled and rule.trigger in triggers}


def _level_bits(names: Iterable[str]) -> int:
    return sum(1 << LEVELS.index(name) for name in names)
