"""Dates and times of day in the usual spellings, as seconds."""

from __future__ import annotations

import datetime
import re
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from dateutil import parser
from numpy.typing import NDArray

from hartrain.data.parsing.numbers import Cells
from hartrain.data.recording import Floats

DAY_S = 86_400
LOOKS_LIKE_TIME = re.compile(r"\d:\d|\dT\d|^\d{1,4}([-/.])\w{1,3}\1\d{1,4}$")

_SPELLING = (
    r"^(?:(?P<date>.*?)[T\s_,]+)??(?:(?P<hour>\d{1,3}):)?(?P<minute>\d{1,2}):(?P<second>\d{1,2})"
    r"(?:[.,](?P<fraction>\d{1,12})|:(?P<milli>\d{1,3}))?[\s\x{a0}\x{202f}]*(?P<half>[AaPp]\.?[Mm]\.?)?\s*"
    r"(?:Z|[A-Z]{3,4})?(?:(?P<zone>[-+]\d\d):?(?P<zone_minute>\d\d)?)?$"
)
_NO_COLONS = r"T(\d\d)[.-]?(\d\d)[.-]?(\d\d)"
_EPOCH = datetime.date(1970, 1, 1)


class Calendar:
    """Reads one column, block after block. Results count from `origin`, which keeps their microseconds."""

    def __init__(self, day_first: bool | None = None, time_format: str | None = None) -> None:
        self.origin: float | None = None  # Unix time of the first midnight; 0 for times without a date
        self.zone_s: float | None = None  # how far the first time, as written, is ahead of UTC
        self._day_first, self._format = day_first, time_format
        self._days: dict[str, float] = {"": 0}
        self._latest: tuple[float, list[int]] | None = None

    def seconds(self, cells: Cells) -> Floats:
        """NaN for each cell that is not a time."""
        cells = pc.utf8_trim_whitespace(cells)
        days, seconds = self._formatted(cells) if self._format else self._spelled(cells)
        known = np.flatnonzero(~np.isnan(days + seconds))
        if self.origin is None and len(known):
            self.origin = float(days[known[0]] * DAY_S)
        return days * DAY_S - (self.origin or 0) + seconds

    def _formatted(self, cells: Cells) -> tuple[Floats, Floats]:
        try:
            timestamps = pd.to_datetime(cells.to_pandas(), format=self._format, errors="coerce", utc=True)
        except (ValueError, re.error):
            return np.zeros(len(cells)), np.full(len(cells), np.nan)
        since = timestamps - pd.Timestamp(0, tz="UTC")
        days = since.dt.days
        return days.to_numpy(float), (since - pd.to_timedelta(days, "D")).dt.total_seconds().to_numpy(float)

    def _spelled(self, cells: Cells) -> tuple[Floats, Floats]:
        if len(cells) and re.search(_NO_COLONS, cells[0].as_py()):
            cells = pc.replace_substring_regex(cells, _NO_COLONS, r"T\1:\2:\3")
        # A second's worth of rows differ only in their fraction, so the rest is parsed once.
        pieces = pc.split_pattern(cells, ".", max_splits=1, reverse=True)
        if len(cells) > 1000 and pc.min(pc.list_value_length(pieces)).as_py() == 2:
            tails = pc.list_element(pieces, 1)
            if pc.all(pc.ascii_is_decimal(tails)).as_py():
                wholes = pc.list_element(pieces, 0).dictionary_encode()
                days, seconds = self._parsed(pc.binary_join_element_wise(wholes.dictionary, ".0", ""))
                rows = wholes.indices.to_numpy()
                return days[rows], seconds[rows] + _fraction(tails)
        return self._parsed(cells)

    def _parsed(self, cells: Cells) -> tuple[Floats, Floats]:
        match = pc.extract_regex(cells, _SPELLING)
        parts = {
            field.name: text.fill_null("") for field, text in zip(match.type, match.flatten(), strict=True)
        }

        def given(name: str) -> NDArray[np.bool_]:
            return np.asarray(pc.not_equal(parts[name], "").to_numpy(zero_copy_only=False))

        def number(name: str) -> Floats:
            return np.asarray(pc.if_else(given(name), parts[name], "0").cast(pa.float64()).to_numpy())

        hour, minute, second = number("hour"), number("minute"), number("second")
        # Two parts are minutes and seconds, as on a stopwatch, unless there is a date or a PM.
        no_seconds = (given("date") | given("half")) & ~given("hour")
        hour, minute, second = np.where(no_seconds, [minute, second, 0 * second], [hour, minute, second])
        afternoon = pc.starts_with(parts["half"], "p", ignore_case=True).to_numpy(zero_copy_only=False)
        hour = np.where(given("half"), hour % 12 + 12 * afternoon, hour)
        zone = number("zone") * 3600 + np.copysign(number("zone_minute") * 60, number("zone"))
        seconds = hour * 3600 + minute * 60 + second + _fraction(parts["fraction"]) + number("milli") / 1000
        valid = match.is_valid().to_numpy(zero_copy_only=False) & (second <= 60)
        if self.zone_s is None and valid.any():
            self.zone_s = float(zone[valid.argmax()])
        dates = parts["date"].dictionary_encode()
        days = np.array([self._day(text) for text in dates.dictionary.to_pylist()], dtype=float)
        return days[dates.indices.to_numpy()], np.where(valid, seconds - zone, np.nan)

    def _day(self, text: str) -> float:
        """Where day and month could be swapped, the reading that follows the last date most closely."""
        if elapsed := re.fullmatch(r"(\d{1,4}) days?", text):
            return int(elapsed[1])
        if text not in self._days:
            readings = _readings(text, self._day_first)
            if not readings:
                return np.nan
            day: float = readings[0]
            if self._latest is not None:
                steps = (new - old for new, old in zip(readings, self._latest[1], strict=True))
                day = self._latest[0] + min(steps, key=abs)
            self._days[text], self._latest = day, (day, readings)
        return self._days[text]


def may_be_unpadded(cells: Cells) -> bool:
    """Whether the times could end in a count of milliseconds, which never has a leading zero."""
    is_count = pc.match_substring_regex(cells, r"\d[.,](0|[1-9]\d{0,2})(\D[^.,]*)?$")
    return bool(pc.mean(is_count).as_py() > 0.99)


def with_padded_milliseconds(cells: Cells) -> Cells:
    for digits, zeros in ((2, "0"), (1, "00")):
        pattern = rf"([.,])(\d{{{digits}}}(?:\D[^.,]*)?)$"
        cells = pc.replace_substring_regex(cells, pattern, rf"\1{zeros}\2")
    return cells


def _fraction(digits: Cells) -> Floats:
    return np.asarray(pc.binary_join_element_wise("0.", digits, "0", "").cast(pa.float64()).to_numpy())


def _readings(text: str, day_first: bool | None) -> list[int]:
    """A date as days since 1970, by the likelier order of day and month and then by the other."""
    if re.match(r"\d{4}", text):
        day_first = False
    orders = [day_first] * 2 if day_first is not None else ["/" not in text, "/" in text]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # A date that lacks a part would take it from the default, and so differ between two defaults.
            dates = [
                [parser.parse(text, default=default, dayfirst=order).date() for order in orders]
                for default in (datetime.datetime(2000, 1, 1), datetime.datetime(2004, 3, 3))
            ]
    except (ValueError, ArithmeticError):
        return []
    return [(date - _EPOCH).days for date in dates[0]] if dates[0] == dates[1] else []
