"""The `[firmware]` table of a board file: how to build the application for it, and how it is wired."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

# These are written into INI files and scripts, so they hold no spaces, quotes or line breaks.
_Identifier = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$")]
_Platform = Annotated[
    str, Field(pattern=r"^([A-Za-z0-9][A-Za-z0-9_.-]{0,63}|https://[A-Za-z0-9_./#-]{1,200})$")
]
_Pin = Annotated[int, Field(ge=0, le=255)]

_NRF52_PINS = 48
# The pins that the nRF52's converter can read, from AIN0 up.
NRF52_ANALOG_PINS = (2, 3, 4, 5, 28, 29, 30, 31)
# The Arduino cores that the port has files for, by PlatformIO's name of the board.
_NRF52_CORES = {
    "adafruit_feather_nrf52840_sense": "adafruit",
    "seeed-xiao-afruitnrf52-nrf52840-sense": "adafruit",
    "nano33ble": "mbed",
}


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)


class Pins(Table):
    """Arduino pin numbers, or on bare metal GPIO numbers, where P1.00 is 32."""

    alarm: _Pin
    button: _Pin
    analog: _Pin
    buzzer: _Pin | None = None
    worn: _Pin | None = None
    battery: _Pin | None = None
    battery_enable: _Pin | None = None  # held low
    # An Arduino core has its own pins for these.
    sda: _Pin | None = None
    scl: _Pin | None = None
    tx: _Pin | None = None
    rx: _Pin | None = None


class OnBoardSensor(Table):
    bus: Literal[0, 1] = 0  # Wire or Wire1
    power_pin: _Pin | None = None
    axes: str = "x,y,z"  # the chip's, along the board's
    has_barometer: bool = False  # a BMP280 on the same bus


class FirmwareSettings(Table):
    platform: _Platform  # PlatformIO's names for the platform and the board
    board: _Identifier
    port: Literal["arduino", "nrf52"]
    arduino_core: Literal["adafruit", "mbed"] | None = None  # of an nRF52840
    radio: bool = False
    pins: Pins
    alarm_active_low: bool = False
    worn_active_low: bool = True
    battery: Literal["cr2032", "lipo"] | None = None
    battery_divider: Annotated[float, Field(ge=1, le=20)] = 1.0
    sensors: dict[str, OnBoardSensor] = Field(default_factory=dict)  # the first is the default
    flash_origin: Annotated[int, Field(ge=0, lt=1 << 20, multiple_of=4096)] = 0
    has_32khz_crystal: bool = False
    has_dcdc: bool = False
    renode: _Identifier | None = None  # one of Renode's platforms/cpus

    @property
    def nrf52_core(self) -> str | None:
        return self.arduino_core or _NRF52_CORES.get(self.board) if self.port == "arduino" else None

    @model_validator(mode="after")
    def _check_pins(self) -> FirmwareSettings:
        pins = self.pins.model_dump(exclude_none=True)
        used = [*pins.values(), *{sensor.power_pin for sensor in self.sensors.values()} - {None}]
        if len(set(used)) < len(used):
            raise ValueError("one pin has two uses")
        for name in ("sda", "scl", "tx", "rx"):
            if self.port == "nrf52" and name not in pins:
                raise ValueError(f"the nrf52 port needs pins.{name}")
            if self.port == "arduino" and name in pins:
                raise ValueError(f"the Arduino core chooses pins.{name}; leave it out")
        if self.port == "nrf52" and max(pin or 0 for pin in used) >= _NRF52_PINS:
            raise ValueError(f"an nRF52 has pins 0 to {_NRF52_PINS - 1}")
        for name in pins.keys() & {"analog", "battery"} if self.port == "nrf52" else ():
            if pins[name] not in NRF52_ANALOG_PINS:
                raise ValueError(f"pins.{name} must be one of {NRF52_ANALOG_PINS}")
        return self

    @model_validator(mode="after")
    def _check_what_the_port_has(self) -> FirmwareSettings:
        if self.arduino_core and self.port != "arduino":
            raise ValueError("arduino_core is for the arduino port")
        if self.radio and not self.nrf52_core:
            raise ValueError("radio needs an arduino_core: the other ports have no Bluetooth stack")
        if not self.nrf52_core and any(sensor.bus for sensor in self.sensors.values()):
            raise ValueError("a sensor on bus 1 needs an arduino_core")
        if self.pins.battery is not None and self.battery is None:
            raise ValueError("pins.battery needs battery, the kind of cell")
        if self.battery and self.pins.battery is None and (self.port, self.battery) != ("nrf52", "cr2032"):
            raise ValueError("battery needs pins.battery: only a cr2032 on the nrf52 port is read without")
        return self


class Current(Table):
    ua: Annotated[float, Field(ge=0, le=1e6)]
    source: Annotated[str, Field(min_length=1, max_length=300)]


class Currents(Table):
    """The `[currents]` table: what each part of the chip draws while it is on, over and above sleep."""

    sleep: Current | None = None
    processor: Current | None = None
    crystal: Current | None = None
    uart: Current | None = None
    i2c: Current | None = None
    dma: Current | None = None
    i2c_pull_ups: Current | None = None
    pin_pull: Current | None = None
    adc: Current | None = None
    alarm: Current | None = None
    buzzer: Current | None = None
    radio_tx: Current | None = None
    radio_rx: Current | None = None
