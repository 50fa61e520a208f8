"""Cutting the stream into crutch cycles, and what is known of each when it ends."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Annotated

from pydantic import Field, model_validator

from codegen.builder import Signal
from codegen.ranges import FLAG, UINT32, Range
from hartrain._support.settings import Settings
from hartrain.features.signals import Signals

TURNS = 4  # samples after the end of a cycle over which its statistics are spread, to keep each step short
_STILL_DEG = 3  # a crutch that tilts less than this in half a virtual cycle is not taking a step


class CycleSettings(Settings):
    on_n: Annotated[float, Field(gt=0, le=1000)] = 20
    off_n: Annotated[float, Field(gt=0)] = 12
    shortest_swing_s: Annotated[float, Field(ge=0, le=2)] = 0.1
    virtual_s: Annotated[float, Field(ge=0.5, le=10)] = 1.8
    longest_s: Annotated[float, Field(ge=1, le=30)] = 8
    buffer_s: Annotated[float, Field(ge=0.5, le=10)] = 3

    @model_validator(mode="after")
    def _has_hysteresis(self) -> CycleSettings:
        if self.off_n >= self.on_n:
            raise ValueError("off_n must be below on_n")
        return self


class Cycles:
    """A cycle ends on the sample on which the next stance starts. A crutch at rest makes virtual cycles.

    `end` is the gate of both kinds, and every method's result fires on it. Totals cover the whole cycle,
    however slow it was.
    """

    def __init__(self, signals: Signals, settings: CycleSettings) -> None:
        self.signals, samples = signals, signals.sensor.samples
        self.capacity = samples(settings.buffer_s)
        self._longest = samples(settings.longest_s + 2 * settings.virtual_s)
        with signals.builder.stage("cycles"):
            load = signals["load"]
            push = (load > load.counts(settings.on_n)) - (load < load.counts(settings.off_n))
            self.stance = push.accumulate(FLAG).named("stance", "1 while the crutch bears weight")
            swing = samples(settings.shortest_swing_s)
            has_swung = (~self.stance).streak(swing).previous(initial=0).equals(swing)
            planted = (self.stance & has_swung).named("planted", "a stance starts")
            limit = samples(settings.longest_s)
            is_overdue = (~planted.previous(initial=1)).streak(limit).equals(limit).named("is_overdue")
            resting = (self._is_resting(samples(settings.virtual_s / 2), is_overdue) & ~planted).named(
                "resting", "a virtual cycle ends"
            )
            self.first = (planted | resting).previous(initial=1).named("first", "a cycle's first sample")
            began_planted = planted.previous(initial=0).running("max", self.first)
            stepped = (planted & began_planted & ~is_overdue).named("stepped", "a real cycle ends")
            self.end = (stepped | resting).named("cycle_ends")
            self.is_real = stepped.when(self.end)
            # The sample that ends a real cycle belongs to the next stance.
            self.supported = ((self.stance & ~planted) | self.first).named("supported")
            one = signals.builder.constant(1)
            self.length = self.total(one).clamp(low=1).named("cycle_samples")

    def _is_resting(self, half: int, is_overdue: Signal) -> Signal:
        """Looks every `2 * half` samples after the load last changed."""
        is_unchanged = self.stance.equals(self.stance.previous())
        idle = is_unchanged.streak(UINT32.range.high).named("idle", "samples since the load changed")
        anew = idle.remainder(half).equals(1).named("half_starts")
        x, y = (
            part.running("max", anew) - part.running("min", anew) for part in self.signals.axes("shaft")[:2]
        )
        is_still = (x + y < x.counts(math.radians(_STILL_DEG))).named("is_still")
        return is_unchanged & idle.remainder(2 * half).equals(0) & (is_still | is_overdue)

    def total(self, x: Signal) -> Signal:
        return x.accumulate((x.range | Range.point(0)) * self._longest, self.first).when(self.end)

    def greatest(self, x: Signal) -> Signal:
        return x.running("max", self.first).when(self.end)

    def at(self, moment: str, x: Signal) -> Signal:
        return x.when(self.moments[moment]).hold().named(f"{x.pending.name}_at_{moment}").when(self.end)

    @cached_property
    def moments(self) -> dict[str, Signal]:
        """Flags that are last raised at the start of the stance, at its peak load, and at its end."""
        load = self.signals["load"]
        is_peak = (load.equals(load.running("max", self.first)) & self.supported).named("is_peak")
        return {"start": self.first, "peak": is_peak, "end": self.supported}

    @cached_property
    def seconds(self) -> Signal:
        return self.length.with_scale(1 / self.signals.sensor.rate_hz, "s")

    @cached_property
    def stance_share(self) -> Signal:
        share = (self.total(self.stance) << 10).divided_by(self.length)
        return share.clamp(high=1 << 10)

    def ended(self, delay: int) -> Signal:
        """A gate that opens so many samples after `end`."""
        return (
            self.end if delay == 0 else self.ended(delay - 1).previous(initial=0).named(f"ended_{delay}_ago")
        )


class Buffer:
    """The last cycle's samples, or as many of its last ones as fit, seen `delay` samples after its end."""

    def __init__(self, cycles: Cycles, delay: int = 0) -> None:
        self.gate, self._capacity, self._start = cycles.ended(delay), cycles.capacity, TURNS - delay
        self.count = self._seen(cycles.length.clamp(high=cycles.capacity).named("buffered")).clamp(low=1)
        self._cycles = cycles

    @property
    def seconds(self) -> Signal:
        """Of the whole cycle."""
        return self._seen(self._cycles.seconds)

    def _seen(self, x: Signal) -> Signal:
        """A value of the cycle's end, on this buffer's clock."""
        return x if x.clock == (self.gate.pending,) else x.hold().when(self.gate)

    def samples(self, x: Signal) -> Signal:
        """Only the last `count` elements are of the cycle: read them through `padded`."""
        return x.window(self._capacity + TURNS).when(self.gate)[self._start :][: self._capacity]

    def padded(self, samples: Signal, filler: int) -> Signal:
        ages = samples.builder.constant(range(self._capacity - 1, -1, -1)).named("ages")
        return (ages < self.count).named("is_of_cycle").select(samples, filler)
