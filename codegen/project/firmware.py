"""A PlatformIO project around the library: the application, one port, one sensor and ways to build it."""

from __future__ import annotations

import re

from codegen.c.templates import render
from codegen.emitter import Library
from codegen.errors import InputError
from codegen.project.binding import binding_files
from codegen.project.sensor import Sensor
from codegen.project.sources import firmware_sources
from codegen.resources import resource_folder
from codegen.targets.boards import Board
from codegen.targets.firmware_settings import NRF52_ANALOG_PINS, FirmwareSettings

# Starting points for the user's own code, which are never written over.
USER_FILES = (
    "src/firmware/ports/arduino/main.cpp",
    "src/firmware/ports/nrf52/main.c",
    "src/firmware/sensors/custom.c",
)
# The pin layouts in Arduino's AVR core. No system package has a core for the nRF52.
_AVR_VARIANTS = {"atmega328p": "standard", "atmega2560": "mega"}


def firmware_files(library: Library, board: Board, sensor: Sensor) -> dict[str, str]:
    settings = board.firmware
    assert settings is not None
    if re.match(r"ht(_|$)", library.name, re.IGNORECASE):
        raise InputError(
            f"{library.name!r} cannot name the model: names that start with ht_ are the firmware's"
        )
    sources = {
        **firmware_sources("*.[ch]", f"ports/{settings.port}/*.*"),
        **sensor.files,
        **binding_files(library, sensor),
        "config.h": render("project/firmware/config.h.j2", wiring=_wiring(settings), sensor=sensor),
    }
    files = {f"src/firmware/{path}": text for path, text in sources.items()}
    templates = {"platformio.ini": "platformio.ini", "README.md": "README.md"}
    if has_local_build(board):
        files |= firmware_sources("local_platform/**/*.py", "local_platform/**/*.json")
        templates |= {"local.ini": "local.ini", f"local_platform/boards/{settings.board}.json": "board.json"}
    if settings.port == "nrf52":
        templates["nrf52.ld"] = "nrf52.ld"
    if settings.renode:
        templates |= {"renode/board.resc": "board.resc", "renode/board.repl": "board.repl"}
    context = {
        "name": library.name,
        "rate_hz": library.graph.rate_hz,
        "board": board,
        "settings": settings,
        "environment": re.sub(r"[^a-z0-9_-]", "_", settings.board.lower()),
        "variant": _AVR_VARIANTS.get(board.core),
        "has_local_build": has_local_build(board),
        "sensor": sensor,
        "sensor_sources": [path for path in sensor.files if not path.endswith(".h")],
        "user_files": [path for path in USER_FILES if path in files],
        "sections": (resource_folder("boards") / "nrf52.ld").read_text(encoding="utf-8"),
    }
    return files | {
        path: render(f"project/firmware/{name}.j2", **context) for path, name in templates.items()
    }


def has_local_build(board: Board) -> bool:
    return board.firmware is not None and (board.firmware.port == "nrf52" or board.core in _AVR_VARIANTS)


def _wiring(settings: FirmwareSettings) -> dict[str, int]:
    wiring = {
        f"HT_PIN_{use.upper()}": pin for use, pin in settings.pins.model_dump(exclude_none=True).items()
    }
    wiring["HT_ALARM_ACTIVE_LOW"] = int(settings.alarm_active_low)
    if settings.port == "nrf52":
        wiring["HT_ANALOG_INPUT"] = NRF52_ANALOG_PINS.index(settings.pins.analog)
    return wiring
