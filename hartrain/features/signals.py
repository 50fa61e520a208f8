"""A model's named per-sample signals: its channels, and what is derived from them."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Callable
from functools import cache
from typing import Annotated, Literal

from pydantic import Field

from codegen.builder import Builder, Signal
from codegen.errors import InputError
from hartrain._support.settings import Settings
from hartrain.features.filters import body_design, filtered, gravity_design
from hartrain.features.sensor import Sensor

AXES = ("x", "y", "z")

Derivation = Callable[["Signals"], Signal]
DERIVED: dict[str, Derivation] = {}


class Gravity(Settings):
    """How acceleration is split into gravity and the body's own."""

    cutoff_hz: Annotated[float, Field(ge=0.01)] = 0.3  # of a third-order elliptic low-pass (0.1, 100 dB)
    body: Literal["difference", "high_pass"] = "difference"  # less gravity, or a "high_pass" (1, 80 dB)
    body_cutoff_hz: Annotated[float, Field(ge=0.01)] = 0.25  # of that high-pass


@cache
def load_definitions() -> None:
    """Imports each module of `hartrain.features.definitions`, whose decorators register what it holds."""
    package = importlib.import_module("hartrain.features.definitions")
    for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)


def derived(name: str) -> Callable[[Derivation], Derivation]:
    """Registers a per-sample signal. Any statistic can then be taken of it."""

    def register(derivation: Derivation) -> Derivation:
        DERIVED[name] = derivation
        return derivation

    return register


class Signals:
    """Builds each signal the first time that it is asked for: `signals["body_x"]`."""

    def __init__(self, sensor: Sensor, gravity: Gravity | None = None) -> None:
        self.sensor, self.gravity = sensor, gravity or Gravity()
        self.builder = Builder(sensor.rate_hz)
        self._known: dict[str, Signal] = {}

    def __getitem__(self, name: str) -> Signal:
        load_definitions()
        if name not in self._known:
            self._known[name] = DERIVED[name](self) if name in DERIVED else self.channel(name)
        return self._known[name]

    def __setitem__(self, name: str, signal: Signal) -> None:
        """A device's own signal, or its correction of a channel (a mirrored axis), before any use."""
        self._known[name] = signal

    def __contains__(self, name: str) -> bool:
        load_definitions()
        return name in self._known or name in DERIVED or self.sensor.knows(name)

    def channel(self, name: str) -> Signal:
        """The input itself. One axis brings the others, so that firmware can always fill in all three."""
        group = name[:-2]
        if name[-2:] in ("_x", "_y", "_z") and group in ("acc", "gyro", "mag"):
            for axis in AXES:
                self.sensor.declare(self.builder, f"{group}_{axis}")
        return self.sensor.declare(self.builder, name)

    def axes(self, group: str) -> list[Signal]:
        return [self[f"{group}_{axis}"] for axis in AXES]


def _below_nyquist(signals: Signals, cutoff_hz: float) -> tuple[float, float]:
    if cutoff_hz >= signals.sensor.rate_hz / 2:
        raise InputError(f"a cut-off of {cutoff_hz:g} Hz needs a rate above {2 * cutoff_hz:g} Hz")
    return cutoff_hz, signals.sensor.rate_hz


def _register_axis(axis: str) -> None:
    @derived(f"gravity_{axis}")
    def gravity(signals: Signals) -> Signal:
        raw = signals[f"acc_{axis}"]
        with signals.builder.stage("gravity filter"):
            smooth = filtered(raw, gravity_design(*_below_nyquist(signals, signals.gravity.cutoff_hz)))
            return smooth.rescaled(raw.scale).named(f"gravity_{axis}")

    @derived(f"body_{axis}")
    def body(signals: Signals) -> Signal:
        raw = signals[f"acc_{axis}"]
        with signals.builder.stage("gravity filter"):
            if signals.gravity.body == "difference":
                moving = raw - signals[f"gravity_{axis}"]
            else:
                design = body_design(*_below_nyquist(signals, signals.gravity.body_cutoff_hz))
                moving = filtered(raw, design).rescaled(raw.scale)
            # The worst case is three times the sensor's range, which would push squares past 32 bits.
            return moving.clamp(raw.range.low, raw.range.high).named(f"body_{axis}")


for _axis in AXES:
    _register_axis(_axis)
