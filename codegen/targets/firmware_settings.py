"""The `[firmware]` table of a board file: how to build the application for it, and how it is wired."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

# These are written into INI files and scripts, so they hold no spaces, quotes or line breaks.
_Identifier = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$")]
_Pin = Annotated[int, Field(ge=0, le=255)]

_NRF52_PINS = 48
# The pins that the nRF52's converter can read, from AIN0 up.
NRF52_ANALOG_PINS = (2, 3, 4, 5, 28, 29, 30, 31)


class Pins(BaseModel):
    """Arduino pin numbers, or on bare metal GPIO numbers, where P1.00 is 32."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)

    alarm: _Pin
    button: _Pin
    analog: _Pin
    # An Arduino core has its own pins for these.
    sda: _Pin | None = None
    scl: _Pin | None = None
    tx: _Pin | None = None
    rx: _Pin | None = None


class FirmwareSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)

    platform: _Identifier  # PlatformIO's names for the platform and the board
    board: _Identifier
    port: Literal["arduino", "nrf52"]
    pins: Pins
    alarm_active_low: bool = False
    flash_origin: Annotated[int, Field(ge=0, lt=1 << 20, multiple_of=4096)] = 0
    renode: _Identifier | None = None  # one of Renode's platforms/cpus

    @model_validator(mode="after")
    def _check_pins(self) -> FirmwareSettings:
        pins = self.pins.model_dump(exclude_none=True)
        if len(set(pins.values())) < len(pins):
            raise ValueError("one pin has two uses")
        for name in ("sda", "scl", "tx", "rx"):
            if self.port == "nrf52" and name not in pins:
                raise ValueError(f"the nrf52 port needs pins.{name}")
            if self.port == "arduino" and name in pins:
                raise ValueError(f"the Arduino core chooses pins.{name}; leave it out")
        if self.port == "nrf52" and max(pins.values()) >= _NRF52_PINS:
            raise ValueError(f"an nRF52 has pins 0 to {_NRF52_PINS - 1}")
        if self.port == "nrf52" and self.pins.analog not in NRF52_ANALOG_PINS:
            raise ValueError(f"pins.analog must be one of {NRF52_ANALOG_PINS}")
        return self
