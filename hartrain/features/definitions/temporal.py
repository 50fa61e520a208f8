"""How a window unfolds in time: its crossings, its likeness to itself, and its wavelet levels."""

from __future__ import annotations

import math

import numpy as np

from codegen.builder import Signal
from codegen.errors import InputError
from codegen.operators.wavelet import WaveletStep
from codegen.ranges import INT16, Range
from hartrain.data.recording import Floats
from hartrain.features.catalogue import statistic
from hartrain.features.definitions.basic import intensity
from hartrain.features.definitions.statistics import quartile
from hartrain.features.span import Span
from hartrain.features.spectrum import deviations, log10

WAVELET_LEVELS = 4

_RATIO_BITS = 12
_SMOOTHNESS_STEP_S = 0.08
_TAP_BITS = 14
# Daubechies' four taps, over the square root of two, so that an approximation keeps the signal's level.
_LOW_PASS = (np.array([1, 3, 3, 1]) + math.sqrt(3) * np.array([1, 1, -1, -1])) / 8
_HIGH_PASS = _LOW_PASS[::-1] * [1, -1, 1, -1]


@statistic("log_deviation", "log10 of the standard deviation")
def log_deviation(span: Span, x: Signal) -> Signal:
    """A count is added in quadrature, since less than that is rounding."""
    level = log10(span.variance(x) + span.length**2)
    return level.with_scale(level.scale / 2)


@statistic("log_intensity", "log10 of the mean absolute change a sample")
def log_intensity(span: Span, x: Signal) -> Signal:
    """Half a count is added, since less than that is rounding."""
    return log10(intensity(span, x) + (span.length + 1) // 2)


@statistic("smoothness", "correlation with itself 0.08 s earlier")
def smoothness(span: Span, x: Signal) -> Signal:
    """Unlike `autocorrelation` it keeps no window of samples. A count is added to the deviation."""
    earlier = x.delayed(span.signals.sensor.samples(_SMOOTHNESS_STEP_S))
    together, spread = (
        part.narrowed(Range(-(1 << 48), 1 << 48))
        for part in (span.covariance(x, earlier), span.variance(x) + span.length**2)
    )
    ratio = (together << _RATIO_BITS).divided_by(spread.clamp(low=1))
    return ratio.clamp(ratio.counts(-1), ratio.counts(1))


@statistic("median_deviation", "median absolute deviation")
def median_deviation(span: Span, x: Signal) -> Signal:
    samples = span.samples(x)
    return quartile(abs((samples << 2) - quartile(samples, 2)), 2)


@statistic("crossing_rate", "rate of crossings of the mean")
def crossing_rate(span: Span, x: Signal) -> Signal:
    is_above = span.samples(x) * span.length > span.sum(x)
    crossings = is_above[1:].differs(is_above[:-1]).reduce("sum")
    return crossings.with_scale(span.signals.sensor.rate_hz / (span.length - 1), "1/s")


@statistic("autocorrelation", "autocorrelation at one sample")
def autocorrelation(span: Span, x: Signal) -> Signal:
    centred = deviations(span, x, INT16.range)
    products, energy = (centred[1:] * centred[:-1]).reduce("sum"), (centred * centred).reduce("sum")
    ratio = (products << _RATIO_BITS).divided_by(energy.clamp(low=1))
    return ratio.clamp(ratio.counts(-1), ratio.counts(1))


@statistic("temporal_centroid", "time of the centre of the energy")
def temporal_centroid(span: Span, x: Signal) -> Signal:
    """From the middle of the window."""
    centred = deviations(span, x, INT16.range)
    energies, halves = centred * centred, x.builder.constant(range(1 - span.length, span.length, 2))
    moment = ((energies * halves).reduce("sum") << 3).divided_by(energies.reduce("sum").clamp(low=1))
    limit = span.length << 3
    return moment.clamp(-limit, limit).with_scale(moment.scale / 2 / span.signals.sensor.rate_hz, "s")


def _wavelet_rms(span: Span, x: Signal, level: int, last_taps: Floats) -> Signal:
    fewest = 3 * 2**level - 2
    if span.length < fewest:
        raise InputError(f"wavelet level {level} needs a window of {fewest} samples, not {span.length}")
    values = deviations(span, x, Range(-(1 << 14), 1 << 14))
    for taps in [*[_LOW_PASS] * (level - 1), last_taps]:
        step = WaveletStep(taps=np.rint(taps * (1 << _TAP_BITS)).astype(int).tolist(), shift=_TAP_BITS)
        values = x.builder.apply(step, values, scale=values.scale, unit=x.unit)
    root = (values * values).reduce("sum").sqrt()
    return root.with_scale(root.scale / math.sqrt(values.pending.value.vector()))


def _register_wavelet(part: str, taps: Floats, level: int) -> None:
    @statistic(f"wavelet_{part}_{level}", f"root mean square of wavelet {part} {level}")
    def wavelet(span: Span, x: Signal) -> Signal:
        return _wavelet_rms(span, x, level, taps)


for _level in range(1, WAVELET_LEVELS + 1):
    _register_wavelet("approximation", _LOW_PASS, _level)
    _register_wavelet("detail", _HIGH_PASS, _level)
