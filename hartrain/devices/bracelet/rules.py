"""The `[alarms]` table of a recipe, and the machine that it stands for."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from codegen.errors import InputError
from codegen.operators.alarm_machine import MAX_RULES, WHOLE_SHARE, AlarmMachine, Rule
from hartrain._support.settings import Names, Settings
from hartrain.devices.bracelet.levels import LEVELS

ALARMS = ("none", "partial_paralysis", "total_paralysis", "fall", "fall_no_recovery")
FALL_EVENT, PEER_PARALYSED_EVENT = 1, 2
STEPS_AN_OCTAVE = 2  # of the movement that a status reports
_BY_PRIORITY = ("total_paralysis", "fall_no_recovery", "partial_paralysis", "fall")
_WORN = LEVELS[1:]
_RESTING = ("still", "low", "active_rest")


def alarm_bit(alarm: str) -> int:
    return 1 << (ALARMS.index(alarm) - 1)


def highest_priority(latched: int) -> int:
    """Which of these latched alarms is shown, as an index into `ALARMS`."""
    return next((ALARMS.index(alarm) for alarm in _BY_PRIORITY if latched & alarm_bit(alarm)), 0)


def _known_levels(names: tuple[str, ...]) -> tuple[str, ...]:
    if not names or not set(names) <= set(LEVELS):
        raise ValueError(f"needs one or more of the levels {', '.join(LEVELS)}")
    return names


Levels = Annotated[Names, AfterValidator(_known_levels)]
Seconds = Annotated[float, Field(ge=0, le=7 * 86_400)]


class AlarmRule(Settings):
    enabled: bool = True
    alarm: Literal["partial_paralysis", "total_paralysis", "fall", "fall_no_recovery"] = "partial_paralysis"
    trigger: Literal["levels", "fall", "both_paralysed"] = "levels"  # what opens an episode
    own: Levels = _WORN
    peer: Levels = LEVELS
    peer_ratio: Annotated[float, Field(ge=1, le=100)] = 1  # how many times as much the peer must move
    time_s: Seconds = 0
    share: Annotated[float, Field(ge=0, le=1)] = 1  # of the episode, in which the peer must be at its levels
    grace_s: Seconds = 0  # of movement against the rule that does not end an episode

    def lowered(self, name: str, tick_s: float) -> Rule:
        events = {"levels": 0, "fall": FALL_EVENT, "both_paralysed": PEER_PARALYSED_EVENT}
        return Rule(
            name=name,
            own=_level_bits(self.own),
            peer=_level_bits(self.peer),
            lead=round(STEPS_AN_OCTAVE * math.log2(self.peer_ratio)),
            events=events[self.trigger],
            after=alarm_bit("partial_paralysis") if self.trigger == "both_paralysed" else 0,
            firings=max(1, round(self.time_s / tick_s)),
            share=round(self.share * WHOLE_SHARE),
            grace=round(self.grace_s / tick_s),
            alarm=alarm_bit(self.alarm),
        )


DEFAULT_RULES = {
    "th1": AlarmRule(own=_RESTING, peer=("active",), peer_ratio=3, time_s=360, share=0.2, grace_s=30),
    "th2": AlarmRule(own=("still",), peer=("active_rest", "active"), time_s=360, share=0.5, grace_s=30),
    "th3": AlarmRule(own=("still",), time_s=840),
    "total": AlarmRule(alarm="total_paralysis", trigger="both_paralysed"),
    "fall": AlarmRule(alarm="fall", trigger="fall"),
    "no_recovery": AlarmRule(alarm="fall_no_recovery", trigger="fall", own=_RESTING, time_s=60, grace_s=10),
}


def machine_of(rules: Mapping[str, AlarmRule], tick_s: float, has_falls: bool) -> AlarmMachine:
    used = [rule.lowered(name, tick_s) for name, rule in rules_in_use(rules, has_falls).items()]
    if not 1 <= len(used) <= MAX_RULES:
        raise InputError(f"alarms: needs 1 to {MAX_RULES} rules in use, and has {len(used)}")
    return AlarmMachine(rules=tuple(used))


def rules_in_use(rules: Mapping[str, AlarmRule], has_falls: bool) -> dict[str, AlarmRule]:
    return {
        name: rule for name, rule in rules.items() if rule.enabled and (has_falls or rule.trigger != "fall")
    }


def _level_bits(names: Iterable[str]) -> int:
    return sum(1 << LEVELS.index(name) for name in names)
