"""The direction of advance, and the crutch's angles along and across it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

from codegen.builder import Signal
from hartrain.devices.tip.crutch import SHAFT_SCALE
from hartrain.devices.tip.cycles import Buffer, Cycles
from hartrain.features.curves import atan2, cosine, sine, wrapped

ANGLES = ("anteroposterior", "lateromedial")
_LEAST_SWEEP_DEG = 4  # a shorter line of points has no direction to speak of


class Angles:
    """Everything fires at the end of a cycle, since only then is its direction known."""

    def __init__(self, cycles: Cycles) -> None:
        self._cycles, self._shaft = cycles, cycles.signals.axes("shaft")

    @cached_property
    def direction(self) -> Signal:
        """On the scale of yaw. After a cycle without a sweep, it keeps its last angle to the handle."""
        cycles = self._cycles
        with cycles.signals.builder.stage("direction of advance"):
            yaw = wrapped(cycles.signals["yaw"]).named("wrapped_yaw")
            start, end = self._shaft_at("start"), self._shaft_at("end")
            across, along = end[1] - start[1], end[0] - start[0]
            chord = (
                atan2(across, along).rescaled(yaw.scale).named("chord", "from the first point to the last")
            )
            # A fitted line has two directions: take the one nearer to the chord.
            correction = wrapped(self._doubled_line().rescaled(yaw.scale) - chord * 2).divided_by(2)
            yaw = cycles.at("end", yaw)
            least = along.counts(math.radians(_LEAST_SWEEP_DEG))
            has_swept = (cycles.is_real & (along * along + across * across >= least * least)).named(
                "has_swept"
            )
            from_handle = wrapped(chord + correction - yaw).when(has_swept).hold().named("from_handle")
            return wrapped(yaw + from_handle).named("direction", "direction of advance")

    def at(self, angle: str, moment: str) -> Signal:
        return self._angle(angle, self._shaft_at(moment)).named(f"{angle}_at_{moment}")

    def samples(self, angle: str, buffer: Buffer) -> Signal:
        """Held, so that the loops that read it do not each work it out again."""
        with self._cycles.signals.builder.stage("angles"):
            turned = self._angle(angle, [Buffer(self._cycles).samples(part) for part in self._shaft])
            return turned.hold().named(f"{angle}_samples").when(buffer.gate)

    def amplitude(self, angle: str) -> Signal:
        with self._cycles.signals.builder.stage("angles"):
            buffer = Buffer(self._cycles)
            samples = self.samples(angle, buffer)
            greatest = buffer.padded(samples, samples.range.low).reduce("max")
            least = buffer.padded(samples, samples.range.high).reduce("min")
            return (greatest - least).clamp(0, samples.counts(180)).named(f"amplitude_{angle}")

    def _shaft_at(self, moment: str) -> list[Signal]:
        return [self._cycles.at(moment, part) for part in self._shaft]

    def _doubled_line(self) -> Signal:
        """Twice the angle of the line nearest to the shaft's shadow on the floor during the stance."""
        total, supported = self._cycles.total, self._cycles.supported
        x, y = (supported.select(part, 0) for part in self._shaft[:2])
        count, sum_x, sum_y = total(supported), total(x).named("shadow_sum_x"), total(y).named("shadow_sum_y")
        product = total(x * y) * count - sum_x * sum_y
        difference = total(x * x - y * y) * count - sum_x * sum_x + sum_y * sum_y
        return atan2(product * 2, difference).named("line", "twice the angle of the fitted line")

    def _angle(self, angle: str, shaft: Sequence[Signal]) -> Signal:
        direction, (x, y, z) = self.direction, shaft
        with direction.builder.stage("angles"):
            cos, sin = cosine(direction).named("direction_cosine"), sine(direction).named("direction_sine")
            lean = x * cos + y * sin if angle == ANGLES[0] else y * cos - x * sin
            return atan2(lean.rescaled(SHAFT_SCALE), z)
