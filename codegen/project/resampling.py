"""The taps of the firmware's polyphase filter, from a chip's rate down to a model's."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

CUTOFF = 0.45  # of the model's rate, as for recordings: flat to 0.35, and 45 dB down from 0.55
SPAN = 16  # of the model's samples. Half of it is the delay
TAP_BITS = 14
_KAISER_BETA = 5.0
_STEPS_A_SAMPLE = 128  # where exact phases would be more, an output is timed to this share of its period


def filter_taps(chip_millihertz: int, model_millihertz: int) -> list[list[int]]:
    """Row p of P is for an output that lies p/P of a frame further back. Each row sums to exactly one."""
    ratio = Fraction(chip_millihertz, model_millihertz)
    phases = min(ratio.denominator, math.ceil(_STEPS_A_SAMPLE / ratio))
    half = math.ceil(SPAN * ratio / 2)
    offsets = np.arange(2 * half) - (half - 1) - np.arange(phases)[:, None] / phases
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (offsets / half) ** 2))
    exact = np.sinc(2 * CUTOFF * offsets / float(ratio)) * window
    # Rounding the running sum keeps each row's total, so that gravity gains no ripple from the phases.
    running = np.rint(np.cumsum(exact / exact.sum(axis=1, keepdims=True), axis=1) * (1 << TAP_BITS))
    return [[int(tap) for tap in row] for row in np.diff(running, axis=1, prepend=0)]
