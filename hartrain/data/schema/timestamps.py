"""Finds a file's time: a column of numbers in some unit, of date-times, or of counts, or only a rate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from codegen.errors import InputError
from hartrain.data.clock import typical_step
from hartrain.data.diagnostics import Diagnostics
from hartrain.data.options import ReadOptions
from hartrain.data.parsing.dates import DAY_S, Calendar, may_be_unpadded, with_padded_milliseconds
from hartrain.data.parsing.numbers import to_numbers
from hartrain.data.parsing.rows import Rows
from hartrain.data.recording import Floats
from hartrain.data.schema.columns import Column
from hartrain.data.schema.devices import Device
from hartrain.data.schema.preamble import Preamble
from hartrain.data.schema.units import tidy_unit, unit_size

UNIX_TIMES = (6e8, 4.2e9)  # 1989 to 2103
UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
UNIX_EPOCH_DAYS = (25_569, 719_529)  # as spreadsheets and MATLAB count them
STATE_IT = "state the rate, as in --set reading.rate_hz=50, or the unit, as in --set reading.units.time=ms"

_COUNTER_SIZES = (2**8, 2**16, 2**24, 2**32)
_CLOCK_SIZES = (3600, DAY_S // 2, DAY_S)


@dataclass
class Timestamps:
    """Gives each chunk's times in seconds from `origin`, as they were written: `clock` repairs them."""

    description: str
    rate_hz: float
    columns: Sequence[Column] = ()  # two for a date and a time of day, and none to count the rows
    calendar: Calendar | None = None
    zero: float = 0.0
    unit_s: float = 1.0
    origin: float = 0.0  # puts files on a common clock; Unix time where the file has a date
    wraps: Sequence[int] = ()
    midnight_s: float | None = None
    is_unpadded: bool = False  # 1.6 is 1.006 s
    _last: float = math.nan
    _added: float = 0.0

    def seconds(self, rows: Rows, place: str) -> Floats:
        if not self.columns:
            self._added += len(rows)
            return np.arange(self._added - len(rows), self._added) / self.rate_hz
        values = _read(self.columns, self.calendar, rows, self.is_unpadded)
        if np.isnan(values).any():
            row, column = int(np.isnan(values).argmax()), self.columns[-1]
            cell = rows.columns[column.index][row].as_py()
            raise InputError(f"{place}: line {rows.lines[row]}: {cell!r} in {column.title} is not a time")
        added = self._added + _wrapped(np.diff(values, prepend=self._last), self.wraps).cumsum()
        self._last, self._added = values[-1], added[-1]
        seconds: Floats = (values - self.zero + added) * self.unit_s
        return np.round(seconds, 6) if self.origin > UNIX_TIMES[0] else seconds


def _wrapped(steps: Floats, sizes: Sequence[int]) -> Floats:
    """What to add at each step for a counter that overflows, or a clock that passes midnight."""
    added = np.zeros(len(steps))
    for size in sizes:
        added[(steps < -0.95 * size) & (steps > -size)] = size
    return added


def _read(columns: Sequence[Column], calendar: Calendar | None, rows: Rows, is_unpadded: bool) -> Floats:
    if calendar is None and not is_unpadded:
        return columns[0].read(rows)
    cells = pc.binary_join_element_wise(*(rows.columns[c.index] for c in columns), " ")
    cells = with_padded_milliseconds(cells) if is_unpadded else cells
    return calendar.seconds(cells) if calendar else to_numbers(cells, columns[0].decimal)


def find_timestamps(
    columns: Sequence[Column],
    head: Rows,
    device: Device,
    preamble: Preamble,
    options: ReadOptions,
    diagnostics: Diagnostics,
) -> Timestamps:
    known_hz = options.rate_hz or preamble.rate_hz
    candidates = _candidates(columns, head, preamble, options)
    # Prefer the finest times, then a real clock to a count, then the leftmost.
    finest = max((candidate.distinct for candidate in candidates), default=0)
    candidates.sort(key=lambda c: (c.is_counter, c.distinct < 0.9 * finest, not c.has_date))
    for candidate in candidates:
        if timestamps := _scaled(candidate, known_hz, device, options, diagnostics):
            if candidate.is_unpadded:
                diagnostics.inform("its milliseconds are not padded, so 1.6 was read as 1.006 s")
            timestamps = replace(timestamps, is_unpadded=candidate.is_unpadded)
            return _against_known_rate(timestamps, device, preamble, options, diagnostics)
    unusable = [c for c in columns if c.header.role == "time" and c.cells[0].as_py()]
    if known_hz:
        if unusable and len(head) > 1:
            diagnostics.warn(f"{unusable[0].title} could not be used, so gaps cannot be seen")
        where = "as stated" if options.rate_hz else "in the header"
        return Timestamps(
            f"row numbers, at the rate {where}",
            known_hz,
            origin=preamble.start,
            midnight_s=preamble.midnight_s,
        )
    if unusable := unusable or [c.columns[0] for c in candidates]:
        examples = ", ".join(map(repr, unusable[0].cells[:3].to_pylist()))
        raise InputError(
            f"{diagnostics.place}: {unusable[0].title} ({examples}) does not tell the sample rate; {STATE_IT}"
        )
    raise InputError(
        f"{diagnostics.place}: has no time column and no sample rate; "
        "state one, as in --set reading.rate_hz=50"
    )


