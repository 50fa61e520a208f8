"""An ADXL345 with a BMP280 barometer, as on the trunk."""

from __future__ import annotations

from dataclasses import replace

from codegen.ir.graph import Graph
from codegen.project.sensor import BAROMETER, PRESSURE, Driver, Sensor
from codegen.project.sensors import adxl345
from codegen.project.sources import firmware_sources

_FILES = ("adxl345.[ch]", "bmp280.[ch]", "i2c_chip.[ch]", "adxl345_bmp280.c")


def _configure(graph: Graph, axes: str | None) -> Sensor:
    alone = adxl345.DRIVER.configure(graph, axes)
    return replace(
        alone,
        summary=f"{alone.summary}, and a BMP280",
        channels=[*alone.channels, PRESSURE],
        files=firmware_sources(*(f"sensors/{name}" for name in _FILES)),
        # The barometer gives only its latest reading, so samples may not gather.
        defines={name: value for name, value in alone.defines.items() if name != "HT_SENSOR_WAIT_MS"},
        loads=[*alone.loads, BAROMETER],
        extra_flash_bytes=3000,
    )


DRIVER = Driver((*adxl345.DRIVER.channels, PRESSURE.name), _configure)
