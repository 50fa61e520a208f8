"""Statistics of a cycle's samples. Unlike a window's, their number is known only when the cycle ends."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from codegen.builder import Signal
from codegen.operators.sort import Sort
from hartrain.devices.tip.cycles import Buffer
from hartrain.features.definitions.statistics import moment_ratio

_FRACTION_BITS = 4
_CORRELATION_BITS = 12


def mean(buffer: Buffer, x: Signal) -> Signal:
    limits = x.range * (1 << _FRACTION_BITS)
    return (_sum(buffer, x) << _FRACTION_BITS).divided_by(buffer.count).clamp(limits.low, limits.high)


def variance(buffer: Buffer, x: Signal) -> Signal:
    widest = ((x.range.high - x.range.low) << _FRACTION_BITS) ** 2 // 4
    scaled = _covariance(buffer, x, x) << 2 * _FRACTION_BITS
    return scaled.divided_by(buffer.count * buffer.count).clamp(0, widest)


def kurtosis(buffer: Buffer, x: Signal) -> Signal:
    return moment_ratio(buffer.padded(x * buffer.count - _sum(buffer, x), 0), 4) * buffer.count


def quartile(which: int, buffer: Buffer, x: Signal) -> Signal:
    """Interpolated as `numpy.percentile` does. The padding sorts last."""
    ordered = x.builder.apply(Sort(), buffer.padded(x, x.range.high), scale=x.scale, unit=x.unit)
    last = buffer.count - 1
    below, quarters = (last * which).divided_by(4), (last * which).remainder(4)
    total = ordered[below] * (4 - quarters) + ordered[(below + 1).minimum(last)] * quarters
    return total.with_scale(x.scale / 4).clamp(4 * x.range.low, 4 * x.range.high)


def correlation(buffer: Buffer, x: Signal, y: Signal) -> Signal:
    """Zero if either is constant."""
    one = 1 << _CORRELATION_BITS
    first, second = (_covariance(buffer, source, source).clamp(low=0).sqrt() for source in (x, y))
    ratio = (_covariance(buffer, x, y) * one).divided_by((first * second).clamp(low=1))
    return ratio.clamp(-one, one).with_scale(1 / one, "")


def _sum(buffer: Buffer, x: Signal) -> Signal:
    return buffer.padded(x, 0).reduce("sum")


def _covariance(buffer: Buffer, x: Signal, y: Signal) -> Signal:
    """Exact, and too large by the square of the count."""
    return _sum(buffer, x * y) * buffer.count - _sum(buffer, x) * _sum(buffer, y)


STATISTICS: dict[str, Callable[[Buffer, Signal], Signal]] = {
    "mean": mean,
    "deviation": lambda buffer, x: variance(buffer, x).sqrt(),
    "variance": variance,
    "kurtosis": kurtosis,
    "lower_quartile": partial(quartile, 1),
    "median": partial(quartile, 2),
    "upper_quartile": partial(quartile, 3),
    "iqr": lambda buffer, x: (quartile(3, buffer, x) - quartile(1, buffer, x)).clamp(low=0),
    "area": lambda buffer, x: mean(buffer, x) * buffer.seconds,
}
