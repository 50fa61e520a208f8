"""A PlatformIO project around the library: the application, one port, one sensor and ways to build it."""

from __future__ import annotations

import re

from codegen.c.templates import render
from codegen.emitter import Library
from codegen.errors import InputError
from codegen.project.binding import binding_files
from codegen.project.sensor import Sensor
from codegen.project.sources import firmware_sources
from codegen.project.wiring import AVR_VARIANTS, image_bytes, port_sources, settings_of, wiring
from codegen.resources import resource_folder
from codegen.targets.boards import Board
from codegen.targets.compilers import AVR_WORKAROUND
from codegen.targets.cores import CORES

# Starting points for the user's own code, which are never written over.
USER_FILES = (
    "src/firmware/ports/arduino/main.cpp",
    "src/firmware/ports/nrf52/main.c",
    "src/firmware/sensors/custom.c",
)
WORKFLOW = ".github/workflows/firmware.yml"
_EMULATOR_PACKAGES = {
    "avr": "gcc-avr avr-libc simavr libsimavr-dev libelf-dev",
    "cortex-m": "gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm",
}
_RETIRED_SOURCES = ("ports/nrf52/timer.c", "ports/nrf52/twi.c")
# The adapter reaches below this library's public interface.
_ARDUINO_BLE = "arduino-libraries/ArduinoBLE@2.0.1"
_WRAP_FLASH_EVENTS = "-Wl,--wrap=flash_nrf5x_event_cb -DHT_WRAPS_FLASH_EVENTS"


def firmware_files(library: Library, board: Board, sensor: Sensor) -> dict[str, str]:
    settings = settings_of(board)
    if re.match(r"ht(_|$)", library.name, re.IGNORECASE):
        raise InputError(
            f"{library.name!r} cannot name the model: names that start with ht_ are the firmware's"
        )
    if sensor.library and settings.nrf52_core is None:
        raise InputError(
            f"the {sensor.name} needs its maker's firmware from an Arduino library, which {board.name} "
            "cannot use: choose a board with an nRF52840 Arduino core, or another sensor"
        )
    macros = wiring(board, sensor)
    sources = {
        **firmware_sources("*.[ch]", *port_sources(board)),
        **sensor.files,
        **binding_files(library, sensor),
        "config.h": render("project/firmware/config.h.j2", wiring=macros, sensor=sensor),
    }
    files = {f"src/firmware/{path}": text for path, text in sources.items()}
    templates = {"platformio.ini": "platformio.ini", "README.md": "README.md", WORKFLOW: "workflow.yml"}
    if has_local_build(board):
        files |= firmware_sources("local_platform/**/*.py", "local_platform/**/*.json")
        templates |= {"local.ini": "local.ini", f"local_platform/boards/{settings.board}.json": "board.json"}
    if settings.port == "nrf52":
        templates["nrf52.ld"] = "nrf52.ld"
    if CORES[board.core].family == "avr":
        templates["avr_flags.py"] = "avr_flags.py"
    if settings.renode:
        templates |= {f"renode/{name}": name for name in ("board.resc", "board.repl", "serve_uart.py")}
    context = {
        "name": library.name,
        "rate_hz": library.graph.rate_hz,
        "board": board,
        "settings": settings,
        "environment": re.sub(r"[^a-z0-9_-]", "_", settings.board.lower()),
        "variant": AVR_VARIANTS.get(board.core),
        "has_local_build": has_local_build(board),
        "sensor": sensor,
        "sources": [path for path in sources if "/" in path and not path.endswith(".h")],
        # An earlier project in the same folder may have left them. The user's own files there are built.
        "unused_sources": [
            path
            for path in (*firmware_sources(f"ports/{settings.port}/*.c*"), *_RETIRED_SOURCES)
            if path.startswith(f"ports/{settings.port}/") and path not in sources
        ],
        "libraries": [
            *[_ARDUINO_BLE] * (settings.radio and settings.nrf52_core == "mbed"),
            *filter(None, [sensor.library]),
        ],
        "build_flags": _WRAP_FLASH_EVENTS if settings.nrf52_core == "adafruit" else None,
        "avr_workaround": AVR_WORKAROUND if CORES[board.core].family == "avr" else None,
        "emulator_packages": _EMULATOR_PACKAGES[CORES[board.core].family],
        "has_storage": bool(macros["HT_STORE_PAGE_BYTES"]),
        "image_bytes": image_bytes(board),
        "user_files": [path for path in USER_FILES if path in files],
        "sections": (resource_folder("boards") / "nrf52.ld").read_text(encoding="utf-8"),
    }
    return files | {
        path: render(f"project/firmware/{name}.j2", **context) for path, name in templates.items()
    }


def has_local_build(board: Board) -> bool:
    return board.firmware is not None and (board.firmware.port == "nrf52" or board.core in AVR_VARIANTS)
