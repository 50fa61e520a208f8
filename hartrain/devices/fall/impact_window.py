"""What the fall network looks at: the six seconds around an impact, in a few bytes a hop.

Nothing in it depends on the order or the signs of the sensor's axes.
"""

from __future__ import annotations

from collections.abc import Sequence

from codegen.builder import Signal
from codegen.operators.columns import Join
from codegen.operators.history import History
from codegen.ranges import INT8, UINT8, UINT16, Range
from hartrain.features.definitions.statistics import jerk, magnitude
from hartrain.features.signals import AXES, Signals

HOP_S = 0.4
BEFORE, AFTER = 7, 8  # hops on each side of the impact's
HOPS = BEFORE + 1 + AFTER

_NEAR = 3  # hops on each side: an impact is the greatest of these, and they are also seen in halves
_STIRS_G = 0.08  # change of posture from one hop to the next
_STIR_COST = 4  # in quiet hops
_ASLEEP_S, _LONGEST_QUIET_S = 180, 300


class ImpactWindow:
    """`inputs` fires `lag` samples after each impact."""

    def __init__(self, signals: Signals, impact_g: float) -> None:
        builder, half = signals.builder, max(2, signals.sensor.samples(HOP_S / 2))
        self.hop, self.lag = 2 * half, (2 * AFTER + 1) * half
        size, change = magnitude(signals), jerk(signals)
        with builder.stage("fall history"):
            builder.every(half).named("half_hop_due")
            halves = [
                _mean(axis, half, f"half_hop_{name}")
                for name, axis in zip(AXES, signals.axes("acc"), strict=True)
            ]
            posture = [_mean(mean, 2, f"posture_{name}") for name, mean in zip(AXES, halves, strict=True)]
            step = _distance(posture, [axis.previous() for axis in posture])
            step = step.named("posture_step", "from one hop to the next")
            peaks = _history(_byte(size.block("max", half).block("max", 2), 8), "peaks")
            by_hop = [
                peaks,
                _history(_byte(size.block("min", half).block("min", 2), 4), "dips"),
                _history(_root(_mean(_mean(change, half, "half_hop_jerk"), 2, "hop_jerk"), 300), "jerks"),
                _history(_root(step, 12), "posture_steps"),
            ]
            # A shaken wrist has a great mean magnitude too, but only a body that is stopped has a great mean.
            x, y, z = (_signed_byte(mean, 4) for mean in halves)
            net = (x * x + y * y + z * z).sqrt()
            length = 2 * (_NEAR + 1 + AFTER)
            by_half = [
                _history(_byte(_mean(size, half, "half_hop_magnitude"), 4), "mean_magnitudes", length),
                _history(net, "net_accelerations", length),
            ]
            postures = [
                _history(_signed_byte(axis, 2), f"past_{name}")
                for name, axis in zip(AXES, posture, strict=True)
            ]
        with builder.stage("fall gate"):
            peak = peaks[BEFORE].named("impact_size")
            gate = (
                (peak >= peak.counts(impact_g))
                & (peak > peaks[BEFORE - _NEAR : BEFORE].reduce("max"))
                & (peak >= peaks[BEFORE + 1 : BEFORE + 1 + _NEAR].reduce("max"))
            )
            self.has_impact = gate.named("has_impact", "in the middle of the history")
            hop_s = self.hop / signals.sensor.rate_hz
            longest, enough = (round(seconds / hop_s) for seconds in (_LONGEST_QUIET_S, _ASLEEP_S))
            quiet = (step > step.counts(_STIRS_G)).select(-_STIR_COST, 1).accumulate(Range(0, longest))
            quiet = quiet.named("quiet_hops", "of late, less four for each with a stir")
            self.asleep = (quiet >= enough).named("asleep", "the wrist has hardly stirred for minutes")
        with builder.stage("fall network"):
            postures, first = [axis.when(gate) for axis in postures], BEFORE - _NEAR
            away = _distance([axis[first:] for axis in postures], [axis[first - 1] for axis in postures])
            parts = [
                *(history.when(gate) for history in by_hop),
                *(history.when(gate)[: 2 * (2 * _NEAR + 1)] for history in by_half),
                (away << 6).sqrt(),
            ]
            inputs = builder.apply(Join(widths=tuple(part.pending.value.vector() for part in parts)), *parts)
            self.inputs = inputs.named(
                "fall_inputs", "the histories, and each posture's distance from before"
            )


def _mean(x: Signal, count: int, name: str) -> Signal:
    return x.block("sum", count).with_scale(x.scale / count).named(name)


def _distance(one: Sequence[Signal], other: Sequence[Signal]) -> Signal:
    x, y, z = (abs(a - b) for a, b in zip(one, other, strict=True))
    return x + y + z


def _byte(x: Signal, most: float) -> Signal:
    return x.clamp(0, min(x.range.high, x.counts(most) - 1)).narrowed(UINT8.range)


def _signed_byte(x: Signal, most: float) -> Signal:
    return x.clamp(-x.counts(most), x.counts(most) - 1).narrowed(INT8.range)


def _root(x: Signal, most: float) -> Signal:
    """A root keeps both a tremor and a blow apart in one byte."""
    return x.clamp(0, min(x.range.high, x.counts(most))).narrowed(UINT16.range).sqrt().with_scale(1, "")


def _history(x: Signal, name: str, length: int = HOPS) -> Signal:
    kept = x.builder.apply(History(length=length), x, scale=x.scale, unit=x.unit)
    return kept.named(name, f"of each {'hop' if length == HOPS else 'half hop'}, oldest first")
