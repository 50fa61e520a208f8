"""Probabilities from logits and from votes, on the graph's scalar operators."""

from __future__ import annotations

import math

import numpy as np

from codegen.builder import Signal
from codegen.ranges import INT32, Range
from hartrain.features.curves import tabulated
from hartrain.features.spectrum import log10

PROBABILITY_BITS = 15
CERTAIN = 1 << PROBABILITY_BITS

_NAT = 128  # counts, in the argument of the exponential
_FINE_STEPS = 32
_COARSE_STEPS = 44  # 11 nats, beyond which less than a count is left


def fixed_point(x: Signal, bits: int, room: Range = INT32.range) -> Signal:
    """The same quantity with `bits` bits below the point, clamped to `room`. Its scale may be negative."""
    if x.scale < 0:
        x = (-x).with_scale(-x.scale)
    scale = 2.0**-bits
    x = x >> min(max(math.floor(math.log2(scale / x.scale)), 0), 62)
    x = x.clamp(math.floor(room.low * scale / x.scale), math.ceil(room.high * scale / x.scale))
    return x.rescaled(scale).clamp(room.low, room.high)


def normalised(weights: Signal) -> Signal:
    """Each weight over their sum, in counts of 2^-15. Weights that are all zero count alike."""
    weights = weights.with_scale(1, "")
    return _shares(weights + weights.reduce("sum").equals(0))


def softmax(logits: Signal) -> Signal:
    """In counts of 2^-15, within 0.003."""
    return _shares(_exponentials(logits))


def log_sum_exp(logits: Signal) -> Signal:
    """Within 0.01."""
    total = _exponentials(logits).reduce("sum").clamp(low=CERTAIN)
    rest = log(total.with_scale(1 / CERTAIN)).rescaled(logits.scale)
    return logits.reduce("max") + rest


def log(x: Signal) -> Signal:
    """The natural logarithm of the physical value, within 0.003. Less than one count is taken as one."""
    logarithm = log10(x)
    return logarithm.with_scale(logarithm.scale * math.log(10))


def log_sigmoid(x: Signal) -> Signal:
    """Within 0.002. The softmax of these is the sigmoids over their sum, however small they all are."""
    x = fixed_point(x, 10, Range(-(1 << 29), 1 << 29))
    size = abs(x).clamp(high=(8 << 10) - 1)
    return x.clamp(high=0) - tabulated(size, lambda gap: np.log1p(np.exp(-gap)), x.scale, 1e-3)


def _exponentials(logits: Signal) -> Signal:
    """Each over the greatest, as the product of two short tables' entries."""
    logits = logits >> min(max(math.floor(math.log2(1 / (4 * _NAT * logits.scale))), 0), 62)
    gap = fixed_point(logits.reduce("max") - logits, 7, Range(0, _COARSE_STEPS * _FINE_STEPS - 1))
    gap = gap.with_scale(1, "")
    coarse = (gap >> 5).lookup(_decay(_COARSE_STEPS, _FINE_STEPS))
    return ((coarse * gap.remainder(_FINE_STEPS).lookup(_decay(_FINE_STEPS, 1))) >> 15).with_scale(1)


def _shares(weights: Signal) -> Signal:
    shares = (weights << PROBABILITY_BITS).divided_by(weights.reduce("sum").clamp(low=1))
    return shares.clamp(0, CERTAIN).with_scale(1 / CERTAIN, "")


def _decay(steps: int, counts: int) -> list[int]:
    return [round(CERTAIN * math.exp(-step * counts / _NAT)) for step in range(steps)]
