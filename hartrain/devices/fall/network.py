"""A fall detector for daily wear: a small network judges the six seconds around each impact.

Nothing that it sees depends on which way the sensor's axes point.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from codegen.builder import Signal
from codegen.operators.columns import Join
from codegen.operators.dense import Dense
from codegen.operators.history import History
from codegen.ranges import INT8, INT16, UINT8, UINT16, Range
from hartrain._support.presentation import Section
from hartrain.data.recording import Floats
from hartrain.devices.fall.detector import FallSignals, confirmed_once
from hartrain.features.definitions.statistics import jerk, magnitude
from hartrain.features.signals import AXES, Signals

HOP_S = 0.4
BEFORE, AFTER = 7, 8  # hops on each side of the impact's
HOPS = BEFORE + 1 + AFTER
ASLEEP_MARGIN = 0.75  # by which a sleeper's score must be higher

_PEAK_HOPS = 3  # an impact is the greatest of its own hop and these on each side
_SCORE_COUNTS = 256  # to a unit of log odds
_WEIGHT_COUNTS = 8000  # of a layer's greatest weight, which keeps its sums within 32 bits
_STIRS_G = 0.08  # change of posture from one hop to the next
_STIR_COST = 4  # in quiet hops
_ASLEEP_S, _LONGEST_QUIET_S = 180, 300


class ImpactWindow:
    """`inputs` fires `AFTER` hops after each impact: six measures of each hop around it, a byte each."""

    def __init__(self, signals: Signals, impact_g: float) -> None:
        builder, self.hop = signals.builder, max(2, signals.sensor.samples(HOP_S))
        size, change = magnitude(signals), jerk(signals)
        with builder.stage("fall history"):
            builder.every(self.hop).named("hop_due")
            posture = [self._mean(axis) for axis in signals.axes("acc")]
            x, y, z = (abs(axis - axis.previous()) for axis in posture)
            step = (x + y + z).named("posture_step", "from one hop to the next")
            measures = {
                "peak": _byte(size.block("max", self.hop), 8),
                "dip": _byte(size.block("min", self.hop), 4),
                "mean_magnitude": _byte(self._mean(size), 3.2),
                "root_jerk": _root(self._mean(change), 300),
                "root_posture_step": _root(step, 12),
            }
            histories = [_history(measure, name) for name, measure in measures.items()]
            postures = [
                _history(axis.clamp(axis.counts(-2), axis.counts(2)).narrowed(INT8.range), f"posture_{name}")
                for name, axis in zip(AXES, posture, strict=True)
            ]
        with builder.stage("fall gate"):
            peaks, peak = histories[0], histories[0][BEFORE].named("impact_size")
            has_impact = (
                (peak >= peak.counts(impact_g))
                & (peak > peaks[BEFORE - _PEAK_HOPS : BEFORE].reduce("max"))
                & (peak >= peaks[BEFORE + 1 : BEFORE + 1 + _PEAK_HOPS].reduce("max"))
            )
            self.has_impact = has_impact.named("has_impact", "in the middle of the history")
            longest, enough = (round(seconds / HOP_S) for seconds in (_LONGEST_QUIET_S, _ASLEEP_S))
            quiet = (step > step.counts(_STIRS_G)).select(-_STIR_COST, 1).accumulate(Range(0, longest))
            quiet = quiet.named("quiet_hops", "of late, less four for each with a stir")
            self.asleep = (quiet >= enough).named("asleep", "the wrist has hardly stirred for minutes")
        with builder.stage("fall network"):
            x, y, z = (abs(axis.when(has_impact) - axis.when(has_impact)[-1]) for axis in postures)
            away = ((x + y + z) << 7).narrowed(UINT16.range).sqrt()
            parts = [*(history.when(has_impact) for history in histories), away]
            inputs = builder.apply(Join(widths=(HOPS,) * len(parts)), *parts)
            self.inputs = inputs.named(
                "fall_inputs", "the histories, and each posture's distance from the last"
            )

    def _mean(self, x: Signal) -> Signal:
        total = x.block("sum", self.hop).with_scale(x.scale / self.hop)
        return total.named(f"mean_{x.pending.name}", "over a hop")


def _byte(x: Signal, most: float) -> Signal:
    return x.clamp(0, min(x.range.high, x.counts(most) - 1)).narrowed(UINT8.range)


def _root(x: Signal, most: float) -> Signal:
    """A root keeps both a tremor and a blow apart in one byte."""
    return x.clamp(0, min(x.range.high, x.counts(most))).narrowed(UINT16.range).sqrt().with_scale(1, "")


def _history(x: Signal, name: str) -> Signal:
    kept = x.builder.apply(History(length=HOPS), x, scale=x.scale, unit=x.unit)
    return kept.named(f"{name}_history" if name[-2] != "_" else f"past_{name}", "of each hop, oldest first")


@dataclass(frozen=True)
class Network:
    """One hidden layer, in integers."""

    hidden: Dense
    output: Dense

    @classmethod
    def quantized(
        cls, weights: Floats, biases: Floats, output: Floats, bias: float, examples: Floats
    ) -> Network:
        """From float layers over the raw inputs. `weights` has a row for each hidden unit."""
        highest = 2 * max(float((examples @ weights.T + biases).max()), 1.0)
        gain = _WEIGHT_COUNTS / highest
        hidden = _dense(weights * gain, biases * gain, Range(0, _WEIGHT_COUNTS))
        scores = output[np.newaxis] * _SCORE_COUNTS / gain, np.array([bias * _SCORE_COUNTS])
        return cls(hidden, _dense(*scores, Range(-INT16.range.high // 2, INT16.range.high // 2)))

    def scores(self, inputs: Floats) -> Floats:
        """Exactly what the device will work out, in log odds."""
        return (
            self.output.reference({}, self.hidden.reference({}, inputs.astype(np.int64)))[:, 0]
            / _SCORE_COUNTS
        )

    def lower(self, inputs: Signal) -> Signal:
        hidden = inputs.builder.apply(self.hidden, inputs).named("fall_hidden")
        score = inputs.builder.apply(self.output, hidden, scale=1 / _SCORE_COUNTS).named("fall_output")
        return score[0].named("fall_score", "log odds that the impact is a fall")


def _dense(weights: Floats, biases: Floats, limits: Range) -> Dense:
    largest = max(np.abs(weights).max() / _WEIGHT_COUNTS, np.abs(biases).max() / 2**29, 2.0**-20)
    shift = max(0, int(-np.log2(largest)))
    rows, offsets = (np.rint(values * 2**shift).astype(int).tolist() for values in (weights, biases))
    return Dense(weights=rows, offsets=offsets, shift=shift, low=limits.low, high=limits.high)


@dataclass(frozen=True, eq=False)
class NetworkDetector:
    network: Network
    impact_g: float
    threshold: float  # in log odds
    doubt_threshold: float  # of a possible fall
    rearm_s: float
    learnt_from: Mapping[str, float]

    def lower(self, signals: Signals) -> FallSignals:
        window = ImpactWindow(signals, self.impact_g)
        with signals.builder.stage("fall network"):
            score = self.network.lower(window.inputs)
            asleep = window.asleep.during(score)
            limits = (score.counts(self.threshold + margin) for margin in (ASLEEP_MARGIN, 0))
            is_fall = (score > asleep.select(*limits).with_scale(score.scale)).named("looks_like_fall")
            is_possible = ((score > score.counts(self.doubt_threshold)) & ~asleep).named("may_be_fall")
        with signals.builder.stage("fall events"):
            rearm = max(1, round(signals.sensor.samples(self.rearm_s) / window.hop))
            positive = window.has_impact & is_fall.hold().during(window.has_impact)
            fall, possible = confirmed_once(positive, 1, rearm).pulse(), is_possible.pulse()
        return FallSignals(fall, AFTER * window.hop + window.hop // 2, possible)

    def details(self) -> dict[str, Any]:
        thresholds = {"threshold": self.threshold, "doubt_threshold": self.doubt_threshold}
        return {"jolt_g": self.impact_g, "network": thresholds, **self.learnt_from}


def explain_network(details: Mapping[str, Any]) -> list[Section]:
    """From `NetworkDetector.details()`."""
    learnt = (
        f"A network learnt from {details['falls']:,} falls and {details['other_impacts']:,} other impacts. "
        f"It runs only after an impact of {details['jolt_g']:.2f} g or more."
    )
    threshold = f"Its threshold is {details['network']['threshold']:.2f} in log odds"
    if hours := details["ordinary_hours"]:
        threshold += (
            f", set for at most {details['false_alarms_per_day']:g} false falls a day on {hours:,.0f} hours "
            "of ordinary life."
        )
    else:
        threshold += ". Training had no ordinary life, so false alarms are unmeasured."
    return [Section("Fall detector", [learnt, threshold])]
