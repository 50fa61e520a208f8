"""A fall detector for daily wear: a small network judges each impact."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codegen.builder import Signal
from codegen.operators.dense import Dense
from codegen.ranges import INT8, INT16, Range
from hartrain._support.presentation import Section
from hartrain.data.recording import Floats
from hartrain.devices.fall.detector import FallSignals, confirmed_once
from hartrain.devices.fall.impact_window import ImpactWindow
from hartrain.features.signals import Signals

ASLEEP_MARGIN = 0.75  # by which a sleeper's score must be higher

_SCORE_COUNTS = 256  # to a unit of log odds
_WEIGHT_COUNTS = 8000  # of a layer's greatest weight, which keeps its sums within 32 bits
_MOST_SUM = 1 << 18  # of a hidden unit, or one that is all bias would take the others' precision


@dataclass(frozen=True)
class Network:
    """One hidden layer, in integers."""

    hidden: Dense
    output: Dense

    @classmethod
    def quantized(
        cls, weights: Floats, biases: Floats, output: Floats, bias: float, examples: NDArray[np.uint8]
    ) -> Network:
        """From float layers over the raw inputs. `weights` has a row for each hidden unit.

        Each row is scaled to fill a byte. A rectifier passes that gain on, so the output's weight undoes it.
        """
        reach = np.abs(examples @ weights.T + biases).max(axis=0).clip(min=1e-3)
        gains = 1 / np.maximum(np.abs(weights).max(axis=1) / INT8.range.high, reach / _MOST_SUM)
        exact = weights * gains[:, np.newaxis]
        rows = np.rint(exact)
        offsets = np.rint(biases * gains + (exact - rows) @ examples.mean(axis=0))
        highest = 2 * max(float((examples @ rows.T + offsets).max()), _WEIGHT_COUNTS)
        shift = int(np.ceil(np.log2(highest / _WEIGHT_COUNTS)))
        hidden = Dense(
            weights=rows.astype(int).tolist(),
            offsets=offsets.astype(int).tolist(),
            shift=shift,
            low=0,
            high=_WEIGHT_COUNTS,
        )
        scores = output[np.newaxis] * _SCORE_COUNTS * 2**shift / gains, np.array([bias * _SCORE_COUNTS])
        return cls(hidden, _dense(*scores, Range(-INT16.range.high // 2, INT16.range.high // 2)))

    def scores(self, inputs: NDArray[np.uint8]) -> Floats:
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
        return FallSignals(fall, window.lag, possible)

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
