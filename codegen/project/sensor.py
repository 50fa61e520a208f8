"""Choosing the sensor for a model, and holding its settings to what the model was trained for."""

from __future__ import annotations

import importlib
import math
import pkgutil
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from codegen.errors import InputError
from codegen.ir.graph import Graph, Node
from codegen.operators.sources import Input
from codegen.ranges import Range
from codegen.targets.firmware_settings import FirmwareSettings, OnBoardSensor

# Inputs that the application supplies itself.
CONTROLS = ("acknowledge", "worn", "peer_status")
CUSTOM = "custom"
_ADVICE = f"Or write the driver yourself: --sensor {CUSTOM} generates a skeleton."
# Each divides a second, so that the heartbeat needs no wake of its own.
_WAITS_MS = (500, 250, 125, 100, 50, 40, 20, 10)


@dataclass(frozen=True)
class Channel:
    """A member of ht_sample_t. It feeds the model's input of the same name, if there is one."""

    name: str
    range: Range
    scale: float  # units a count
    unit: str


@dataclass(frozen=True)
class Load:
    """A chip's typical current, as the driver sets it up."""

    part: str
    microamps: float
    source: str


PRESSURE = Channel("pressure", Range(0, 300_000), 0.01, "hPa")
BAROMETER = Load("BMP280", 650, "Bosch's BMP280 data sheet: normal mode, ultra high resolution, 26 Hz")


@dataclass(frozen=True)
class Sensor:
    """A driver, set up for one model."""

    summary: str
    channels: Sequence[Channel]  # all are recorded and streamed, whether or not the model reads them
    files: Mapping[str, str]  # text by path under firmware/, starting with sensors/
    defines: Mapping[str, int | str] = field(default_factory=dict)  # for config.h
    # What it takes on an AVR beyond a lone ADXL345, which is what a board's reserve allows for.
    extra_flash_bytes: int = 0
    extra_ram_bytes: int = 0
    i2c_khz: int = 100
    library: str | None = None  # an Arduino library that it needs, for lib_deps
    loads: Sequence[Load] = ()
    name: str = CUSTOM  # these two are set by choose_sensor
    on_board: OnBoardSensor | None = None


@dataclass(frozen=True)
class Driver:
    """`configure(graph, axes)` raises InputError if no setting of the chip suits the model."""

    channels: Sequence[str]
    configure: Callable[[Graph, str | None], Sensor]
    is_default: bool = True  # it may be chosen unnamed, for a board that does not have it


def drivers() -> dict[str, Driver]:
    sensors = importlib.import_module(f"{__package__}.sensors")
    names = sorted(module.name for module in pkgutil.iter_modules(sensors.__path__))
    return {name: importlib.import_module(f"{sensors.__name__}.{name}").DRIVER for name in names}


def choose_sensor(
    graph: Graph, name: str | None = None, axes: str | None = None, board: FirmwareSettings | None = None
) -> Sensor:
    """Without a name, the board's own if it has all that the model reads, or else the simplest that has."""
    known, fitted = drivers(), board.sensors if board else {}
    for each in (*filter(None, [name]), *fitted):
        if each not in known:
            raise InputError(f"there is no sensor {each!r}; choose one of: {', '.join(known)}")
    if name == CUSTOM:
        return replace(known[CUSTOM].configure(graph, axes), on_board=fitted.get(CUSTOM))
    needed = [node.name for node in sensed_inputs(graph)]
    able = [key for key, driver in known.items() if driver.channels and set(needed) <= set(driver.channels)]
    own = [
        key for key in fitted if key in able and (fitted[key].has_barometer or PRESSURE.name not in needed)
    ]
    wired = sorted((key for key in able if known[key].is_default), key=lambda key: len(known[key].channels))
    chosen = name or next(iter(own + wired), None)
    if chosen is None or chosen not in able:
        subject = "no shipped sensor gives" if name is None else f"the sensor {name} does not give"
        raise InputError(
            f"{subject} all that the model reads ({', '.join(needed)}). Train on other channels. {_ADVICE}"
        )
    on_board = fitted.get(chosen)
    if on_board and on_board.bus and chosen not in own:
        raise InputError(f"the model reads pressure, and the board's {chosen} has no BMP280 on its bus")
    if on_board:
        axes = ",".join("-" * (axis < 0) + "xyz"[abs(axis) - 1] for axis in mounting(axes, on_board.axes))
    try:
        sensor = replace(known[chosen].configure(graph, axes), name=chosen, on_board=on_board)
    except Mismatch as error:
        others = ", ".join(key for key in able if not known[key].is_default)
        hint = f" These sensors convert rate and scale: {others}." if others and chosen in wired else ""
        raise InputError(f"{error}{hint}") from None
    for channel in sensor.channels:
        node = next((node for node in graph.inputs if node.name == channel.name), None)
        if node and (node.unit != channel.unit or not math.isclose(node.scale, channel.scale)):
            raise mismatch(
                f"the model reads {node.name} in steps of {node.scale:g} {node.unit}, "
                f"and the sensor gives steps of {channel.scale:g} {channel.unit}"
            )
    return sensor


def sensed_inputs(graph: Graph) -> list[Node]:
    """The inputs that only a sensor can supply."""
    return [
        node
        for node in graph.inputs
        if node.name not in CONTROLS and isinstance(node.op, Input) and node.op.default is None
    ]


class Mismatch(InputError):
    """No setting of the chip suits the model."""


def mismatch(cause: str) -> Mismatch:
    return Mismatch(f"{cause}. Train again with settings that the sensor has. {_ADVICE}")


def mounting(axes: str | None, within: str = "x,y,z") -> list[int]:
    """For the model's x, y and z in turn, the chip's axis from 1, negative if it points the other way.

    `axes` names those of a frame whose own axes are the chip's `within`.
    """
    frame = _parsed(within)
    return [frame[abs(axis) - 1] * (axis // abs(axis)) for axis in _parsed("x,y,z" if axes is None else axes)]


def _parsed(axes: str) -> list[int]:
    parts = axes.lower().replace(" ", "").split(",")
    if not all(re.fullmatch(r"[+-]?[xyz]", part) for part in parts) or (
        sorted(part[-1] for part in parts) != ["x", "y", "z"]
    ):
        raise InputError(f"--axes {axes!r}: name each of the chip's axes once, such as y,-x,z")
    return [("xyz".index(part[-1]) + 1) * (-1 if part[0] == "-" else 1) for part in parts]


def wait_ms(at_most_s: float) -> int:
    """How long the application lets samples gather in a FIFO."""
    return next((wait for wait in _WAITS_MS if wait <= 1000 * at_most_s), _WAITS_MS[-1])
