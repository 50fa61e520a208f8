"""An ADXL345 with a BMP280 barometer, as on the trunk."""

from __future__ import annotations

from dataclasses import replace

from codegen.ir.graph import Graph
from codegen.project.sensor import Channel, Driver, Sensor
from codegen.project.sensors import adxl345
from codegen.project.sources import firmware_sources
from codegen.ranges import Range

PRESSURE = Channel("pressure", Range(0, 300_000), 0.01, "hPa")


def _configure(graph: Graph, axes: str | None) -> Sensor:
    alone = adxl345.DRIVER.configure(graph, axes)
    return replace(
        alone,
        summary=f"{alone.summary}, and a BMP280",
        channels=[*alone.channels, PRESSURE],
        files=firmware_sources("sensors/adxl345.[ch]", "sensors/bmp280.[ch]", "sensors/adxl345_bmp280.c"),
        extra_flash_bytes=3000,
    )


DRIVER = Driver((*adxl345.DRIVER.channels, PRESSURE.name), _configure)
