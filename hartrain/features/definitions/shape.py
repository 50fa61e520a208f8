"""The shape of a window: its slope, peaks, energy, and how the axes move together."""

from __future__ import annotations

import itertools

from codegen.builder import Signal
from codegen.ranges import Range
from hartrain.features.catalogue import feature, statistic
from hartrain.features.definitions.statistics import standard_moment
from hartrain.features.signals import AXES
from hartrain.features.span import Span

SHIFTS = 3

_RESULT_BITS = 10
_ROOT_BITS = 6  # kept below the point in a standard deviation, so that a tremor's correlation is precise
_COVARIANCE_ROOM = Range(-(1 << 40), 1 << 40)


@statistic("skewness", "skewness")
def skewness(span: Span, x: Signal) -> Signal:
    return standard_moment(span.samples(x), 3)


@statistic("absolute_deviation", "mean absolute deviation")
def absolute_deviation(span: Span, x: Signal) -> Signal:
    deviations = span.samples(x) * span.length - span.sum(x)
    return abs(deviations).reduce("sum").with_scale(x.scale / span.length**2)


@statistic("energy", "energy (sum of squares)")
def energy(span: Span, x: Signal) -> Signal:
    """By Parseval's theorem, this is the mean of the squared Fourier magnitudes."""
    return span.sum_of_products(x, x)


@feature("energy", "energy of body acceleration, averaged over the axes")
def average_energy(span: Span) -> Signal:
    x, y, z = (energy(span, axis) for axis in span.signals.axes("body"))
    return (x + y + z).with_scale(x.scale / 3)


@feature("vibration", "mean of the size of |acc|^2 - |gravity|^2")
def vibration(span: Span) -> Signal:
    pairs = zip(span.signals.axes("acc"), span.signals.axes("gravity"), strict=True)
    x, y, z = (raw * raw - gravity * gravity for raw, gravity in pairs)
    return span.mean(abs(x + y + z).named("excess_power"))


@statistic("delta", "delta coefficient (slope a sample)")
def delta(span: Span, x: Signal) -> Signal:
    return _slope(span.samples(x))


@statistic("peak_interval", "mean time between the peaks")
def peak_interval(span: Span, x: Signal) -> Signal:
    """A peak is a local maximum in the upper half of the window's range. With fewer than two, it is zero."""
    if span.length < 5:
        return span.signals.builder.constant(0).with_scale(1, "s")
    samples = span.samples(x)
    before, middle, after = samples[:-2], samples[1:-1], samples[2:]
    is_peak = (middle > before) & (middle >= after) & (middle * 2 > span.least(x) + span.greatest(x))
    positions = list(range(span.length - 2))
    last, from_end = (
        (is_peak * x.builder.constant(order)).reduce("max") for order in (positions, positions[::-1])
    )
    first_to_last = (last + from_end - positions[-1]).clamp(low=0)
    interval = (first_to_last << 4).divided_by((is_peak.reduce("sum") - 1).clamp(low=1))
    return interval.with_scale(interval.scale / span.signals.sensor.rate_hz, "s")


def _slope(vector: Signal) -> Signal:
    """sum(d x[d]) / sum(d^2), with d counted from the middle: in half samples, so that it is whole."""
    length = vector.pending.value.vector()
    offsets = range(1 - length, length, 2)
    total = (vector * vector.builder.constant(offsets)).reduce("sum")
    return total.with_scale(2 * vector.scale / sum(offset**2 for offset in offsets))


def _register_shift(shift: int) -> None:
    @statistic(f"shifted_delta_{shift}", f"slope a sample in the {('last', 'middle', 'first')[shift]} half")
    def shifted_delta(span: Span, x: Signal) -> Signal:
        length = max(2, span.length // 2)
        end = span.length - shift * (span.length - length) // (SHIFTS - 1)
        return _slope(span.samples(x)[end - length : end])


def _register_correlation(first: str, second: str) -> None:
    @feature(f"correlation_{first}{second}", f"correlation of acc_{first} and acc_{second}")
    def correlation(span: Span) -> Signal:
        x, y = span[f"acc_{first}"], span[f"acc_{second}"]
        spread_x, spread_y = (
            (span.variance(axis).narrowed(_COVARIANCE_ROOM) << 2 * _ROOT_BITS).sqrt() for axis in (x, y)
        )
        covariance = span.covariance(x, y).narrowed(_COVARIANCE_ROOM) << (2 * _ROOT_BITS + _RESULT_BITS)
        ratio = covariance.divided_by((spread_x * spread_y).clamp(low=1))
        return ratio.clamp(ratio.counts(-1), ratio.counts(1))


for _shift in range(SHIFTS):
    _register_shift(_shift)
for _pair in itertools.combinations(AXES, 2):
    _register_correlation(*_pair)
