"""What a board's file means for its port: the macros of config.h, the files to build, and the storage."""

from __future__ import annotations

from codegen.project.sensor import Sensor
from codegen.targets.boards import Board
from codegen.targets.firmware_settings import NRF52_ANALOG_PINS, FirmwareSettings

FLASH_PAGE_BYTES = 4096
# The pin layouts in Arduino's AVR core.
AVR_VARIANTS = {"atmega328p": "standard", "atmega2560": "mega"}

_ARDUINO_FILES = {
    "avr": ("avr", "serial", "wire"),
    "adafruit": ("nrf52", "adafruit", "twim"),
    "mbed": ("nrf52", "mbed", "wire"),
    None: ("generic", "serial", "wire"),
}
_RADIO_ADAPTERS = {"adafruit": "bluefruit", "mbed": "arduinoble"}
# Just below Adafruit's file system, and at the end of the Nano's flash.
_STORE_ADDRESSES = {"adafruit": 0xEB000, "mbed": 0xFE000}
_EEPROM_PAGE_BYTES = {"atmega328p": 512, "atmega2560": 1024}
# At 0, 10, 50 and 100% of the charge, under a light load.
_CELL_MILLIVOLTS = {"cr2032": (2200, 2650, 2900, 3000), "lipo": (3300, 3650, 3820, 4150)}
_RADIO_CONNECTIONS = 3  # the other wrist, a carer, and one who wants to pair


def settings_of(board: Board) -> FirmwareSettings:
    assert board.firmware is not None
    return board.firmware


def image_bytes(board: Board) -> int:
    """On the bare port. The two pages of storage follow it."""
    return ((board.flash_bytes or 0) // FLASH_PAGE_BYTES - 2) * FLASH_PAGE_BYTES


def port_sources(board: Board) -> list[str]:
    """Patterns under firmware/."""
    settings = settings_of(board)
    if settings.port == "nrf52":
        return ["ports/battery.h", "ports/nrf52/*.[ch]"]
    names = ("main", "port", *_ARDUINO_FILES[_arduino_core(board)])
    sources = ["ports/battery.h", "ports/arduino/core.h", *(f"ports/arduino/{name}.cpp" for name in names)]
    if settings.radio:
        sources += ["radio/*.[ch]", f"radio/{_RADIO_ADAPTERS[str(settings.nrf52_core)]}/*"]
    return sources


def wiring(board: Board, sensor: Sensor) -> dict[str, int | str]:
    settings, core = settings_of(board), _arduino_core(board)
    pins = settings.pins.model_dump(exclude_none=True)
    if sensor.on_board and sensor.on_board.power_pin is not None:
        pins["sensor_power"] = sensor.on_board.power_pin
    macros: dict[str, int | str] = {f"HT_PIN_{use.upper()}": pin for use, pin in pins.items()}
    macros |= {
        "HT_ALARM_ACTIVE_LOW": int(settings.alarm_active_low),
        "HT_HAS_BUZZER": int("buzzer" in pins),
        "HT_HAS_WORN_PIN": int("worn" in pins),
        "HT_WORN_ACTIVE_LOW": int(settings.worn_active_low),
        "HT_I2C_BUS": sensor.on_board.bus if sensor.on_board else 0,
        "HT_I2C_KHZ": sensor.i2c_khz,
        "HT_I2C_BURST_BYTES": 240 if settings.port == "nrf52" or settings.nrf52_core else 32,
        "HT_HAS_NOINIT": int(settings.port == "nrf52" or core in ("avr", "mbed")),
        "HT_RADIO_CONNECTIONS": _RADIO_CONNECTIONS * settings.radio,
    }
    if settings.port == "nrf52":
        macros |= {
            "HT_ANALOG_INPUT": NRF52_ANALOG_PINS.index(settings.pins.analog),
            "HT_HAS_32KHZ_CRYSTAL": int(settings.has_32khz_crystal),
            "HT_HAS_DCDC": int(settings.has_dcdc),
        }
    return macros | _storage(board) | _battery(board)


def _arduino_core(board: Board) -> str | None:
    return "avr" if board.core in AVR_VARIANTS else settings_of(board).nrf52_core


def _storage(board: Board) -> dict[str, int | str]:
    settings = settings_of(board)
    flash: dict[str, int | str] = {"HT_STORE_PAGE_BYTES": FLASH_PAGE_BYTES, "HT_STORE_IS_FLASH": 1}
    if settings.port == "nrf52":
        return flash
    if settings.nrf52_core:
        return flash | {"HT_STORE_ADDRESS": f"0x{_STORE_ADDRESSES[settings.nrf52_core]:X}UL"}
    return {"HT_STORE_PAGE_BYTES": _EEPROM_PAGE_BYTES.get(board.core, 0)}


def _battery(board: Board) -> dict[str, int | str]:
    settings = settings_of(board)
    if settings.battery is None:
        return {}
    curve = ", ".join(
        str(round(cell / settings.battery_divider)) for cell in _CELL_MILLIVOLTS[settings.battery]
    )
    macros: dict[str, int | str] = {"HT_HAS_BATTERY": 1, "HT_BATTERY_MILLIVOLTS": f"{{{curve}}}"}
    if settings.port == "arduino":
        macros["HT_SUPPLY_MILLIVOLTS"] = 5000 if board.core in AVR_VARIANTS else 3300
    elif settings.pins.battery is not None:
        macros["HT_BATTERY_INPUT"] = NRF52_ANALOG_PINS.index(settings.pins.battery)
    return macros
