"""Choosing the sensor for a model, and holding its settings to what the model was trained for."""

from __future__ import annotations

import importlib
import math
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from codegen.errors import InputError
from codegen.ir.graph import Graph, Node
from codegen.operators.sources import Input
from codegen.ranges import Range

# Inputs that the application supplies itself.
CONTROLS = ("acknowledge", "worn", "peer_status")
CUSTOM = "custom"
_ADVICE = f"Or write the driver yourself: --sensor {CUSTOM} generates a skeleton."


@dataclass(frozen=True)
class Channel:
    """A member of ht_sample_t. It feeds the model's input of the same name, if there is one."""

    name: str
    range: Range
    scale: float  # units a count
    unit: str


@dataclass(frozen=True)
class Sensor:
    """A driver, set up for one model."""

    summary: str
    channels: Sequence[Channel]  # all are recorded and streamed, whether or not the model reads them
    files: Mapping[str, str]  # text by path under firmware/, starting with sensors/
    defines: Mapping[str, int | str] = field(default_factory=dict)  # for config.h
    # What it takes on an AVR beyond a lone ADXL345, which is what a board's reserve allows for.
    extra_flash_bytes: int = 0


@dataclass(frozen=True)
class Driver:
    """`configure(graph, axes)` raises InputError if no setting of the chip suits the model."""

    channels: Sequence[str]
    configure: Callable[[Graph, str | None], Sensor]


def drivers() -> dict[str, Driver]:
    sensors = importlib.import_module(f"{__package__}.sensors")
    names = sorted(module.name for module in pkgutil.iter_modules(sensors.__path__))
    return {name: importlib.import_module(f"{sensors.__name__}.{name}").DRIVER for name in names}


def choose_sensor(graph: Graph, name: str | None = None, axes: str | None = None) -> Sensor:
    """Without a name, the driver with the fewest channels that has all that the model reads."""
    known = drivers()
    if name is not None and name not in known:
        raise InputError(f"there is no sensor {name!r}; choose one of: {', '.join(known)}")
    if name == CUSTOM:
        return known[CUSTOM].configure(graph, axes)
    needed = [node.name for node in sensed_inputs(graph)]
    able = [
        driver
        for key, driver in known.items()
        if name in (None, key) and driver.channels and set(needed) <= set(driver.channels)
    ]
    if not able:
        subject = "no shipped sensor gives" if name is None else f"the sensor {name} does not give"
        raise InputError(
            f"{subject} all that the model reads ({', '.join(needed)}). Train on other channels. {_ADVICE}"
        )
    sensor = min(able, key=lambda driver: len(driver.channels)).configure(graph, axes)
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


def mismatch(cause: str) -> InputError:
    return InputError(f"{cause}. Train again with settings that the sensor has. {_ADVICE}")
