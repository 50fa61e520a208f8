"""Loggers' own files. The libraries for them need Java, are copyleft, or hold a whole week in memory."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
import pyarrow as pa

from codegen.errors import InputError
from hartrain.data.channels import AXES, VECTOR_UNITS
from hartrain.data.clock import repair_stream
from hartrain.data.diagnostics import Diagnostics
from hartrain.data.io.source import Source
from hartrain.data.labels import Labels
from hartrain.data.loggers.actigraph import read_gt3x
from hartrain.data.loggers.axivity import read_cwa
from hartrain.data.loggers.blocks import Samples
from hartrain.data.loggers.geneactiv import read_bin
from hartrain.data.options import ReadOptions
from hartrain.data.parsing.dates import DAY_S
from hartrain.data.recording import Recording
from hartrain.data.schema.channels import Channel, Sensor
from hartrain.data.schema.columns import Column
from hartrain.data.schema.headers import Header
from hartrain.data.schema.plausibility import check_rate, check_values
from hartrain.data.schema.timestamps import Timestamps
from hartrain.data.stream import Stream

READERS = {".cwa": ("Axivity", read_cwa), ".bin": ("GENEActiv", read_bin), ".gt3x": ("ActiGraph", read_gt3x)}


def open_logger(source: Source, options: ReadOptions, diagnostics: Diagnostics) -> Stream:
    diagnostics = diagnostics.about(source.place)
    maker, read = READERS[source.suffix]
    batches = (samples for samples in read(source, diagnostics) if len(samples.time))
    if (head := next(batches, None)) is None:
        raise InputError(f"{source.place}: holds no undamaged samples")
    if options.columns or options.units or options.rate_hz:
        diagnostics.warn(f"{maker}'s format gives the channels, units and rate, so [reading] was not used")
    check_rate(head.rate_hz, diagnostics)
    origin = float(head.time[0])
    timestamps = Timestamps(f"the {maker}'s clock", head.rate_hz, origin=origin, midnight_s=-(origin % DAY_S))
    kinds = ("acc", "gyro")[: head.values.shape[1] // len(AXES)]
    sensors = [
        Sensor(kind, "", [_channel(kind, axis) for axis in AXES], head.rate_hz, has_gravity=kind == "acc")
        for kind in kinds
    ]
    names = [channel.name for sensor in sensors for channel in sensor.channels]
    chunks = repair_stream(_chunks(chain([head], batches), names, origin, diagnostics), diagnostics)
    return Stream(source, timestamps, sensors, (), None, False, chunks)


def _channel(kind: str, axis: str) -> Channel:
    name = f"{kind}_{axis}"
    column = Column(0, Header(name, name, role=kind, axis=axis), ".", pa.array([], pa.string()), np.empty(0))
    return Channel(name, column, VECTOR_UNITS[kind])


def _chunks(
    batches: Iterable[Samples], names: list[str], origin: float, diagnostics: Diagnostics
) -> Iterator[Recording]:
    for samples in batches:
        channels = dict(zip(names, np.ascontiguousarray(samples.values.T), strict=True))
        chunk = Recording(
            np.round(samples.time - origin, 6), channels, Labels.constant("", len(samples.time))
        )
        check_values(chunk, None, diagnostics)
        yield chunk
