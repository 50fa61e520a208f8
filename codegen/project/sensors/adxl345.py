"""The ADXL345 accelerometer."""

from __future__ import annotations

import math
import re

from codegen.errors import InputError
from codegen.ir.graph import Graph
from codegen.project.sensor import Channel, Driver, Sensor, mismatch
from codegen.project.sources import firmware_sources
from codegen.ranges import Range

_CHANNELS = ("acc_x", "acc_y", "acc_z")
# The chip has faster rates, which outrun I2C at 100 kHz.
_RATE_CODES = {6.25: 0x6, 12.5: 0x7, 25.0: 0x8, 50.0: 0x9, 100.0: 0xA, 200.0: 0xB}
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
    }
    mounting = zip("XYZ", _mounting("x,y,z" if axes is None else axes), strict=True)
    return Sensor(
        summary=f"an ADXL345 at {range_g} g and {counts_per_g} counts per g",
        channels=[Channel(name, Range(-limit, limit), 1 / counts_per_g, "g") for name in _CHANNELS],
        files=firmware_sources("sensors/adxl345.[ch]", "sensors/adxl345_alone.c"),
        defines=defines | {f"HT_ADXL345_AXIS_{axis}": f"({source})" for axis, source in mounting},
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


def _mounting(axes: str) -> list[int]:
    """For the model's x, y and z in turn, the chip's axis from 1, negative if it points the other way."""
    parts = axes.lower().replace(" ", "").split(",")
    if not all(re.fullmatch(r"[+-]?[xyz]", part) for part in parts) or (
        sorted(part[-1] for part in parts) != ["x", "y", "z"]
    ):
        raise InputError(f"--axes {axes!r}: name each of the chip's axes once, such as y,-x,z")
    return [("xyz".index(part[-1]) + 1) * (-1 if part[0] == "-" else 1) for part in parts]


DRIVER = Driver(_CHANNELS, _configure)
