"""The features that cost a few instructions a sample."""

from __future__ import annotations

import itertools
import math

from scipy.signal import butter

from codegen.builder import Signal
from hartrain.features.catalogue import feature, statistic
from hartrain.features.filters import filtered
from hartrain.features.signals import AXES, Signals, derived
from hartrain.features.span import Span

_POSTURE_BAND_HZ = (0.03, 0.3)


@derived("body_sum")
def body_sum(signals: Signals) -> Signal:
    x, y, z = signals.axes("body")
    return (abs(x) + abs(y) + abs(z)).named("body_sum")


@statistic("mean", "mean")
def mean(span: Span, x: Signal) -> Signal:
    return span.mean(x)


@statistic("deviation", "standard deviation")
def deviation(span: Span, x: Signal) -> Signal:
    return span.variance(x).sqrt()


@statistic("rms", "root mean square")
def root_mean_square(span: Span, x: Signal) -> Signal:
    return span.sum_of_products(x, x).sqrt().with_scale(x.scale / math.sqrt(span.length))


@statistic("intensity", "mean absolute change a sample")
def intensity(span: Span, x: Signal) -> Signal:
    return span.mean(abs(x - x.previous()))


@feature("sma", "signal magnitude area: mean of |body_x| + |body_y| + |body_z|")
def signal_magnitude_area(span: Span) -> Signal:
    return span.mean(span["body_sum"])


@feature("intensity", "mean absolute change of acceleration a sample, summed over the axes")
def total_intensity(span: Span) -> Signal:
    x, y, z = (abs(axis - axis.previous()) for axis in span.signals.axes("acc"))
    return span.mean((x + y + z).named("acc_change"))


@feature("movement", "amount of movement: the spread of body acceleration, summed over the axes")
def amount_of_movement(span: Span) -> Signal:
    x, y, z = (span.greatest(axis) - span.least(axis) for axis in span.signals.axes("body"))
    return x + y + z


def _register_tilt(first: str, second: str) -> None:
    @feature(f"tilt_{first}{second}", f"mean of |acc_{first}| + |acc_{second}|")
    def tilt(span: Span) -> Signal:
        return span.mean(abs(span[f"acc_{first}"]) + abs(span[f"acc_{second}"]))


def _register_posture_change(axis: str) -> None:
    @derived(f"posture_change_{axis}")
    def posture_change(signals: Signals) -> Signal:
        """Which way the sensor has turned in the last few seconds, however it is worn."""
        design = butter(1, _POSTURE_BAND_HZ, "bandpass", output="sos", fs=signals.sensor.rate_hz)
        return filtered(signals[f"acc_{axis}"], design)


for _axis in AXES:
    _register_posture_change(_axis)
for _pair in itertools.combinations(AXES, 2):
    _register_tilt(*_pair)
