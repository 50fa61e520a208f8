"""What a tip tells its firmware."""

from __future__ import annotations

from codegen.builder import Builder, Signal
from codegen.ranges import FLAG, UINT32, Range
from hartrain.data.channels import STANDARD_GRAVITY
from hartrain.devices.tip.angles import ANGLES, Angles
from hartrain.devices.tip.cycles import Cycles
from hartrain.devices.tip.falls import FallEvents

CYCLE_KINDS = ("none", "real", "virtual")
_COUNTS_A_KG = 10
_SHARE_SCALE = 0.001


def output_falls(builder: Builder, events: FallEvents) -> None:
    acknowledge = builder.input("acknowledge", FLAG, note="going from 0 to 1 clears the alarm", default=0)
    with builder.stage("alarm"):
        alarm = events.user_fall.running("max", restart=acknowledge.rising())
    builder.output("fall", events.user_fall, "1 for one sample when the user has fallen", lag=events.lag)
    builder.output("drop", events.drop, "1 for one sample when the crutch has fallen alone", lag=events.lag)
    builder.output("crutch_fall", events.crutch_fall, "1 for one sample at either", lag=events.lag)
    builder.output("alarm", alarm, "held from a fall until it is acknowledged", labels=("none", "fall"))


def output_gait(cycles: Cycles, body_weight_kg: float) -> None:
    """The indicators change when a real cycle ends, and describe that cycle."""
    signals, builder = cycles.signals, cycles.signals.builder
    limits, default = Range(10 * _COUNTS_A_KG, 300 * _COUNTS_A_KG), round(body_weight_kg * _COUNTS_A_KG)
    mass = builder.calibration("body_weight", limits, default, 1 / _COUNTS_A_KG, "kg", "the user's")
    weight, load = mass.with_scale(mass.scale * STANDARD_GRAVITY, "N"), signals["load"]

    builder.output("load", load, "along the crutch")
    builder.output("inclination", signals["inclination"], "from upright")
    builder.output("stance", cycles.stance, "1 while the crutch bears weight")
    with builder.stage("gait indicators"):
        kind = cycles.is_real.select(CYCLE_KINDS.index("real"), CYCLE_KINDS.index("virtual"))
        builder.output("cycle", kind.pulse(), "for one sample, the kind that has ended", labels=CYCLE_KINDS)
        count = cycles.is_real.accumulate(UINT32.range)
        builder.output("cycle_count", count, "real cycles so far")
        _indicator(cycles, "cycle_time", cycles.seconds, "length")
        _indicator(cycles, "stance_share", cycles.stance_share, "share spent in stance")
        borne = cycles.total(cycles.supported.select(load, 0))
        mean = borne.divided_by(cycles.total(cycles.supported).clamp(low=1)).clamp(high=load.range.high)
        for name, value in (("peak", cycles.greatest(load)), ("mean", mean)):
            share = (value << 12).divided_by(weight).rescaled(_SHARE_SCALE)
            _indicator(cycles, f"{name}_load", value, f"{name} load in stance")
            _indicator(cycles, f"{name}_load_share", share, f"{name} load over body weight")


def output_angles(cycles: Cycles, angles: Angles) -> None:
    builder = cycles.signals.builder
    with builder.stage("gait indicators"):
        _indicator(cycles, "direction", angles.direction, "direction of advance, on the scale of yaw")
        for angle in ANGLES:
            for moment, words in zip(cycles.moments, ("start", "peak load", "end"), strict=True):
                _indicator(
                    cycles, f"{angle}_at_{moment}", angles.at(angle, moment), f"at the stance's {words}"
                )
            _indicator(cycles, f"amplitude_{angle}", angles.amplitude(angle), "greatest less least")


def _indicator(cycles: Cycles, name: str, value: Signal, note: str) -> None:
    cycles.signals.builder.output(name, value.when(cycles.is_real), f"last real cycle: {note}")
