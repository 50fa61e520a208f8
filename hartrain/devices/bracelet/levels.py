"""How much a wrist moves, and the level that this amounts to."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from codegen.builder import Signal
from codegen.operators.alarm_rules import LEVEL_NAMES
from codegen.operators.base import Array
from codegen.operators.filter import Filter, Section
from codegen.operators.history import History
from codegen.ranges import UINT16, Range
from hartrain._support.settings import Settings
from hartrain.data.epochs import EPOCH_S
from hartrain.data.recording import Floats
from hartrain.features.signals import AXES, Signals

LEVELS = LEVEL_NAMES
TICK_S = 0.5
STEPS = 16  # of the movement that a status reports, in half octaves; 0 is unknown
STEP_G = 0.012  # where step 2 starts
BRIEF_BESIDE_EPOCH_G = STEP_G / 2**0.5  # the same for an RMS that is compared with the step of an epoch
BLOCK_TICKS, BLOCKS = 4, 5  # an epoch's worth, which moves on by a block
_WINDOW_TICKS = 4
_MEAN_BITS = 14
_LIMIT_NOTES = {
    "still": "a wrist that moves less is still",
    "low": "a wrist that moves less is at a low level",
    "rest": "a wrist that moves less rests, whatever its activity",
    "active": "a wrist that moves as much is active, whatever its activity",
}

Limit = Annotated[float, Field(gt=0, le=1)]


class LevelSettings(Settings):
    """Limits on movement: the root mean square of body acceleration over two seconds."""

    still_g: Limit = 0.012  # "still" below this
    low_g: Limit = 0.025  # "low" below this
    rest_g: Limit = 0.08  # "active_rest" below this
    active_g: Limit = 0.12  # "active" from this up; between the last two, the activity decides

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


def brief_step(moved: Signal, second_g: float) -> Signal:
    with moved.builder.stage("resting level"):
        return _step(moved, second_g, "movement")


def epoch_step(signals: Signals, tick: Signal) -> Signal:
    """The movement of the last ten seconds as epochs measure it, so that what was learnt from them holds.

    The mean is an exponential one with the same lag, which needs no buffer.
    """
    builder, samples = signals.builder, BLOCK_TICKS * tick_samples(signals)
    drive = max(1, round((1 << _MEAN_BITS) / (EPOCH_S / 2 * signals.sensor.rate_hz)))
    high_pass = Filter(
        sections=(Section(order=1, drive=drive, low_out=0, error_out=1 << _MEAN_BITS),), bits=_MEAN_BITS
    )
    with builder.stage("epoch movement"):
        x, y, z = (
            abs(builder.apply(high_pass, axis, scale=axis.scale, unit=axis.unit).named(f"swing_{name}"))
            for name, axis in zip(AXES, signals.axes("acc"), strict=True)
        )
        swing = (x + y + z).block("sum", tick_samples(signals)).block("sum", BLOCK_TICKS)
        block = swing.with_scale(x.scale / samples).named(
            "block_swing", "from the mean, summed over the axes"
        )
        block = block.clamp(0, min(block.range.high, block.counts(5))).narrowed(UINT16.range)
        blocks = builder.apply(History(length=BLOCKS), block, scale=block.scale, unit=block.unit)
        recent = blocks.named("swing_history").reduce("sum").with_scale(block.scale / BLOCKS)
        return _step(recent.named("epoch_movement", "over ten seconds"), STEP_G, "epoch").hold(1).during(tick)


def steps_of(moved_g: Floats, second_g: float) -> Array:
    return np.searchsorted(_step_starts(second_g), moved_g, side="right") + 1


def _step_starts(second_g: float) -> list[float]:
    return [second_g * 2 ** (step / 2) for step in range(STEPS - 2)]


def _step(moved: Signal, second_g: float, name: str) -> Signal:
    starts = moved.builder.constant([moved.counts(start) for start in _step_starts(second_g)])
    return ((starts.named(f"{name}_step_starts") <= moved).reduce("sum") + 1).named(
        "movement_step", "in half octaves"
    )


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
