"""A crutch tip: an Xsens MTi 1-series module, a BMP280, and a force sensor on the analogue pin."""

from __future__ import annotations

import math

from codegen.errors import InputError
from codegen.ir.graph import Graph
from codegen.project.sensor import BAROMETER, PRESSURE, Channel, Driver, Load, Sensor, mismatch
from codegen.project.sources import firmware_sources
from codegen.ranges import INT16, Range

# The module divides 100 Hz, which itself outruns I2C at 100 kHz.
_RATES_HZ = (10, 20, 25, 50)
_EARTH_FIELD_UT = 50  # nominal: the module gives the field only as a share of the Earth's
# For each channel of the inertial unit: its unit, the usual counts in that, and what one of imu.h's units is.
_INERTIAL = {
    **{f"acc_{axis}": ("g", 1024, 1 / 9.80665) for axis in "xyz"},
    **{f"gyro_{axis}": ("deg/s", 16, math.degrees(1)) for axis in "xyz"},
    **{f"mag_{axis}": ("uT", 16, _EARTH_FIELD_UT) for axis in "xyz"},
    **dict.fromkeys(("roll", "pitch", "yaw"), ("deg", 64, 1)),
}
_USUAL_NEWTONS_A_COUNT = 0.25
_MODULE = Load("MTi 1-series", 33_000, "Xsens' MTi 1-series data sheet: under 100 mW at 3 V")


def _configure(graph: Graph, axes: str | None) -> Sensor:
    if axes is not None:
        raise InputError("--axes: a tip's z axis must point up the crutch, and x and y may point anywhere")
    if graph.rate_hz not in _RATES_HZ:
        rates = ", ".join(map(str, _RATES_HZ))
        raise mismatch(f"the model runs at {graph.rate_hz:g} Hz, and a tip at {rates} Hz")
    scales = {node.name: node.scale for node in graph.inputs}
    channels, defines = [], {"HT_TIP_NEEDS_PRESSURE": int("pressure" in scales)}
    for name, (unit, counts, native) in _INERTIAL.items():
        scale = scales.get(name, 1 / counts)
        gain = round(native / scale * (1 << 12))
        if not 1 << 10 <= gain < 1 << 31 or (name in scales and graph.values[name].range not in INT16.range):
            raise mismatch(
                f"a tip gives {name} in 16 bits, which the model's range and resolution do not suit"
            )
        channels.append(Channel(name, INT16.range, scale, unit))
        defines[f"HT_TIP_GAIN_{name.upper()}"] = gain
    channels.append(Channel("force", Range(0, 4095), scales.get("force", _USUAL_NEWTONS_A_COUNT), "N"))
    channels.append(PRESSURE)
    files = ("tip.c", "imu.h", "mti.c", "bmp280.[ch]", "i2c_chip.[ch]")
    return Sensor(
        summary="a crutch tip: an MTi 1-series module, a BMP280 and a force sensor on the analogue pin",
        channels=channels,
        files=firmware_sources(*(f"sensors/{name}" for name in files)),
        defines=defines,
        extra_flash_bytes=6300,
        loads=[_MODULE, BAROMETER],
    )


DRIVER = Driver((*_INERTIAL, "force", "pressure"), _configure)
