"""What the lines above a table say of its clock, whichever device wrote them."""

from __future__ import annotations

import re
from dataclasses import dataclass

import pyarrow as pa

from hartrain.data.parsing.dates import DAY_S, Calendar
from hartrain.data.parsing.layout import Layout
from hartrain.data.parsing.numbers import is_number
from hartrain.data.schema.devices import Device

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_RATES = (
    rf"(?:sampl\w*|update|output|data|measurement)[ _]?(?:rate|freq\w*)(?:[^\d\n]{{0,12}}){_NUMBER}\s*(k?)",
    rf"^\W*(?:rate|frequency|freq|fs|odr|abtastrate)(?:[^a-z\d\n]|hz){{1,12}}{_NUMBER}\s*(k?)",
    rf"\b(?:at|@) {_NUMBER} ?(k?)hz",
    rf"^(?!.*(?:filter|pass|cut|band)).*?(?<![\w.]){_NUMBER} ?(k?)hz\b",
)
_INTERVAL = rf"(?:sampl\w*[ _]period|interval)(?:[ _(\[]*(m?s)\b)?[^\w\n]{{0,6}}{_NUMBER} ?(m?s\b)?"


@dataclass(frozen=True)
class Preamble:
    rate_hz: float | None = None
    start: float = 0.0  # Unix time of the first row
    midnight_s: float | None = None  # counted from the first row, where the start is a local time
    day_first: bool | None = None


def read_preamble(layout: Layout, device: Device) -> Preamble:
    text = "\n".join(layout.preamble).lower()
    order = re.search(r"date format ([dmy])", text)
    date, time = re.search(r"start date\W+([\d./-]+)", text), re.search(r"start time\W+([\d:]+)", text)
    start = f"{date[1]} {time[1]}" if date and time and device.name else ""
    rate_hz = _stated_rate(text) or device.rate_hz
    if layout.start_and_rate:
        start, rate_hz = layout.start_and_rate
    if is_number(start):
        return Preamble(rate_hz, float(start.replace(",", ".")))
    calendar = Calendar(day_first := order[1] == "d" if order else None)
    seconds = float(calendar.seconds(pa.array([start]))[0])
    if not calendar.origin:
        return Preamble(rate_hz, day_first=day_first)
    return Preamble(rate_hz, calendar.origin + seconds, -(seconds % DAY_S), day_first)


def _stated_rate(text: str) -> float | None:
    for pattern in _RATES:
        if match := re.search(pattern, text, re.MULTILINE):
            rate = float(match[1].replace(",", ".")) * (1000 if match[2] else 1)
            return rate if 0.01 <= rate <= 100_000 else None
    if match := re.search(_INTERVAL, text):
        seconds = float(match[2].replace(",", ".")) * (1e-3 if "ms" in (match[1], match[3]) else 1)
        return 1 / seconds if (match[1] or match[3]) and 1e-5 <= seconds <= 100 else None
    return None
