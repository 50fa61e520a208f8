"""A file's columns with a role each, from their headings, the user's statements or their places."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from codegen.errors import InputError
from hartrain.data.channels import AXES, VECTOR_UNITS, sensor_of, split_side
from hartrain.data.diagnostics import Diagnostics
from hartrain.data.options import ReadOptions
from hartrain.data.parsing.dates import LOOKS_LIKE_TIME
from hartrain.data.parsing.layout import Layout
from hartrain.data.parsing.numbers import Cells, decimal_marks, to_numbers
from hartrain.data.parsing.rows import Rows
from hartrain.data.recording import Floats
from hartrain.data.schema.devices import Device
from hartrain.data.schema.headers import ACCELERATIONS, Header, parse_header, sensor_in, words_of
from hartrain.data.schema.units import quantity_of


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    header: Header
    decimal: str
    cells: Cells  # of the first chunk, from which everything is inferred
    values: Floats
    is_stated: bool = False

    @property
    def title(self) -> str:
        return repr(self.header.text) if self.header.text else f"column {self.index + 1}"

    @property
    def channel(self) -> str:
        header = self.header
        return header.side + header.role + (f"_{header.axis}" if header.axis else "")

    @cached_property
    def is_numeric(self) -> bool:
        filled = pc.sum(pc.not_equal(self.cells, "")).as_py()
        return bool(2 * np.isfinite(self.values).sum() > filled)

    @property
    def is_clock(self) -> bool:
        """Whether it holds dates or times of day."""
        return not self.is_numeric and any(
            LOOKS_LIKE_TIME.search(cell) for cell in self.cells[:3].to_pylist()
        )

    @property
    def rises(self) -> bool:
        """Whether it goes up as a time or a count of rows does. A Unix time may have a coarse step."""
        steps = np.diff(self.values)
        is_onward = len(steps) and np.mean(steps >= 0) > 0.9
        return bool(is_onward and (np.mean(steps > 0) > 0.5 or self.values[0] > 9e8))

    @property
    def may_be_time(self) -> bool:
        """`stride_time` and `step_counter` are channels, unless they do rise."""
        if self.header.role == "time":
            falls = int(np.sum(np.diff(self.values) < 0))
            return not self.header.qualifiers or falls <= len(self.values) // 20
        is_hinted = self.header.role in ("date", "counter") or quantity_of(self.header.unit) == "time"
        return self.is_clock or (is_hinted and self.rises)

    def refuse_garbled(self, place: str) -> None:
        """Numbers with something around them, such as `0.3-` or `0.3 g`, must not pass for words."""
        garbled = [] if self.is_numeric else self.cells.filter(np.isnan(self.values))[:1].to_pylist()
        if garbled and re.fullmatch(r"\W*\d+[.,]\d+(\W+|\W*(m?g|m/s\S*))", garbled[0]):
            raise InputError(f"{place}: {self.title} holds text such as {garbled[0][:40]!r}, and not numbers")

    def read(self, rows: Rows) -> Floats:
        cells = rows.columns[self.index]
        return self.values if cells is self.cells else to_numbers(cells, self.decimal)

    def named(self, name: str, is_stated: bool = False) -> Column:
        """The same column as the channel, `time` or `label` of this name."""
        sensor, side = sensor_of(name), split_side(name)[0]
        role, axis = (
            sensor or (name if name in ("time", "label") else ""),
            name[-1] * (sensor in VECTOR_UNITS),
        )
        header = Header(self.header.text, name, self.header.unit, role, axis, side if sensor else "")
        return replace(self, header=header, is_stated=is_stated)


def describe_columns(
    layout: Layout, head: Rows, file_name: str, device: Device, options: ReadOptions, diagnostics: Diagnostics
) -> list[Column]:
    texts = list(layout.headers) if any(layout.headers) else [*device.columns, *layout.headers]
    headers = [replace(parse_header(device.meaning(text)), text=text) for text in texts]
    columns = [
        Column(index, headers[index], mark, cells, to_numbers(cells, mark))
        for index, (cells, mark) in enumerate(zip(head.columns, decimal_marks(head.columns), strict=True))
    ]
    for name, where in options.columns.items():
        column = find_column(columns, where, f"columns.{name}", diagnostics.place)
        columns[column.index] = column.named(name, is_stated=True)
    if not any(texts):
        columns = _by_place(columns, file_name, device, diagnostics)
    return [_with_sensor(column, file_name) for column in columns]


def find_column(columns: Sequence[Column], where: str | int, key: str, place: str) -> Column:
    if isinstance(where, int):
        found = [column for column in columns if column.index == where - 1]
    else:
        found = [column for column in columns if column.header.text == where]
        found = found or [c for c in columns if c.header.name == parse_header(where).name and not c.is_stated]
    if len(found) != 1 or found[0].is_stated:
        titles = ", ".join(column.title for column in columns[:30])
        raise InputError(f"{place}: reading.{key} = {where!r} must pick one column of its own from {titles}")
    return found[0]


def sensor_of_file(name: str) -> str:
    """The one sensor that a file's name tells: `acc_gyro.csv` tells none."""
    sensor, rest = sensor_in(words_of(name.partition(".")[0] if name.count(".") == 1 else name))
    return "" if sensor != "gravity" and sensor_in(rest)[0] in VECTOR_UNITS else sensor


