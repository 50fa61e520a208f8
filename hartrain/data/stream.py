"""One file as a stream of chunks in the standard units, with what was understood about it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from codegen.errors import InputError
from hartrain.data.clock import repair_stream
from hartrain.data.diagnostics import Diagnostics
from hartrain.data.file_names import FileName
from hartrain.data.io import limits
from hartrain.data.io.source import Source
from hartrain.data.io.writer import plain_text
from hartrain.data.labels import Labels
from hartrain.data.options import ReadOptions
from hartrain.data.parsing.layout import Layout, NoSamples
from hartrain.data.parsing.rows import Rows, in_chunks, read_rows
from hartrain.data.recording import Floats, Recording
from hartrain.data.schema.channels import Channel, Neighbours, Sensor, find_channels
from hartrain.data.schema.columns import Column, describe_columns, find_column
from hartrain.data.schema.devices import Device, recognise
from hartrain.data.schema.headers import ACCELERATIONS, is_header, sensor_in, words_of
from hartrain.data.schema.plausibility import check_rate, check_values
from hartrain.data.schema.preamble import read_preamble
from hartrain.data.schema.stacking import Selection, find_stacking, guarded, selected, warn_of_subjects
from hartrain.data.schema.timestamps import Timestamps, find_timestamps

SPARSE = 0.3  # a sensor that is blank in this share of the rows is logged at its own rate, and not damaged


@dataclass(frozen=True, eq=False)
class Stream:
    source: Source
    timestamps: Timestamps
    sensors: Sequence[Sensor]
    others: Sequence[Channel]
    label: Column | None
    simulated: bool
    chunks: Iterator[Recording]  # their time counts from `stamps.origin`


@dataclass(frozen=True)
class _Table:
    layout: Layout
    device: Device
    columns: Sequence[Column]
    head: Rows
    rest: Iterator[Rows]


def open_streams(
    source: Source, options: ReadOptions, neighbours: Neighbours, diagnostics: Diagnostics
) -> list[Stream]:
    """One stream, or one for each sensor whose rows are stacked in the file.

    Everything is inferred from the first chunk, so that the rest can pass through in constant memory.
    """
    diagnostics, chosen = diagnostics.about(source.place), {}
    table = _open_table(source, {}, options, diagnostics)
    for key, cell in options.rows.items():
        where = int(key) if key.isdecimal() else key
        chosen[find_column(table.columns, where, "rows", source.place).index] = cell
    if chosen:
        table = _open_table(source, chosen, options, diagnostics)
    stacking = find_stacking(table.columns, table.layout.preamble, source.place)
    if len(stacking.parts) < 2:
        if stacking.parts and not FileName.of(source.name).has_sensor:
            named = replace(source, name=f"{min(stacking.parts)}_{source.name}")
            table = _open_table(named, chosen, options, diagnostics)
        table = replace(table, rest=guarded(table.rest, stacking, source.place))
        return [_stream(source, table, options, neighbours, diagnostics)]
    for _ in guarded(table.rest, stacking, source.place):
        pass  # each part reads only its own rows, and would miss those of a sensor that comes late
    streams: list[Stream] = []
    for name, selection in sorted(stacking.parts.items(), key=lambda part: opening_order(part[0])):
        if not (FileName.of(name).has_sensor or FileName.of(name).side):
            diagnostics.inform(f"its rows of {name!r} are of no known sensor, and are not used")
            continue
        place = f"{source.place}, rows of {name}"
        part, notes = replace(source, place=place, name=f"{name}.csv"), diagnostics.about(place)
        table = _open_table(part, {**chosen, **selection}, options, notes)
        table = replace(table, columns=[column for column in table.columns if column.index not in selection])
        streams.append(_stream(part, table, options, among(neighbours, streams, part.name), notes))
    return streams


def opening_order(name: str) -> tuple[bool, bool]:
    """Gravity first and then acceleration, since each tells how to read what follows."""
    sensor = sensor_in(words_of(name))[0]
    return sensor != "gravity", sensor not in ACCELERATIONS


def among(neighbours: Neighbours, streams: Sequence[Stream], name: str) -> Neighbours:
    """With the sensors of those streams that are of the same device as the file of this name."""
    own = FileName.of(name)
    names = [(FileName.of(stream.source.name), stream) for stream in streams]
    same = [stream for other, stream in names if (other.rest, other.side) == (own.rest, own.side)]
    return replace(neighbours, sensors=[sensor for stream in same for sensor in stream.sensors])


def _open_table(
    source: Source, selection: Selection, options: ReadOptions, diagnostics: Diagnostics
) -> _Table:
    stated = set(options.columns.values())
    layout, rows = read_rows(
        source, options.encoding, diagnostics, lambda text: text in stated or is_header(text)
    )
    device = recognise(layout, source.name, source.place)
    if selection:
        rows = in_chunks(selected(rows, selection), layout)
    head = next(rows, None)
    if head is None and selection:
        raise InputError(f"{source.place}: has no row that reading.rows picks")
    if head is None:
        raise NoSamples(f"{source.place}: has no rows of numbers")
    columns = describe_columns(layout, head, source.name, device, options, diagnostics)
    return _Table(layout, device, columns, head, rows)


def _stream(
    source: Source, table: _Table, options: ReadOptions, neighbours: Neighbours, diagnostics: Diagnostics
) -> Stream:
    columns, device = table.columns, table.device
    label = _label_column(columns)
    preamble = read_preamble(table.layout, device)
    timestamps = find_timestamps(columns, table.head, device, preamble, options, diagnostics)
    measured = [c for c in columns if c is not label and c not in timestamps.columns and not c.may_be_time]
    sensors, others = find_channels(measured, timestamps.rate_hz, device, options, neighbours, diagnostics)
    if not sensors and not others:
        raise NoSamples(f"{source.place}: has no column of sensor values")
    if len(table.head) > 1 and any(sensor.kind in (*ACCELERATIONS, "gyro") for sensor in sensors):
        check_rate(timestamps.rate_hz, diagnostics)
    if device.caution and "acc" not in options.units:
        diagnostics.warn(device.caution)
    warn_of_subjects(columns, diagnostics)
    simulated = any(c.header.name == "origin" and c.cells[0].as_py().lower() == "simulated" for c in columns)
    words = [
        c.title for c in measured if not c.is_numeric and c.cells[0].as_py() and c.header.name != "origin"
    ]
    if words and not label:
        diagnostics.inform(
            f"text in {', '.join(words[:5])} is not used; reading.columns.label makes one the labels"
        )
    converter = _Converter(timestamps, sensors, others, label, diagnostics)
    chunks = repair_stream(converter.convert(chain([table.head], table.rest)), diagnostics)
    return Stream(source, timestamps, sensors, others, label, simulated, chunks)


def _label_column(columns: Sequence[Column]) -> Column | None:
    def priority(column: Column) -> tuple[bool, bool, bool, int]:
        header = column.header
        return column.is_stated, header.name == "label", not column.is_numeric, -len(header.qualifiers)

    plain = {"id", "name", "code", "type", "true"}
    found = [c for c in columns if c.header.role == "label" and set(c.header.qualifiers) <= plain]
    return max(found, key=priority, default=None)


class _Converter:
    def __init__(
        self,
        timestamps: Timestamps,
        sensors: Sequence[Sensor],
        others: Sequence[Channel],
        label: Column | None,
        diagnostics: Diagnostics,
    ) -> None:
        self._timestamps, self._label, self._notes = timestamps, label, diagnostics
        self._channels = [*(channel for sensor in sensors for channel in sensor.channels), *others]
        leading = min(sensors, key=lambda sensor: sensor.kind != "acc").channels if sensors else ()
        self._leading = leading[0].column if leading and _is_sparse(leading[0].column) else None
        self._strict = [
            channel
            for channel in self._channels
            if channel in leading or (channel not in others and not _is_sparse(channel.column))
        ]
        self._sensed = [channel.column for sensor in sensors for channel in sensor.channels]
        self._held: dict[str, float] = {}
        self._labels: dict[str, str] = {}

    def convert(self, chunks: Iterable[Rows]) -> Iterator[Recording]:
        for rows in chunks:
            time = self._timestamps.seconds(rows, self._notes.place)
            if (is_empty := self._without_samples(rows)).any():
                first = f"on line {rows.lines[is_empty.argmax()]}"
                self._notes.count("rows that hold a time and no sample, left out", int(is_empty.sum()), first)
                rows, time = rows.where(~is_empty), time[~is_empty]
                if not len(rows):
                    continue
            channels = {
                channel.name: self._values(channel, rows) * channel.scale for channel in self._channels
            }
            chunk = Recording(time, channels, self._labels_of(rows))
            check_values(chunk, rows.lines, self._notes)
            if self._leading:
                filled = np.isfinite(self._leading.read(rows))
                what = f"rows without {self._leading.title}, left out"
                self._notes.count(what, int((~filled).sum()), f"on line {rows.lines[filled.argmin()]}")
                chunk = chunk[np.flatnonzero(filled)]
            if len(chunk):
                yield chunk

    def _without_samples(self, rows: Rows) -> NDArray[np.bool_]:
        is_empty = np.full(len(rows), bool(self._sensed))
        for column in self._sensed:
            if is_empty.any():
                is_empty &= pc.equal(rows.columns[column.index], "").to_numpy(zero_copy_only=False)
        return is_empty

    def _values(self, channel: Channel, rows: Rows) -> Floats:
        column = channel.column
        values = column.read(rows)
        missing = np.isnan(values)
        if channel in self._strict and missing.any():
            wrong = missing & np.isfinite(self._leading.read(rows)) if self._leading else missing
            if wrong.any():
                cell = rows.columns[column.index][int(wrong.argmax())].as_py()
                cause = f"{cell[:40]!r} is not a finite number" if cell.strip() else "the value is missing"
                raise InputError(
                    f"{self._notes.place}: line {rows.lines[wrong.argmax()]}, {column.title}: {cause}"
                )
        elif missing.any():
            what = f"missing values in {column.title}, filled with the one before"
            self._notes.count(what, int(missing.sum()), f"on line {rows.lines[missing.argmax()]}")
            first = self._held.get(channel.name, np.nan_to_num(values[missing.argmin()]))
            latest = np.maximum.accumulate(np.where(missing, 0, np.arange(1, len(values) + 1)))
            values = np.append(first, values)[latest]
        self._held[channel.name] = values[-1]
        return values

    def _labels_of(self, rows: Rows) -> Labels:
        if self._label is None:
            return Labels.constant("", len(rows))
        encoded = rows.columns[self._label.index].dictionary_encode()
        cells = encoded.dictionary.to_pylist()
        self._labels.update(
            {cell: self._notes.label(plain_text(cell)) for cell in cells if cell not in self._labels}
        )
        if len(self._labels) > limits.MAX_LABELS:
            raise InputError(
                f"{self._notes.place}: {self._label.title} has more different labels than the limit of "
                f"{limits.MAX_LABELS:,}"
            )
        return Labels.from_texts(self._labels[cell] for cell in cells)[encoded.indices.to_numpy()]


def _is_sparse(column: Column) -> bool:
    return bool(pc.sum(pc.equal(column.cells, "")).as_py() >= SPARSE * len(column.cells) >= 3)
