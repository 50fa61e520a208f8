"""How a device's sensors turn physical values into counts."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field, PositiveFloat, model_validator

from codegen.builder import Builder, Signal
from codegen.errors import InputError
from codegen.ranges import INT32, Range
from hartrain._support.settings import Settings


class Channel(Settings):
    """A sensor's resolution, and its range in physical units."""

    counts_per_unit: PositiveFloat
    low: float
    high: float
    unit: str = ""

    @model_validator(mode="after")
    def _fits_32_bits(self) -> Channel:
        if not 1 <= (self.high - self.low) * self.counts_per_unit < 2**32 or self.limits not in INT32.range:
            raise ValueError("low to high must span at least one count, and fit 32 bits")
        return self

    @property
    def limits(self) -> Range:
        return Range(round(self.low * self.counts_per_unit), round(self.high * self.counts_per_unit))


_ANGLE = Channel(counts_per_unit=64, low=-180, high=180, unit="deg")
USUAL_CHANNELS = {
    "gyro": Channel(counts_per_unit=16, low=-2000, high=2000, unit="deg/s"),
    "mag": Channel(counts_per_unit=16, low=-1300, high=1300, unit="uT"),
    "roll": _ANGLE,
    "pitch": _ANGLE,
    "yaw": _ANGLE,
    "force": Channel(counts_per_unit=8, low=-100, high=1000, unit="N"),
    "pressure": Channel(counts_per_unit=100, low=300, high=1100, unit="hPa"),
}


class Sensor(Settings):
    """The defaults are an ADXL345 at full resolution."""

    rate_hz: Annotated[float, Field(ge=1, le=10_000)] = 25  # the sampling rate
    counts_per_g: Annotated[float, Field(ge=4, le=1 << 20)] = 256  # the accelerometer's resolution
    range_g: Annotated[float, Field(ge=1, le=400)] = 4  # where it clips
    channels: dict[str, Channel] = Field(default_factory=dict)  # by name (gyro_x) or by group (gyro)

    def samples(self, seconds: float) -> int:
        """A duration as a whole number of samples, at least one."""
        return max(1, round(seconds * self.rate_hz))

    def knows(self, name: str) -> bool:
        return self._find(name) is not None

    def channel(self, name: str) -> Channel:
        if found := self._find(name):
            return found
        raise InputError(
            f"{name} is neither a known signal nor a standard channel; to read it from the recordings, "
            f"give counts_per_unit, low and high under [sensor.channels.{name}] in the recipe"
        )

    def declare(self, builder: Builder, name: str) -> Signal:
        channel = self.channel(name)
        return builder.input(name, channel.limits, 1 / channel.counts_per_unit, channel.unit)

    def _find(self, name: str) -> Channel | None:
        # Like the sensor's two's complement, the range ends one count short of +range_g.
        highest = self.range_g - 1 / self.counts_per_g
        acceleration = Channel(counts_per_unit=self.counts_per_g, low=-self.range_g, high=highest, unit="g")
        known = USUAL_CHANNELS | {"acc": acceleration} | self.channels
        if name.endswith(("_x", "_y", "_z")) and name not in known:
            return known.get(name[:-2])
        return None if name in ("acc", "gyro", "mag") else known.get(name)