def _with_sensor(column: Column, file_name: str) -> Column:
    """A bare x, y or z belongs to the sensor that its unit or the file's name tells, and else to `acc`."""
    header = column.header
    words, in_name = words_of(file_name), sensor_of_file(file_name)
    if header.name == "x" and quantity_of(header.unit) == "pressure":
        return column.named("pressure")
    if header.role != "axis":
        return column
    role = quantity_of(header.unit) or (in_name if in_name in (*ACCELERATIONS, *VECTOR_UNITS) else "acc")
    if role == "acc" and (in_name in ACCELERATIONS or in_name == "mag"):  # g can be gauss
        role = in_name
    if not header.unit and {"orientation", "quaternion", "quaternions", "rotation", "euler"} & set(words):
        role = "gyro" if in_name == "gyro" else ""
    return replace(
        column, header=replace(header, role=role if role in (*ACCELERATIONS, *VECTOR_UNITS) else "")
    )


def _by_place(
    columns: list[Column], file_name: str, device: Device, diagnostics: Diagnostics
) -> list[Column]:
    """Without headings, the order that loggers use: a time if there is one, then x, y and z."""
    stated = {column.header.role for column in columns}
    clocks = [column for column in columns if not column.is_stated and (column.is_clock or column.rises)]
    if len(columns) == 3:
        clocks = [column for column in clocks if column.is_clock]
    clocks = [column for column in clocks if column.index - clocks[0].index == clocks.index(column)]
    names = {column.index: "time" for column in clocks}
    free = [column for column in columns if not column.is_stated and column.index not in names]
    for column in free:
        column.refuse_garbled(diagnostics.place)
    numeric = [c for c in free if c.is_numeric and c.index > (clocks[-1].index if clocks else -1)]
    if len(numeric) >= 3 and not any(column.is_stated and column.header.axis for column in columns):
        # Axivity's AX6 writes its gyroscope next.
        is_ax6 = len(numeric) == 6 and clocks and all((column.values % 1).any() for column in numeric)
        is_ax6 = is_ax6 and any((column.values < 0).any() for column in numeric[3:])
        named = sensor_of_file(file_name)
        sensors = ("acc", "gyro") if is_ax6 else (named if named in VECTOR_UNITS else "acc",)
        channels = [f"{sensor}_{axis}" for sensor in sensors for axis in AXES]
        names |= {column.index: name for column, name in zip(numeric, channels, strict=False)}
        if not device.name:
            diagnostics.warn(
                f"has no headings, so the columns from {numeric[0].index + 1} were taken as "
                f"{', '.join(channels)}; reading.columns states another order"
            )
    words = [c for c in free if not c.is_numeric and pc.any(pc.not_equal(c.cells, "")).as_py()]
    if len(words) == 1 and "label" not in stated:
        names[words[0].index] = "label"
    return [column.named(names[column.index]) if column.index in names else column for column in columns]
