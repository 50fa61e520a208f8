"""The size of body acceleration, which is the same however the sensor is turned or mirrored."""

from __future__ import annotations

from codegen.builder import Signal
from hartrain.features.signals import Signals, derived


@derived("body_power")
def body_power(signals: Signals) -> Signal:
    x, y, z = signals.axes("body")
    with signals.builder.stage("body magnitude"):
        return (x * x + y * y + z * z).named("body_power", "squared size of body acceleration")


@derived("body_magnitude")
def body_magnitude(signals: Signals) -> Signal:
    power = signals["body_power"]
    with signals.builder.stage("body magnitude"):
        return power.sqrt().named("body_magnitude", "size of body acceleration")
