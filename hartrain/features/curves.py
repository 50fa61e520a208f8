"""Smooth functions of a signal: any curve from a table, trigonometry, and altitude from pressure."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from codegen.builder import Signal
from codegen.operators.angle import COUNTS_PER_DEGREE, Atan2
from hartrain.data.recording import Floats

SINE_SCALE = 2.0**-14
_MOST_SEGMENTS = 1024


def tabulated(
    x: Signal, function: Callable[[Floats], Floats], scale: float, tolerance: float, unit: str = ""
) -> Signal:
    """`function(x)` in counts of `scale`, by straight lines between the entries of a table.

    The table is the shortest that keeps to `tolerance`, up to 1,024 entries. Values are physical.
    """
    for bits in range(x.range.magnitude.bit_length(), -1, -1):
        first, last = x.range.low >> bits, (x.range.high >> bits) + 1
        knots = np.arange(first, last + 1) * float(1 << bits) * x.scale
        probes = np.linspace(x.range.low, x.range.high, 8 * len(knots)) * x.scale
        with np.errstate(all="ignore"):  # a knot beyond the range may be beyond the function's domain
            values = function(knots)
            error = np.abs(np.interp(probes, knots, values) - function(probes)).max()
        if error <= tolerance or 2 * len(knots) > _MOST_SEGMENTS:
            break
    table = np.rint(values / scale).astype(np.int64)
    segment = (x >> bits).with_scale(1) - first
    start = segment.lookup(table.tolist(), scale, unit)
    if bits == 0:
        return start
    steps = np.diff(table)
    rise = ((segment + 1).lookup(table.tolist(), scale, unit) - start).clamp(
        int(steps.min()), int(steps.max())
    )
    along = (x.with_scale(1, "") - first * (1 << bits)).remainder(1 << bits).with_scale(2.0**-bits)
    return (start + (rise * along).rounded_shift(bits)).clamp(int(table.min()), int(table.max()))


def sine(degrees: Signal) -> Signal:
    """In counts of 2^-14, within 0.0003."""
    return tabulated(degrees, lambda angle: np.sin(np.radians(angle)), SINE_SCALE, 2e-4)


def cosine(degrees: Signal) -> Signal:
    return tabulated(degrees, lambda angle: np.cos(np.radians(angle)), SINE_SCALE, 2e-4)


def atan2(y: Signal, x: Signal) -> Signal:
    """The angle of (x, y) in degrees, from -180 to 180."""
    finer = min(y.scale, x.scale)
    return y.builder.apply(
        Atan2(), y.rescaled(finer), x.rescaled(finer), scale=1 / COUNTS_PER_DEGREE, unit="deg"
    )


def wrapped(degrees: Signal) -> Signal:
    """An angle of -540 to 540 degrees, brought within half a turn."""
    half = degrees.counts(180)
    turned = degrees
    if degrees.range.low < -half:
        turned = (degrees < -half).select(degrees + 2 * half, turned)
    if degrees.range.high > half:
        turned = (degrees > half).select(degrees - 2 * half, turned)
    return turned.clamp(-half, half)


def altitude(pressure_hpa: Signal) -> Signal:
    """Height above the 1013.25 hPa level of the standard atmosphere, in millimetres.

    It is within 0.5 m, and a difference of heights is within 1.5%.
    """
    return tabulated(pressure_hpa, lambda hpa: 44330.77 * (1 - (hpa / 1013.25) ** 0.190263), 0.001, 0.45, "m")
