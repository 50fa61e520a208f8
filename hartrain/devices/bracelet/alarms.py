"""From a wrist's level to its status byte and its alarm.

A status holds the level in bits 0 to 2, the movement in half octaves (1 to 15) in bits 3 to 6, and a
latched partial paralysis in bit 7.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from codegen.builder import Builder, Signal
from codegen.operators.alarm_machine import LIMITS, PROMPT, AlarmMachine
from codegen.operators.window import BlockReduce
from codegen.ranges import FLAG, UINT8, Range
from hartrain.devices.bracelet.levels import LEVELS, STEPS
from hartrain.devices.bracelet.rules import PEER_PARALYSED_EVENT, alarm_bit, highest_priority
from hartrain.runtime.pair import WRIST

EVIDENCE_LIMITS = ("left_evidence_limit", "right_evidence_limit")

_STEP_UNIT, _PARALYSED = 8, 128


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
class Wrist:
    """What the rules know of their own wrist. The first three fire every `tick` samples."""

    level: Signal
    step: Signal  # its movement, as a status reports it
    brief_step: Signal  # that of two seconds, on which a change of posture leaves only a brief mark
    events: Mapping[int, Signal]  # flags on every sample, by their bit
    tick: int


@dataclass(frozen=True)
class Watch:
    level: Signal
    alarm: Signal
    status: Signal
    prompt: Signal | None


def watch(
    machine: AlarmMachine,
    controls: Controls,
    wrist: Wrist,
    peer_timeout: int,
    weights: Sequence[Sequence[int]] = (),
    limit: int = 0,
) -> Watch:
    """The peer is unknown after `peer_timeout` silent samples. The last two are the evidence's."""
    builder, step = wrist.level.builder, wrist.step
    with builder.stage("peer"):
        peer = _latest(controls.peer_status, peer_timeout, step)
        peer_level = peer.remainder(_STEP_UNIT).lookup([*range(len(LEVELS)), 0, 0, 0]).named("peer_level")
        peer_step = peer.divided_by(_STEP_UNIT).remainder(STEPS).named("peer_step", "in half octaves")
        lead = (peer_step - wrist.brief_step).named("peer_lead", "in half octaves")
    weighing = _weighing(step, peer_level.select(peer_step, 0), weights, limit) if machine.evidence else ()
    with builder.stage("alarms"):
        level = controls.worn.during(step).select(wrist.level, 0).named("level")
        events = (peer >= _PARALYSED) * PEER_PARALYSED_EVENT
        for bit, flag in wrist.events.items():
            events += flag.block("max", wrist.tick).named(f"{flag.pending.name}_in_tick") * bit
        pressed = builder.apply(BlockReduce(how="max", length=wrist.tick), controls.acknowledge.rising())
        pressed = pressed.named("acknowledged", "since the last tick")
        inputs = level, peer_level, lead, events.named("events"), pressed.during(step), *weighing
        latched = builder.apply(machine, *inputs).named("latched", "a bit an alarm")

        alarms = latched.remainder(PROMPT) if machine.prompts else latched
        alarm = alarms.lookup([highest_priority(bits) for bits in range(alarms.range.high + 1)])
        is_paralysed = latched.divided_by(alarm_bit("partial_paralysis")).remainder(2)
        status = (level + step * _STEP_UNIT + is_paralysed * _PARALYSED).named("own_status")
        prompt = (latched >= PROMPT).named("prompting") if machine.prompts else None
        # The machine hears of a press at the next tick, and the wearer need not wait for that.
        return Watch(
            level,
            pressed.select(0, alarm.named("highest_alarm").hold()),
            status.hold(_STEP_UNIT),
            None if prompt is None else pressed.select(0, prompt.hold()),
        )


def _weighing(
    step: Signal, peer_step: Signal, weights: Sequence[Sequence[int]], limit: int
) -> tuple[Signal, Signal]:
    builder = step.builder
    left, right = (
        builder.calibration(
            name, LIMITS, limit, note=f"of evidence, for an alarm on the {name.split('_')[0]} wrist"
        )
        for name in EVIDENCE_LIMITS
    )
    side = builder.calibration(WRIST, Range(0, 2), 0, note="1 left, 2 right; 0 takes the higher limit")
    with builder.stage("evidence"):
        cell = ((step - 1) * STEPS + peer_step).named("evidence_cell")
        weight = cell.lookup([weight for row in weights for weight in row])
        left, right, side = (number.during(step) for number in (left, right, side))
        chosen = side.select(side.equals(1).select(left, right), left.maximum(right))
        return weight.named("evidence_weight", "for or against a paralysis"), chosen.named("evidence_limit")


def _latest(heard: Signal, timeout: int, clock: Signal) -> Signal:
    one = heard.builder.constant(1)
    age = one.accumulate(Range(0, timeout + 1), restart=heard).named("peer_age", "of its status, in samples")
    last = heard.when(heard).hold().named("last_peer_status")
    return (age.during(clock) <= timeout).select(last, 0).named("peer", "its status, or 0 if it is silent")
