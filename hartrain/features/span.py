"""The stretch of recent samples that a feature describes."""

from __future__ import annotations

import math
from functools import cached_property

from codegen.builder import Signal
from codegen.errors import InputError
from codegen.operators.base import MAX_LENGTH
from codegen.operators.vector import Reduction
from hartrain.features.signals import Signals


class Span:
    """The last `length` samples, looked at every `hop` samples. What it returns fires on each hop.

    Reductions take the cheapest exact route: updated in place when the hop is 1; from the totals of
    whole blocks when length and hop have a large common factor; else by a loop over the samples.
    """

    def __init__(self, signals: Signals, length: int, hop: int = 1) -> None:
        if not 2 <= length <= MAX_LENGTH:
            raise InputError(f"a window of {length} samples is outside the limits, 2 to {MAX_LENGTH}")
        self.signals, self.length, self.hop = signals, length, hop
        self._block = math.gcd(length, hop)

    @classmethod
    def of_seconds(cls, signals: Signals, window_s: float, hop_s: float = 0) -> Span:
        return cls(signals, signals.sensor.samples(window_s), signals.sensor.samples(hop_s))

    def __getitem__(self, name: str) -> Signal:
        """A per-sample signal."""
        return self.signals[name]

    @cached_property
    def gate(self) -> Signal:
        gate = self.signals.builder.every(self.hop)
        return gate if self.hop == 1 else gate.named("window_due")

    def latest(self, x: Signal) -> Signal:
        return x.when(self.gate)

    def samples(self, x: Signal) -> Signal:
        """The vector of its values, oldest first."""
        return x.window(self.length).when(self.gate)

    def sum(self, x: Signal) -> Signal:
        return self._reduce("sum", x)

    def least(self, x: Signal) -> Signal:
        return self._reduce("min", x)

    def greatest(self, x: Signal) -> Signal:
        return self._reduce("max", x)

    def mean(self, x: Signal) -> Signal:
        """The sum, read in smaller counts: no division, and no bit lost."""
        return self.sum(x).with_scale(x.scale / self.length)

    def sum_of_products(self, x: Signal, y: Signal) -> Signal:
        if self._uses_blocks:
            return self.sum(x * y)
        return (self.samples(x) * self.samples(y)).reduce("sum")

    def covariance(self, x: Signal, y: Signal) -> Signal:
        """Exact, and that of the population."""
        scaled = self.sum_of_products(x, y) * self.length - self.sum(x) * self.sum(y)
        return scaled.with_scale(x.scale * y.scale / self.length**2)

    def variance(self, x: Signal) -> Signal:
        widest = (self.length * (x.range.high - x.range.low)) ** 2 // 4
        return self.covariance(x, x).clamp(0, widest)

    @property
    def _uses_blocks(self) -> bool:
        return self._block >= 5

    def _reduce(self, how: Reduction, x: Signal) -> Signal:
        if not self._uses_blocks:
            return self.samples(x).reduce(how)
        totals = x.block(how, self._block)
        if self.length > self._block:
            totals = totals.window(self.length // self._block).reduce(how)
        return totals if self.hop == self._block else totals.hold().when(self.gate)
