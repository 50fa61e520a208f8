"""From a SciPy filter design to the graph's integer filter."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy import signal as scipy_signal

from codegen.builder import Signal
from codegen.errors import GraphError
from codegen.operators.filter import Filter, Section

Sos = NDArray[np.float64]

# With fewer bits than these the gains are too coarse, and 64-bit arithmetic is the lesser evil.
_FEWEST_GAIN_BITS = 12
_WIDE_GAIN_BITS = 24


def gravity_design(cutoff_hz: float, rate_hz: float) -> Sos:
    return sections_of(*scipy_signal.ellip(3, 0.1, 100, cutoff_hz, output="zpk", fs=rate_hz))


def body_design(cutoff_hz: float, rate_hz: float) -> Sos:
    return sections_of(*scipy_signal.ellip(3, 1, 80, cutoff_hz, "highpass", output="zpk", fs=rate_hz))


def sections_of(zeros: NDArray[np.complex128], poles: NDArray[np.complex128], gain: float) -> Sos:
    """A design of odd order keeps a first-order section, which is cheaper and better conditioned."""
    return np.asarray(scipy_signal.zpk2sos(zeros, poles, gain, pairing="keep_odd"))


def filtered(x: Signal, sos: Sos, fraction_bits: int = 2) -> Signal:
    """`x` through second-order sections, starting settled, in 32-bit arithmetic if that is precise enough.

    The result has up to `fraction_bits` more bits than `x`. A design that passes DC passes it exactly.
    """
    sections = _balanced(np.asarray(sos, dtype=np.float64))
    # Fractional bits keep rounding below one count; on a fine sensor the counts themselves do.
    fewest_extra = fraction_bits if x.range.high - x.range.low < 1 << 13 else 0
    for bits in range(16, _FEWEST_GAIN_BITS - 1, -1):
        for extra in range(fraction_bits, fewest_extra - 1, -1):
            op = _quantised(sections, bits)
            if _is_precise(op) and op.is_32_bit(x.range * (1 << extra)):
                return _applied(op, x << extra)
    return _applied(_quantised(sections, _WIDE_GAIN_BITS), x << fraction_bits)


def _applied(op: Filter, x: Signal) -> Signal:
    return x.builder.apply(op, x, scale=x.scale, unit=x.unit)


def _is_precise(op: Filter) -> bool:
    """Whether rounding moves no pole by more than a thousandth of its distance from 1."""
    return all(min(section.drive, section.damping or section.drive) >= 512 for section in op.sections)


def _balanced(sos: Sos) -> Sos:
    """The same filter with the gain shared out, so that no section loses small signals or inflates ranges."""
    dc_gains = sos[:, :3].sum(axis=1) / sos[:, 3:].sum(axis=1)
    peaks = np.array([np.abs(scipy_signal.sosfreqz(section[np.newaxis], 4096)[1]).max() for section in sos])
    passes_dc = abs(np.prod(dc_gains)) > 0.5
    gains = dc_gains if passes_dc else peaks
    balanced = sos.copy()
    balanced[:, :3] /= gains[:, np.newaxis]
    if passes_dc:
        return balanced
    balanced[-1, :3] *= np.prod(gains)
    return np.asarray(balanced[np.argsort(np.abs(dc_gains) / peaks, kind="stable")])


def _quantised(sos: Sos, bits: int) -> Filter:
    """Each section's transfer function, rewritten in powers of z - 1."""

    def gain(value: float) -> int:
        return round(value * (1 << bits))

    sections = []
    for b0, b1, b2, _, a1, a2 in sos:
        stiffness = 1 + a1 + a2
        if stiffness <= 0:
            raise GraphError("the filter is unstable")
        outputs = {"low_out": gain((b0 + b1 + b2) / stiffness), "error_out": gain(b0)}
        if a2 == 0 and b2 == 0:
            sections.append(Section(order=1, drive=gain(stiffness), **outputs))
            continue
        drive, damping = max(1, gain(math.sqrt(stiffness))), 2 + a1
        exact_drive = drive / (1 << bits)
        band_out = (2 * b0 + b1 - b0 * damping) / exact_drive
        sections.append(
            Section(
                order=2,
                drive=drive,
                damping=gain(damping),
                coupling=gain(stiffness / exact_drive),
                band_out=gain(band_out),
                **outputs,
            )
        )
    return Filter(sections=tuple(sections), bits=bits)