@dataclass(frozen=True, eq=False)
class _Candidate:
    columns: Sequence[Column]
    calendar: Calendar | None
    values: Floats  # without those that could not be read
    is_unpadded: bool

    @property
    def is_counter(self) -> bool:
        return self.columns[0].header.role == "counter" and not self.calendar

    @property
    def distinct(self) -> int:
        return 1 + int(np.count_nonzero(np.diff(self.values)))

    @property
    def has_date(self) -> bool:
        return bool(self.calendar.origin) if self.calendar else bool(unix_unit(self.values[0]))


def _candidates(
    columns: Sequence[Column], head: Rows, preamble: Preamble, options: ReadOptions
) -> list[_Candidate]:
    stated = [column for column in columns if column.is_stated and column.header.role == "time"]
    chosen = stated or [c for c in columns if c.may_be_time]
    dates = [
        c for c in columns if c.is_clock and ":" not in c.cells[0].as_py() and "T" not in c.cells[0].as_py()
    ]
    candidates = []
    for column in chosen:
        is_text = not column.is_numeric or (options.time_format and column.header.role == "time")
        for used in ([dates[0], column], [column]) if is_text and dates else ([column],):
            calendar = Calendar(preamble.day_first, options.time_format) if is_text else None
            values, is_unpadded = _read(used, calendar, head, False), False
            if (falls := np.sum(np.diff(values) < 0)) and may_be_unpadded(column.cells):
                padded = _read(used, calendar, head, True)
                if is_unpadded := bool(2 * np.sum(np.diff(padded) < 0) < falls):
                    values = padded
            if 2 * np.isfinite(values).sum() > len(values):
                candidates.append(_Candidate(used, calendar, values[np.isfinite(values)], is_unpadded))
                break
    return candidates


def unix_unit(value: float) -> str:
    return next((unit for unit, size in UNITS.items() if UNIX_TIMES[0] < value * size < UNIX_TIMES[1]), "")


def _unix_epoch_day(day: float) -> int:
    return next((epoch for epoch in UNIX_EPOCH_DAYS if unix_unit((day - epoch) * DAY_S) == "s"), 0)


def _scaled(
    candidate: _Candidate,
    known_hz: float | None,
    device: Device,
    options: ReadOptions,
    diagnostics: Diagnostics,
) -> Timestamps | None:
    """The candidate with its unit and origin, if they can be told."""
    column, values, first = candidate.columns[-1], candidate.values, float(candidate.values[0])
    steps = np.diff(values)
    if np.sum(steps < 0) > 0.6 * np.sum(steps > 0) + 2:
        raise InputError(
            f"{diagnostics.place}: {column.title} often runs backwards; sort the rows with the oldest first"
        )
    if candidate.calendar:
        step = typical_step(values)
        if not step:
            return None
        origin = candidate.calendar.origin or 0
        what = "date-times" if origin else "times of day"
        wraps = () if origin else _CLOCK_SIZES[1 if values.max() >= 3600 else 0 :]
        return Timestamps(
            f"{column.title}: {what}",
            1 / step,
            candidate.columns,
            candidate.calendar,
            first,
            1,
            origin + first,
            wraps,
            -(first + (candidate.calendar.zone_s or 0)) if origin else None,
        )
    unit, unit_s = _time_unit(candidate, known_hz, device, options, diagnostics)
    step = typical_step(values * unit_s) or (1.0 if len(values) == 1 else 0.0)
    if not unit_s or not step:
        return None
    wraps = () if (values % 1).any() else tuple(size for size in _COUNTER_SIZES if values.max() < size)[:2]
    timestamps = Timestamps(f"{column.title}: {unit}", 1 / step, [column], unit_s=unit_s, wraps=wraps)
    if unit in ("counts", "days") or first * unit_s > UNIX_TIMES[0]:
        shift = _unix_epoch_day(first) if unit == "days" else 0
        midnight = -(first % 1) * DAY_S if unit == "days" else None
        return replace(timestamps, zero=first, origin=(first - shift) * unit_s, midnight_s=midnight)
    return replace(timestamps, midnight_s=0.0) if "midnight" in column.header.qualifiers else timestamps


