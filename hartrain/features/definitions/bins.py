"""The share of a window's samples in each of ten bins, numbered from 1. A bin includes its lower edge."""

from __future__ import annotations

import math

from codegen.builder import Signal
from hartrain.features.catalogue import statistic
from hartrain.features.span import Span

BINS = 10
FIXED_RANGE_G = 2.0


def _fixed_edge(x: Signal, index: int) -> int:
    """Accelerations share one range, so that a feature means the same on any sensor. Others use their own."""
    high = FIXED_RANGE_G / x.scale
    low, high = (-high, high) if x.unit == "g" else (x.range.low, x.range.high)
    return math.ceil(low + (high - low) * index / BINS - 1e-9)


def _within(x: Signal, low: Signal | int, high: Signal | int, number: int) -> Signal:
    """The outer bins have no outer edge."""
    return x < high if number == 1 else x >= low if number == BINS else (x >= low) & (x < high)


def _register_bin(number: int) -> None:
    @statistic(f"relative_bin_{number}", f"share of samples in tenth {number} of the window's range")
    def relative(span: Span, x: Signal) -> Signal:
        width = (span.greatest(x) - span.least(x)).clamp(low=1)
        heights = (span.samples(x) - span.least(x)) * BINS
        count = _within(heights, width * (number - 1), width * number, number).reduce("sum")
        return count.with_scale(1 / span.length)

    @statistic(f"absolute_bin_{number}", f"share of samples in tenth {number} of a fixed range")
    def absolute(span: Span, x: Signal) -> Signal:
        return span.mean(_within(x, _fixed_edge(x, number - 1), _fixed_edge(x, number), number))


for _number in range(1, BINS + 1):
    _register_bin(_number)
