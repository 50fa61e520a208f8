"""From a wrist's level to its status byte and its alarm.

A status holds the level in bits 0 to 2, the movement in half octaves (1 to 15) in bits 3 to 6, and a
latched partial paralysis in bit 7.
"""

from __future__ import annotations

from dataclasses import dataclass

from codegen.builder import Builder, Signal
from codegen.operators.alarm_machine import AlarmMachine
from codegen.operators.window import BlockReduce
from codegen.ranges import FLAG, UINT8, Range
from hartrain.devices.bracelet.levels import LEVELS
from hartrain.devices.bracelet.rules import (
    FALL_EVENT,
    PEER_PARALYSED_EVENT,
    STEPS_AN_OCTAVE,
    alarm_bit,
    highest_priority,
)

_STEP_UNIT, _STEPS, _PARALYSED = 8, 16, 128
_SECOND_STEP_G = 0.012


@dataclass(frozen=True)
class Controls:
    acknowledge: Signal
    worn: Signal
    peer_status: Signal

    @classmethod
    def declare(cls, builder: Builder) -> Controls:
        heard = "the other wrist's status if one has just arrived, else 0"
        return cls(
            builder.input("acknowledge", FLAG, note="going from 0 to 1 clears the alarms", default=0),
            builder.input("worn", FLAG, note="0 suspends every rule", default=1),
            builder.input("peer_status", UINT8.range, note=heard, default=0),
        )


@dataclass(frozen=True)
class Watch:
    level: Signal
    alarm: Signal
    status: Signal


def watch(
    machine: AlarmMachine,
    controls: Controls,
    moved: Signal,
    level: Signal,
    fall: Signal | None,
    tick: int,
    peer_timeout: int,
) -> Watch:
    """`moved` and `level` fire every `tick` samples. The peer is unknown after `peer_timeout` silent ones."""
    builder = moved.builder
    with builder.stage("alarms"):
        level = controls.worn.during(moved).select(level, 0).named("level")
        step = _step_of(moved)
        peer = _latest(controls.peer_status, peer_timeout, moved)
        peer_level = peer.remainder(_STEP_UNIT).lookup([*range(len(LEVELS)), 0, 0, 0]).named("peer_level")
        lead = (peer.divided_by(_STEP_UNIT).remainder(_STEPS) - step).named("peer_lead", "in half octaves")
        events = (peer >= _PARALYSED) * PEER_PARALYSED_EVENT
        if fall is not None:
            events += fall.block("max", tick) * FALL_EVENT

        pressed = builder.apply(BlockReduce(how="max", length=tick), controls.acknowledge.rising())
        pressed = pressed.named("acknowledged", "since the last tick")
        latched = builder.apply(
            machine, level, peer_level, lead, events.named("events"), pressed.during(moved)
        )
        latched = latched.named("latched", "a bit an alarm")

        alarm = latched.lookup([highest_priority(bits) for bits in range(latched.range.high + 1)])
        is_paralysed = latched.divided_by(alarm_bit("partial_paralysis")).remainder(2)
        status = level + step * _STEP_UNIT + is_paralysed * _PARALYSED
        # The machine hears of a press at the next tick, and the wearer need not wait for that.
        return Watch(level, pressed.select(0, alarm.hold()), status.hold(_STEP_UNIT))


def _step_of(moved: Signal) -> Signal:
    starts = [moved.counts(_SECOND_STEP_G * 2 ** (step / STEPS_AN_OCTAVE)) for step in range(_STEPS - 2)]
    reached = moved.builder.constant(starts).named("step_starts") <= moved
    return (reached.reduce("sum") + 1).named("movement_step", "in half octaves")


def _latest(heard: Signal, timeout: int, clock: Signal) -> Signal:
    one = heard.builder.constant(1)
    age = one.accumulate(Range(0, timeout + 1), restart=heard).named("peer_age", "of its status, in samples")
    last = heard.when(heard).hold().named("last_peer_status")
    return (age.during(clock) <= timeout).select(last, 0).named("peer", "its status, or 0 if it is silent")
