"""Features of a window's power spectrum. Those of one signal share one FFT."""

from __future__ import annotations

import numpy as np

from codegen.builder import Signal
from codegen.operators.partial_sums import PartialSums
from hartrain.data.recording import Floats
from hartrain.features.catalogue import statistic
from hartrain.features.span import Span
from hartrain.features.spectrum import WHOLE, Spectrum

BANDS = 10
LOG_BANDS = 40

_PRE_EMPHASIS = 0.97
_NYQUIST = 1024  # counts of frequency in the spectrum's moments
# The corners of the method's filters in hertz: one linear step, then equal ratios. Only their ratios matter.
_CORNERS = np.r_[133, np.geomspace(199, 3128, LOG_BANDS + 1)]


def log_band_weights(number: int, bins: int) -> Floats:
    """A triangle whose sides are at least a bin wide, times the power gain of the pre-emphasis filter."""
    low, middle, high = _CORNERS[number - 1 : number + 2] / _CORNERS[-1] * (bins - 1)
    corners = min(low, middle - 1), middle, max(high, middle + 1)
    gain = np.abs(1 - _PRE_EMPHASIS * np.exp(-1j * np.linspace(0, np.pi, bins))) ** 2
    return np.asarray(np.interp(np.arange(bins), corners, (0, 1, 0)) * gain)


def _register_log_band(number: int) -> None:
    @statistic(f"log_band_{number}", f"log10 of the power in log-scale band {number}")
    def log_band(span: Span, x: Signal) -> Signal:
        spectrum = Spectrum(span, x)
        return spectrum.log_power(log_band_weights(number, spectrum.bins))


def _register_band(number: int) -> None:
    @statistic(f"band_{number}", f"share of power in tenth {number} of the spectrum")
    def band(span: Span, x: Signal) -> Signal:
        spectrum = Spectrum(span, x)
        start, end = (edge * spectrum.bins // BANDS for edge in (number - 1, number))
        return spectrum.share(spectrum.power[start : max(end, start + 1)].reduce("sum"))


def _register_edge(name: str, percent: int) -> None:
    @statistic(name, f"frequency that bounds {percent}% of the power")
    def edge(span: Span, x: Signal) -> Signal:
        spectrum = Spectrum(span, x)
        so_far = x.builder.apply(PartialSums(), spectrum.power).clamp(high=spectrum.power.range.high)
        wanted = so_far[-1].divided_by(20) * (percent // 5)
        return (so_far < wanted).reduce("sum").with_scale(spectrum.bin_hz, "Hz")


for _number in range(1, LOG_BANDS + 1):
    _register_log_band(_number)
for _number in range(1, BANDS + 1):
    _register_band(_number)
for _edge in (("median_frequency", 50), ("spectral_roll_off", 85), ("maximum_frequency", 95)):
    _register_edge(*_edge)


@statistic("peak_frequency", "strongest frequency")
def peak_frequency(span: Span, x: Signal) -> Signal:
    spectrum = Spectrum(span, x)
    return spectrum.power.arg_max().with_scale(spectrum.bin_hz, "Hz")


@statistic("peak_share", "share of power at the strongest frequency")
def peak_share(span: Span, x: Signal) -> Signal:
    spectrum = Spectrum(span, x)
    return spectrum.share(spectrum.power.reduce("max"))


@statistic("fundamental_frequency", "lowest strong frequency")
def fundamental_frequency(span: Span, x: Signal) -> Signal:
    """The first peak above 0 Hz that has a quarter of the strongest's power."""
    spectrum = Spectrum(span, x)
    power = spectrum.power
    least = (power[1:].reduce("max") >> 2).with_scale(power.scale)
    is_peak = (power[1:-1] >= least) & (power[1:-1] >= power[2:])
    first = is_peak.reduce("max").select(is_peak.arg_max() + 1, spectrum.bins - 1)
    return first.with_scale(spectrum.bin_hz, "Hz")


class _Moments:
    """Of frequency, weighted by power. A flat window has no power, and all its moments are zero."""

    def __init__(self, span: Span, x: Signal) -> None:
        spectrum = Spectrum(span, x)
        self._power = spectrum.power
        self._total = spectrum.power.reduce("sum").clamp(low=1)
        count_hz = span.signals.sensor.rate_hz / 2 / _NYQUIST
        frequencies = spectrum.constant(np.linspace(0, _NYQUIST, spectrum.bins)).with_scale(count_hz, "Hz")
        self.centroid = self._mean(frequencies << 4)
        self._offsets = frequencies - self.centroid.rounded_shift(4)

    def central(self, order: int) -> Signal:
        squares = self._offsets * self._offsets
        return self._mean(squares if order == 2 else squares * (self._offsets if order == 3 else squares))

    def _mean(self, values: Signal) -> Signal:
        spare = 62 - (self._total.range.high * values.range.magnitude).bit_length()
        values = values.rounded_shift(max(0, -spare))
        mean = (self._power * values).reduce("sum").divided_by(self._total)
        return mean.clamp(values.range.low, values.range.high)


@statistic("spectral_centroid", "mean frequency")
def spectral_centroid(span: Span, x: Signal) -> Signal:
    return _Moments(span, x).centroid


@statistic("spectral_spread", "spread of the frequencies")
def spectral_spread(span: Span, x: Signal) -> Signal:
    return (_Moments(span, x).central(2) << 8).sqrt()


@statistic("spectral_skewness", "skewness of the frequencies")
def spectral_skewness(span: Span, x: Signal) -> Signal:
    moments = _Moments(span, x)
    cube = moments.central(2) * spectral_spread(span, x)
    ratio = (moments.central(3) << 14).divided_by(cube.clamp(low=1))
    return ratio.clamp(ratio.counts(-30), ratio.counts(30)).with_scale(ratio.scale, "")


@statistic("spectral_kurtosis", "kurtosis of the frequencies")
def spectral_kurtosis(span: Span, x: Signal) -> Signal:
    moments = _Moments(span, x)
    variance, fourth = moments.central(2), moments.central(4)
    square = variance * variance
    ratio = fourth.rescaled(square.scale / 64).divided_by(square.clamp(low=1))
    return ratio.clamp(0, ratio.counts(1000)).with_scale(ratio.scale, "")


@statistic("spectral_slope", "slope of the power's shares against frequency")
def spectral_slope(span: Span, x: Signal) -> Signal:
    """By least squares. The shares add up to one, so it follows from their centroid."""
    spectrum, centroid = Spectrum(span, x), spectral_centroid(span, x)
    moment = spectrum.bin_hz**2 * spectrum.bins * (spectrum.bins**2 - 1) / 12
    return (centroid - (_NYQUIST << 3)).with_scale(centroid.scale / moment, "1/Hz")


@statistic("spectral_decrease", "fall of the power from its first bin")
def spectral_decrease(span: Span, x: Signal) -> Signal:
    """sum((P[k] - P[0]) / k) / sum(P[k]), for k from 1."""
    spectrum = Spectrum(span, x)
    weights = spectrum.constant(WHOLE / np.arange(1, spectrum.bins)).with_scale(1 / WHOLE)
    rises = ((spectrum.power[1:] - spectrum.power[0]) * weights).reduce("sum")
    ratio = rises.divided_by(spectrum.power[1:].reduce("sum").clamp(low=1))
    return ratio.clamp(-64 * WHOLE, WHOLE)