def _time_unit(
    candidate: _Candidate,
    known_hz: float | None,
    device: Device,
    options: ReadOptions,
    diagnostics: Diagnostics,
) -> tuple[str, float]:
    """The unit's name and its seconds, or zero seconds."""
    column, values = candidate.columns[-1], candidate.values
    rises = np.diff(values)[np.diff(values) > 0]
    tick = float(np.median(rises)) if len(rises) else 0.0
    if candidate.is_counter:
        is_steady = known_hz and tick and len(rises) > 0.9 * (len(values) - 1) and not (values % 1).any()
        return "counts", 1 / (known_hz * tick) if known_hz and is_steady else 0
    for unit in (tidy_unit(options.units.get("time", "")), column.header.unit):
        if size := unit_size("time", unit):
            return unit, size

    def rate_in(size: float) -> float:
        return 1 / (typical_step(values * size) or math.inf)

    sizes = UNITS | {"100us": 1e-4, "days": DAY_S}
    usual = [unit for unit in device.ticks if 0.9 < rate_in(sizes[unit]) < 1.1 * device.fastest_hz]
    unix = unix_unit(values[0])
    matching = [unit for unit, size in sizes.items() if known_hz and abs(rate_in(size) / known_hz - 1) < 0.2]
    if (
        unix
        and tick * UNITS[unix] <= 60
        and 0.01 < rate_in(UNITS[unix]) < 5000
        and (rate_in(UNITS[unix]) > 0.9 or unix == "s")
    ):
        unit, why = unix, "as Unix time"
    elif matching:
        unit, why = matching[0], f"which fits {known_hz:g} Hz"
    elif usual and "fine" in column.header.name:
        unit, why = usual[0], f"as {device.name} writes it"
    elif _unix_epoch_day(values[0]) and 0 < tick < 2e-5:
        unit, why = "days", "as a serial date"
    elif tick == 1 and len(rises) > 0.9 * (len(values) - 1):
        return "counts", 1 / known_hz if known_hz else 0  # it could as well be seconds or milliseconds
    else:
        # Units are a thousand apart, so only one gives a rate that a motion sensor would have.
        unit = next((unit for unit, size in UNITS.items() if 1.5 < rate_in(size) <= 1500), "")
        unit = unit or ("s" if 0 < tick < 1 else "")
        why = f"which gives {rate_in(UNITS.get(unit, 1)):.4g} Hz"
    if unit:
        diagnostics.inform(f"{column.title} has no unit and was read in {unit}, {why}")
    return unit, sizes.get(unit, 0)


def _against_known_rate(
    timestamps: Timestamps, device: Device, preamble: Preamble, options: ReadOptions, diagnostics: Diagnostics
) -> Timestamps:
    measured = timestamps.rate_hz
    if options.rate_hz:
        if abs(measured / options.rate_hz - 1) < 0.002:
            return timestamps
        if abs(measured / options.rate_hz - 1) > 0.05:
            diagnostics.warn(
                f"its times give {measured:.4g} Hz, but the stated {options.rate_hz:g} Hz was used"
            )
        return replace(
            timestamps, rate_hz=options.rate_hz, unit_s=timestamps.unit_s * measured / options.rate_hz
        )
    if preamble.rate_hz and abs(measured / preamble.rate_hz - 1) > 0.05:
        if device.name and measured < 1.01 < preamble.rate_hz:
            raise InputError(f"{diagnostics.place}: holds a summary of each epoch, not raw acceleration")
        diagnostics.warn(
            f"its header says {preamble.rate_hz:g} Hz, but its times give {measured:.4g} Hz, which was used"
        )
    if not 0.001 < measured < 1e6:
        raise InputError(
            f"{diagnostics.place}: its times give a sample rate of {measured:.3g} Hz; {STATE_IT}"
        )
    return timestamps
