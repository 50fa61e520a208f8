"""One file as a stream of chunks in the standard units, with what was understood about it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pyarrow.compute as pc

from codegen.errors import InputError
from hartrain.data.clock import repair_stream
from hartrain.data.diagnostics import Diagnostics
from hartrain.data.io import limits
from hartrain.data.io.source import Source
from hartrain.data.io.writer import plain_text
from hartrain.data.labels import Labels, tidy_label
from hartrain.data.options import ReadOptions
from hartrain.data.parsing.layout import NoSamples
from hartrain.data.parsing.rows import Rows, read_rows
from hartrain.data.recording import Floats, Recording
from hartrain.data.schema.channels import Channel, Sensor, find_channels
from hartrain.data.schema.columns import Column, describe_columns
from hartrain.data.schema.devices import recognise
from hartrain.data.schema.headers import is_header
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


def open_stream(source: Source, options: ReadOptions, diagnostics: Diagnostics) -> Stream:
    """Everything is inferred from the first chunk, so that the rest can pass through in constant memory."""
    diagnostics = diagnostics.about(source.place)
    stated = set(options.columns.values())
    layout, rows = read_rows(
        source, options.encoding, diagnostics, lambda text: text in stated or is_header(text)
    )
    device = recognise(layout, source.place)
    head = next(rows, None)
    if head is None:
        raise NoSamples(f"{source.place}: has no rows of numbers")
    columns = describe_columns(layout, head, source.name, device, options, diagnostics)
    label = _label_column(columns)
    timestamps = find_timestamps(columns, head, device, options, diagnostics)
    measured = [c for c in columns if c is not label and c not in timestamps.columns and not c.may_be_time]
    sensors, others = find_channels(measured, timestamps.rate_hz, device, options, diagnostics)
    if not sensors and not others:
        raise NoSamples(f"{source.place}: has no column of sensor values")
    _refuse_mixed_rows(columns, source.place)
    simulated = any(c.header.name == "origin" and c.cells[0].as_py().lower() == "simulated" for c in columns)
    words = [
        c.title for c in measured if not c.is_numeric and c.cells[0].as_py() and c.header.name != "origin"
    ]
    if words and not label:
        diagnostics.inform(
            f"text in {', '.join(words[:5])} is not used; reading.columns.label makes one the labels"
        )
    converter = _Converter(timestamps, sensors, others, label, diagnostics)
    chunks = repair_stream(converter.convert(chain([head], rows)), diagnostics)
    return Stream(source, timestamps, sensors, others, label, simulated, chunks)


def _label_column(columns: Sequence[Column]) -> Column | None:
    def priority(column: Column) -> tuple[bool, bool, bool, int]:
        header = column.header
        return column.is_stated, header.name == "label", not column.is_numeric, -len(header.qualifiers)

    plain = {"id", "name", "code", "type", "true"}
    found = [c for c in columns if c.header.role == "label" and set(c.header.qualifiers) <= plain]
    return max(found, key=priority, default=None)


def _refuse_mixed_rows(columns: Sequence[Column], place: str) -> None:
    for column in columns:
        is_selector = column.header.name in ("sensor", "sensor_type", "sensor_name", "side", "wrist")
        if is_selector and not column.is_stated and len(pc.unique(column.cells[:200])) > 1:
            raise InputError(
                f"{place}: by {column.title}, its rows come from several sensors; give each its own file"
            )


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
        self._held: dict[str, float] = {}
        self._labels: dict[str, str] = {}

    def convert(self, chunks: Iterable[Rows]) -> Iterator[Recording]:
        for rows in chunks:
            time = self._timestamps.seconds(rows, self._notes.place)
            channels = {
                channel.name: self._values(channel, rows) * channel.scale for channel in self._channels
            }
            chunk = Recording(time, channels, self._labels_of(rows))
            if self._leading:
                filled = np.isfinite(self._leading.read(rows))
                what = f"rows without {self._leading.title}, left out"
                self._notes.count(what, int((~filled).sum()), f"on line {rows.lines[filled.argmin()]}")
                chunk = chunk[np.flatnonzero(filled)]
            if len(chunk):
                yield chunk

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
            {cell: tidy_label(plain_text(cell)) for cell in cells if cell not in self._labels}
        )
        if len(self._labels) > limits.MAX_LABELS:
            raise InputError(
                f"{self._notes.place}: {self._label.title} has more different labels than the limit of "
                f"{limits.MAX_LABELS:,}"
            )
        return Labels.from_texts(self._labels[cell] for cell in cells)[encoded.indices.to_numpy()]


def _is_sparse(column: Column) -> bool:
    return bool(pc.sum(pc.equal(column.cells, "")).as_py() >= SPARSE * len(column.cells) >= 3)
