"""Statistics of a window's distribution, and two signals that do not depend on how the sensor is worn."""

from __future__ import annotations

import itertools
import math

from codegen.builder import Signal
from codegen.operators.sort import Sort
from codegen.ranges import Range
from hartrain.features.catalogue import feature, statistic
from hartrain.features.signals import AXES, Signals, derived
from hartrain.features.span import Span

_UNIT_BITS = 10  # of a deviation, as a share of the largest one
_CIRCULATION_STEP_S = 0.08


def squared_magnitude(signals: Signals) -> Signal:
    x, y, z = signals.axes("acc")
    with signals.builder.stage("magnitude"):
        return (x * x + y * y + z * z).named("squared_magnitude")


@derived("magnitude")
def magnitude(signals: Signals) -> Signal:
    with signals.builder.stage("magnitude"):
        return squared_magnitude(signals).sqrt().named("magnitude", "size of the acceleration")


@derived("jerk")
def jerk(signals: Signals) -> Signal:
    with signals.builder.stage("jerk"):
        x, y, z = (abs(axis - axis.previous()) for axis in signals.axes("acc"))
        rate = (x + y + z).with_scale(x.scale * signals.sensor.rate_hz, "g/s")
        return rate.named("jerk", "change of acceleration, summed over the axes")


def quartile(vector: Signal, which: int) -> Signal:
    """Exact: between two elements it is interpolated, as `numpy.percentile` does."""
    ordered = vector.builder.apply(Sort(), vector, scale=vector.scale, unit=vector.unit)
    below, quarters = divmod(which * (vector.pending.value.vector() - 1), 4)
    total = ordered[below] * (4 - quarters)
    if quarters:
        total += ordered[below + 1] * quarters
    return total.with_scale(vector.scale / 4)


def standard_moment(vector: Signal, order: int) -> Signal:
    """Skewness (3) or kurtosis (4) of the population, and zero if all elements are equal."""
    length = vector.pending.value.vector()
    ratio = moment_ratio(vector * length - vector.reduce("sum"), order)
    return ratio.with_scale(ratio.scale * (length if order == 4 else math.sqrt(length)))


def moment_ratio(deviations: Signal, order: int) -> Signal:
    """The sum of their cubes or fourth powers, over the sum of their squares to the power `order / 2`.

    They are first divided by the largest, so that 32 bits serve a tremor as well as a fall.
    """
    length, one = deviations.pending.value.vector(), 1 << _UNIT_BITS
    deviations = deviations.narrowed(Range(-(1 << 20), 1 << 20))
    largest = abs(deviations).reduce("max").clamp(low=1)
    shares = (deviations << _UNIT_BITS).divided_by(largest).clamp(-one, one)
    squares = (shares * shares).rounded_shift(5)
    powers = (squares * (squares if order == 4 else shares)).rounded_shift(15 if order == 4 else _UNIT_BITS)
    energy = squares.reduce("sum").clamp(low=1 << 15)
    spare_bits = 15 - length.bit_length()
    ratio = (powers.reduce("sum") << spare_bits).divided_by(energy >> 5)
    ratio = ratio.clamp(-(32 << spare_bits), 32 << spare_bits)
    result = (ratio << (25 - spare_bits)).divided_by(energy >> 5 if order == 4 else (energy << 5).sqrt())
    return result.with_scale(result.scale, "")


@statistic("variance", "variance")
def variance(span: Span, x: Signal) -> Signal:
    return span.variance(x)


@statistic("kurtosis", "kurtosis")
def kurtosis(span: Span, x: Signal) -> Signal:
    return standard_moment(span.samples(x), 4)


@statistic("lower_quartile", "lower quartile")
def lower_quartile(span: Span, x: Signal) -> Signal:
    return quartile(span.samples(x), 1)


@statistic("median", "median")
def median(span: Span, x: Signal) -> Signal:
    return quartile(span.samples(x), 2)


@statistic("upper_quartile", "upper quartile")
def upper_quartile(span: Span, x: Signal) -> Signal:
    return quartile(span.samples(x), 3)


@statistic("iqr", "interquartile range")
def interquartile_range(span: Span, x: Signal) -> Signal:
    return (upper_quartile(span, x) - lower_quartile(span, x)).clamp(low=0)


@statistic("area", "area under the curve")
def area(span: Span, x: Signal) -> Signal:
    """By trapezoids."""
    samples = span.samples(x)
    doubled = span.sum(x) * 2 - samples[0] - samples[-1]
    return doubled.with_scale(x.scale / (2 * span.signals.sensor.rate_hz), f"{x.unit} s".strip())


@statistic("minimum", "least value")
def minimum(span: Span, x: Signal) -> Signal:
    return span.least(x)


@statistic("maximum", "greatest value")
def maximum(span: Span, x: Signal) -> Signal:
    return span.greatest(x)


def _register_circulation(first: str, second: str) -> None:
    @feature(f"circulation_{first}{second}", f"how acceleration circles from {first} towards {second}")
    def circulation(span: Span) -> Signal:
        """Sees what correlation cannot: axes that are a quarter of a step apart, as on stairs."""
        x, y = span[f"acc_{first}"], span[f"acc_{second}"]
        step = span.signals.sensor.samples(_CIRCULATION_STEP_S)
        swept = span.covariance(x.delayed(step), y) - span.covariance(x, y.delayed(step))
        swept, spread = (
            part.narrowed(Range(-(1 << 50), 1 << 50)) for part in (swept, span.variance(x) + span.variance(y))
        )
        ratio = (swept << _UNIT_BITS).divided_by(spread.clamp(low=1))
        return ratio.clamp(ratio.counts(-1), ratio.counts(1))


for _pair in itertools.combinations(AXES, 2):
    _register_circulation(*_pair)
