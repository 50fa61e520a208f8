"""How much a wrist moves, and the level that this amounts to."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field, model_validator

from codegen.builder import Signal
from codegen.ranges import Range
from hartrain._support.settings import Settings
from hartrain.features.signals import Signals

LEVELS = ("unknown", "still", "low", "active_rest", "active")
TICK_S = 0.5
_WINDOW_TICKS = 4
_LIMIT_NOTES = {
    "still": "a wrist that moves less is still",
    "low": "a wrist that moves less is at a low level",
    "rest": "a wrist that moves less rests, whatever its activity",
    "active": "a wrist that moves as much is active, whatever its activity",
}

Limit = Annotated[float, Field(gt=0, le=1)]


class LevelSettings(Settings):
    """Limits on movement: the root mean square of body acceleration over two seconds."""

    still_g: Limit = 0.012
    low_g: Limit = 0.025
    rest_g: Limit = 0.08
    active_g: Limit = 0.12

    @model_validator(mode="after")
    def _rise(self) -> LevelSettings:
        if not self.still_g <= self.low_g <= self.rest_g <= self.active_g:
            raise ValueError("still_g, low_g, rest_g and active_g must be in rising order")
        return self


def tick_samples(signals: Signals) -> int:
    return max(2, signals.sensor.samples(TICK_S))


def movement(signals: Signals) -> Signal:
    """Fires on each tick."""
    power, samples = signals["body_power"], tick_samples(signals)
    with signals.builder.stage("resting level"):
        recent = power.block("sum", samples).with_scale(power.scale / samples).sqrt().named("tick_movement")
        total = recent.window(_WINDOW_TICKS).reduce("sum").with_scale(recent.scale / _WINDOW_TICKS)
        return total.named("movement", "of this wrist, over two seconds")


def level_of(moved: Signal, activity: Signal, moving: Sequence[bool], settings: LevelSettings) -> Signal:
    """An index into `LEVELS`. `moving` says of each activity whether it is more than rest.

    A classifier that has only seen healthy arms may say anything of a paralysed one, so the activity
    decides only where the movement itself leaves room for doubt.
    """
    builder = moved.builder
    still, low, rest, active = (
        builder.calibration(
            f"{name}_limit",
            Range(0, moved.counts(1.0)),
            moved.counts(getattr(settings, f"{name}_g")),
            moved.scale,
            moved.unit,
            note,
        )
        for name, note in _LIMIT_NOTES.items()
    )
    with builder.stage("resting level"):
        seems_active = (
            activity.hold().during(moved).lookup([int(flag) for flag in moving]).named("seems_active")
        )
        is_active = moved >= seems_active.select(rest, active).named("active_from")
        resting = (moved >= still) + (moved >= low) + LEVELS.index("still")
        return is_active.select(LEVELS.index("active"), resting.named("level_of_rest")).named("level_if_worn")
