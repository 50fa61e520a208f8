"""The ADXL345 accelerometer."""

from __future__ import annotations

import math

from codegen.ir.graph import Graph
from codegen.project.sensor import Channel, Driver, Load, Sensor, mismatch, mounting, wait_ms
from codegen.project.sources import firmware_sources
from codegen.ranges import Range

_CHANNELS = ("acc_x", "acc_y", "acc_z")
# The chip has faster rates, which outrun I2C at 100 kHz.
_RATE_CODES = {6.25: 0x6, 12.5: 0x7, 25.0: 0x8, 50.0: 0x9, 100.0: 0xA, 200.0: 0xB}
_MICROAMPS = {6.25: 45, 12.5: 50, 25.0: 60, 50.0: 90, 100.0: 140, 200.0: 140}
_SOURCE = "Analog Devices' ADXL345 data sheet, typical current against data rate, at 2.5 V"
_FIFO_SAMPLES = 32
_RANGES_G = (2, 4, 8, 16)
_FULL_RESOLUTION = 256  # counts per g; the other mode has 10 bits at any range
_TEN_BITS = 512


def _configure(graph: Graph, axes: str | None) -> Sensor:
    if graph.rate_hz not in _RATE_CODES:
        rates = ", ".join(f"{rate:g}" for rate in _RATE_CODES)
        raise mismatch(f"the model runs at {graph.rate_hz:g} Hz, and an ADXL345 at {rates} Hz")
    range_g, counts_per_g = _format(graph)
    limit = range_g * counts_per_g
    defines = {
        "HT_MODEL_RANGE_G": range_g,
        "HT_MODEL_COUNTS_PER_G": counts_per_g,
        "HT_ADXL345_RATE_CODE": _RATE_CODES[graph.rate_hz],
        "HT_ADXL345_RANGE_CODE": _RANGES_G.index(range_g),
        "HT_ADXL345_FULL_RESOLUTION": int(counts_per_g == _FULL_RESOLUTION),
        "HT_SENSOR_WAIT_MS": wait_ms(_FIFO_SAMPLES / 2 / graph.rate_hz),
    }
    turned = zip("XYZ", mounting(axes), strict=True)
    return Sensor(
        summary=f"an ADXL345 at {range_g} g and {counts_per_g} counts per g",
        channels=[Channel(name, Range(-limit, limit), 1 / counts_per_g, "g") for name in _CHANNELS],
        files=firmware_sources("sensors/adxl345.[ch]", "sensors/i2c_chip.[ch]", "sensors/adxl345_alone.c"),
        defines=defines | {f"HT_ADXL345_AXIS_{axis}": f"({source})" for axis, source in turned},
        i2c_khz=400,
        loads=[Load("ADXL345", _MICROAMPS[graph.rate_hz], _SOURCE)],
    )


def _format(graph: Graph) -> tuple[int, int]:
    """The range in g and the counts per g that every axis of the model has."""
    formats = [(g, counts) for g in _RANGES_G for counts in (_FULL_RESOLUTION, _TEN_BITS // g)]
    for node in graph.inputs:
        if node.name not in _CHANNELS:
            continue
        limits = graph.values[node.name].range
        formats = [
            (g, counts)
            for g, counts in formats
            if math.isclose(node.scale * counts, 1)
            and {-limits.low, limits.high} <= {g * counts - 1, g * counts}
        ]
        if not formats:
            raise mismatch(
                f"the model reads {node.name} from {limits.low * node.scale:g} to "
                f"{limits.high * node.scale:g} {node.unit}, in steps of {node.scale:g}. An ADXL345 has one "
                "range of 2, 4, 8 or 16 g for all axes, at 256 counts per g or with 10 bits"
            )
    return formats[0]


DRIVER = Driver(_CHANNELS, _configure)
