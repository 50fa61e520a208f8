"""The power spectrum of a window, from which every spectral feature of a signal is read."""

from __future__ import annotations

import math

import numpy as np

from codegen.builder import Signal
from codegen.errors import InputError
from codegen.operators.logarithm import FRACTION_BITS, Log2
from codegen.operators.spectrum import FULL_SCALE, LARGEST_SIZE, PowerSpectrum
from codegen.ranges import Range
from hartrain.data.recording import Floats
from hartrain.features.span import Span

WHOLE = 1 << 15  # the share of a bin that holds all the power

_FEWEST_POINTS = 8
_WEIGHT_BITS = 8
_FLOOR = 1e-4  # of a squared count: less power than this is rounding


def log10(x: Signal) -> Signal:
    """Of the physical value, within 0.002. Less than one count is taken as one."""
    scale = math.log10(2) / (1 << FRACTION_BITS)
    logarithm = x.builder.apply(Log2(), x.clamp(low=1), scale=scale)
    return logarithm + round(math.log10(x.scale) / scale + 0.5)  # the half makes up for rounding down


def deviations(span: Span, x: Signal, room: Range) -> Signal:
    """The window less its mean, with as many bits as fit."""
    exact = span.samples(x) * span.length - span.sum(x)
    return exact.with_scale(x.scale / span.length).narrowed(room)


class Spectrum:
    """Of the window less its mean, under a Hamming window, padded with zeros to a power of two.

    The window is first scaled to fill 15 bits, so a tremor's spectrum is as precise as a run's. Equal nodes
    are merged, so all the spectra of one signal and span are one FFT.
    """

    def __init__(self, span: Span, x: Signal) -> None:
        size = max(_FEWEST_POINTS, 1 << (span.length - 1).bit_length())
        if size > LARGEST_SIZE:
            raise InputError(f"a spectrum takes at most {LARGEST_SIZE} samples, not {span.length}")
        self.bins = size // 2 + 1
        self.bin_hz = span.signals.sensor.rate_hz / size
        self._count = x.scale
        taper, subject = np.hamming(span.length), x.pending.name or "signal"
        centred = deviations(span, x, Range(-(1 << 16), 1 << 16))
        self._peak = abs(centred).reduce("max").clamp(low=1).named(f"{subject}_swing")
        tapered = (centred * self.constant(taper * FULL_SCALE)).divided_by(self._peak)
        # The scale makes the bins add up to about the variance, over the square of the peak.
        scale = 2 * size / (np.sum(taper**2) * FULL_SCALE**2)
        self.power = x.builder.apply(
            PowerSpectrum(size=size), tapered.clamp(-FULL_SCALE, FULL_SCALE), scale=float(scale)
        ).named(f"{subject}_power", "its spectrum, at full scale")

    def constant(self, values: Floats) -> Signal:
        return self._peak.builder.constant(np.rint(values).astype(int).tolist())

    @property
    def total(self) -> Signal:
        """By Parseval's theorem it is at most the largest that one bin can be, but for rounding."""
        return self.power.reduce("sum").clamp(1, self.power.range.high)

    def share(self, power: Signal) -> Signal:
        """Of all the power, rounded. Both are first brought to 16 bits, so that the division is short."""
        unit = (self.total >> 15).with_scale(self.power.scale) + 1
        counts = power.clamp(high=self.power.range.high).divided_by(unit).clamp(high=WHOLE)
        whole = self.total.divided_by(unit).clamp(1, WHOLE)
        return (counts << 15).divided_by(whole).clamp(high=WHOLE).with_scale(1 / WHOLE, "")

    def log_power(self, weights: Floats) -> Signal:
        """log10 of a weighted sum of the bins, in squared units: one filter of a bank."""
        used = np.flatnonzero(weights >= weights.max() / (1 << _WEIGHT_BITS))
        band, step = slice(int(used[0]), int(used[-1]) + 1), weights.max() / ((1 << _WEIGHT_BITS) - 1)
        total = (self.power[band] * self.constant(weights[band] / step).with_scale(step)).reduce("sum")
        level = log10(total) + log10(self._peak) * 2
        return level.clamp(low=level.counts(math.log10(_FLOOR * self._count**2)))
