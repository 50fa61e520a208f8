"""What devices say above their tables, and the conventions of those that state no units."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pyarrow as pa

from codegen.errors import InputError
from hartrain.data.parsing.dates import Calendar
from hartrain.data.parsing.layout import Layout

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_RATES = (
    rf"(?:sampl\w*|update|output|data|measurement)[ _]?(?:rate|freq\w*)(?:[^\d\n]{{0,12}}){_NUMBER}\s*(k?)",
    rf"^\W*(?:rate|frequency|freq|fs|odr|abtastrate)(?:[^a-z\d\n]|hz){{1,12}}{_NUMBER}\s*(k?)",
    rf"\b(?:at|@) {_NUMBER} ?(k?)hz",
    rf"^(?!.*(?:filter|pass|cut|band)).*?(?<![\w.]){_NUMBER} ?(k?)hz\b",
)
_INTERVAL = rf"(?:sampl\w*[ _]period|interval)(?:[ _(\[]*(m?s)\b)?[^\w\n]{{0,6}}{_NUMBER} ?(m?s\b)?"
_COUNTS = "holds activity counts for each {}, not raw acceleration; export the raw data instead"


@dataclass(frozen=True)
class Device:
    name: str = ""
    rate_hz: float | None = None
    start: float | None = None  # Unix time of the first row
    day_first: bool | None = None
    units: Mapping[str, str] = field(default_factory=dict)  # by sensor, and for `time`
    headers: Sequence[str] = ()  # for an export that has none


def recognise(layout: Layout, place: str) -> Device:
    text = "\n".join(layout.preamble).lower()
    headers = {re.sub(r"[\s_]", "", header.lower()) for header in layout.headers}
    device = Device(rate_hz=_stated_rate(text))
    if "actigraph" in text and "serial number" in text:
        return _actigraph(device, text, place)
    if "axis1" in headers and headers & {"steps", "vectormagnitude", "vm"}:
        raise InputError(f"{place}: {_COUNTS.format('epoch')}")
    if "geneactiv" in text and "device type" in text:
        names = ("time", "acc_x (g)", "acc_y (g)", "acc_z (g)", "light", "button", "temperature")
        if len(layout.headers) >= 12:
            raise InputError(
                f"{place}: holds a summary of each epoch, not raw acceleration; export the raw data"
            )
        return replace(device, name="GENEActiv", headers=names)
    if headers & {"packetcounter", "sampletimefine"} or ("counter" in headers and text.startswith("//")):
        is_dot = "sampletimefine" in headers and not re.search(r"(?m)^//", text) and layout.separator != "\t"
        units = {"acc": "m/s2", "linear": "m/s2", "mag": "a.u.", "roll": "deg", "pitch": "deg", "yaw": "deg"}
        units |= {"gyro": "deg/s", "time": "us"} if is_dot else {"gyro": "rad/s", "time": "100us"}
        return replace(device, name="Xsens DOT" if is_dot else "Xsens", units=units)
    if "secondselapsed" in headers:
        units = dict.fromkeys(("acc", "linear", "gravity"), "m/s2") | dict.fromkeys(
            ("roll", "pitch", "yaw"), "rad"
        )
        return replace(device, name="Sensor Logger", units=units | {"gyro": "rad/s", "mag": "ut"})
    return device


def _stated_rate(text: str) -> float | None:
    for pattern in _RATES:
        if match := re.search(pattern, text, re.MULTILINE):
            rate = float(match[1].replace(",", ".")) * (1000 if match[2] else 1)
            return rate if 0.01 <= rate <= 100_000 else None
    if match := re.search(_INTERVAL, text):
        seconds = float(match[2].replace(",", ".")) * (1e-3 if "ms" in (match[1], match[3]) else 1)
        return 1 / seconds if (match[1] or match[3]) and 1e-5 <= seconds <= 100 else None
    return None


def _actigraph(device: Device, text: str, place: str) -> Device:
    if epoch := re.search(r"epoch period.*?(\d{1,2}):(\d\d):(\d\d)", text):
        hours, minutes, seconds = map(int, epoch.groups())
        if seconds := 3600 * hours + 60 * minutes + seconds:
            raise InputError(f"{place}: {_COUNTS.format(f'{seconds} s')}")
    order = re.search(r"date format ([dmy])", text)
    calendar = Calendar(day_first := order[1] == "d" if order else None)
    date, time = re.search(r"start date\W+([\d./-]+)", text), re.search(r"start time\W+([\d:]+)", text)
    seconds_in = calendar.seconds(pa.array([f"{date[1]} {time[1]}" if date and time else ""]))[0]
    start = None if calendar.origin is None else calendar.origin + seconds_in
    return replace(
        device, name="ActiGraph", start=start, day_first=day_first, units={"acc": "g", "gyro": "deg/s"}
    )
