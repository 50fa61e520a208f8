"""The monitor's slow clock, and its view of the seconds around the moment that it describes."""

from __future__ import annotations

from collections.abc import Sequence

from codegen.builder import Signal
from codegen.errors import InputError
from hartrain.features.signals import Signals

TICK_S = 0.4
PAST_S = 5.6
LOWEST_RATE_HZ = 15


class Timeline:
    """Decisions are made once a tick, about the moment `delay` ticks ago. Times count from that moment."""

    def __init__(self, signals: Signals, delay_s: float) -> None:
        if signals.sensor.rate_hz < LOWEST_RATE_HZ:
            raise InputError(f"sensor.rate_hz: finding steps needs {LOWEST_RATE_HZ} Hz or more")
        self.signals = signals
        self.tick_samples = signals.sensor.samples(TICK_S)
        self.tick_s = self.tick_samples / signals.sensor.rate_hz
        self.delay = self.ticks(delay_s)
        self.gate = signals.builder.every(self.tick_samples).named("tick")

    @property
    def lag(self) -> int:
        """In samples. An answer comes at the end of a tick, and stands for the next."""
        return (self.delay + 1) * self.tick_samples - 1

    def ticks(self, seconds: float) -> int:
        return round(seconds / self.tick_s)

    def tick_mean(self, x: Signal) -> Signal:
        """From a signal of every sample to one of every tick."""
        whole = x.range * self.tick_samples
        total = x.block("sum", self.tick_samples).clamp(whole.low, whole.high)
        return total.with_scale(x.scale / self.tick_samples)

    def between(self, x: Signal, first_s: float, last_s: float, late: int = 0) -> Signal:
        """The vector of a tick signal, which is itself `late` ticks behind, between two times."""
        past = self.ticks(PAST_S)
        history = x.window(past + self.delay - late + 1)
        return history[past + self.ticks(first_s) : past + self.ticks(last_s) + 1]

    def at(self, x: Signal, seconds: float = 0, late: int = 0) -> Signal:
        past = self.ticks(PAST_S)
        return x.window(past + self.delay - late + 1)[past + self.ticks(seconds)]

    def mean(self, x: Signal, first_s: float, last_s: float, late: int = 0) -> Signal:
        """It has the same scale for any two stretches that are equally long."""
        values = self.between(x, first_s, last_s, late)
        return values.reduce("sum").with_scale(x.scale / values.pending.value.vector())


def dot(first: Sequence[Signal], second: Sequence[Signal]) -> Signal:
    products = [a * b for a, b in zip(first, second, strict=True)]
    return sum(products[1:], products[0])
