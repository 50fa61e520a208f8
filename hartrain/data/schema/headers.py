"""What a heading says about its column, however it is spelled: `AccX`, `x-axis (g)`, `ax`, `Time [ms]`."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from hartrain.data.channels import AXES, SCALAR_UNITS, VECTOR_UNITS
from hartrain.data.schema.units import quantity_of, tidy_unit

# `linear` is acceleration without gravity. It and `gravity` only serve to make `acc`.
ACCELERATIONS = ("acc", "linear", "gravity")

_SENSORS = {
    "gravity": r"grav(ity)?",
    "gyro": r"gyr(o|os[ck]\w+)?|giros\w+|angular|angvel|rotationrate|omega|drehrate",
    "mag": r"mag(n|net\w*)?|compass",
    "acc": r"acc|accl|acce(?!ss|pt)\w*|acel\w*|a[kc]sel\w*|beschleunigung\w*|versnelling|gforce|gf",
}
_LETTERS = {"a": "acc", "g": "gyro", "w": "gyro", "m": "mag", "b": "mag"}
_SCALARS = {
    "roll": "roll",
    "pitch": "pitch",
    "yaw": "yaw",
    "force": "force|kraft|fuerza",
    "pressure": "pressure|press|baro\\w*|(luft)?druck|pression|presion",
}
_WITHOUT_GRAVITY = r"lin|linear\w*|lineaire|lineal|free|user|body|dyn|dynamic"
_SIDES = {"left": "left_", "l": "left_", "lw": "left_", "right": "right_", "r": "right_", "rw": "right_"}
_FILLERS = r"axis|achse|raw|total|sensor|imu|list|values?|data|cal|calibrated|field|rate|velocity|angle|air"
_ROLES = {
    "time": r"t|ts|time|times|timestamps?|datetime|epoch|epoc|elapsed|unix\w*|sampletime\w*|utc"
    r"|millis|micros|nanos|zeit\w*|uhrzeit|temps|tiempo|tempo|tijd|tid|czas|heure|hora",
    "date": r"date|datum|fecha",
    "counter": r"(packet)?counter|packet|samples?|index|idx|frame|seq|sequence|ticks?|n|row|unnamed",
    "label": r"labels?|activity|class|annotation|act|activite|actividad|aktivitat|etiqueta|target",
}
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_ENDING = re.compile(r"(?i)(?<=[^\W_])(?:[\s_,]+in\s+|[\s_,]+|\s*/\s*)(?=\S)")


@dataclass(frozen=True)
class Header:
    text: str
    name: str  # in lower case with underscores, without the unit
    unit: str = ""
    role: str = ""  # time, date, counter, label, a sensor, or `axis` for a bare x, y or z
    axis: str = ""
    side: str = ""
    qualifiers: tuple[str, ...] = ()  # the other words: `ankle`, `uncalibrated`, `mean`


def words_of(text: str) -> list[str]:
    plain = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=[A-Za-z])(?=\d)", " ", plain)
    return re.findall(r"[^\W_]+", spaced.lower())


def sensor_in(words: list[str]) -> tuple[str, list[str]]:
    """The sensor that some words name, and the words left over."""
    if "rotation" in words and "rate" in words:
        return "gyro", [word for word in words if word != "rotation"]
    for sensor, pattern in _SENSORS.items():
        rest = [word for word in words if not re.fullmatch(pattern, word)]
        if len(rest) == len(words):
            continue
        if sensor == "gravity" and sensor_in(rest)[0] == "acc" and {"with", "including", "without"} & {*rest}:
            return "linear" if "without" in rest else "acc", []
        plain = [word for word in rest if not re.fullmatch(_WITHOUT_GRAVITY, word)]
        return ("linear", plain) if sensor == "acc" and plain != rest else (sensor, rest)
    for sensor, pattern in _SCALARS.items():
        if (rest := [word for word in words if not re.fullmatch(pattern, word)]) != words:
            return sensor, rest
    return "", words


def side_in(words: list[str]) -> tuple[str, list[str]]:
    sides = {_SIDES[word] for word in words if word in _SIDES}
    return (sides.pop(), [word for word in words if word not in _SIDES]) if len(sides) == 1 else ("", words)


def is_header(text: str) -> bool:
    header = parse_header(text)
    return bool(header.role) and len(header.qualifiers) <= 2


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    title, unit = _split_unit(unicodedata.normalize("NFKC", text).strip())
    header = _classify(text, title, unit)
    # Capitals usually part the words, as in `AccX`, but not in `TiMe`.
    return header if header.role else _classify(text, title.lower(), unit)


def _classify(text: str, title: str, unit: str) -> Header:
    unknown = Header(text, "_".join(re.findall(r"[^\W_]+", title.lower())), unit)
    side, words = side_in([part for word in words_of(title) for part in _unfused(word)])
    axes = [word for word in words if word in AXES]
    words = [word for word in words if word not in AXES]
    sensor, rest = sensor_in(["gforce"] if words in (["g", "force"], ["g", "f"]) else words)
    header = replace(unknown, role=sensor, side=side)
    header = replace(header, qualifiers=tuple(word for word in rest if not re.fullmatch(_FILLERS, word)))
    if len(axes) == 1 and sensor not in SCALAR_UNITS:
        return _of_an_axis(replace(header, axis=axes[0])) or unknown
    if axes:
        return unknown
    return header if sensor in SCALAR_UNITS else _of_time_or_label(unknown, words)


def _of_an_axis(header: Header) -> Header | None:
    rest, quantity = header.qualifiers, quantity_of(header.unit)
    if header.role:
        return header
    if not rest:
        return replace(header, role="axis")
    if rest == ("euler",):
        return replace(header, role=("roll", "pitch", "yaw")[AXES.index(header.axis)], axis="", qualifiers=())
    if len(rest) == 1 and rest[0] in _LETTERS:
        # `gx` is a gyroscope's, unless its unit is that of an acceleration.
        sensor = "acc" if (rest[0], quantity) == ("g", "acc") else _LETTERS[rest[0]]
        return replace(header, role=sensor, qualifiers=())
    return replace(header, role=quantity) if quantity in VECTOR_UNITS else None


def _of_time_or_label(header: Header, words: list[str]) -> Header:
    for role, pattern in _ROLES.items():
        # A single letter, such as `t` or `n`, counts only when it stands alone.
        named = [word for word in words if re.fullmatch(pattern, word) and (len(word) > 1 or len(words) == 1)]
        if named:
            unit = next((word for word in words if role == "time" and quantity_of(word) == "time"), "")
            others = tuple(word for word in words if word not in named)
            return replace(header, unit=header.unit or unit, role=role, qualifiers=others)
    if quantity_of(header.name) == "time":
        return replace(header, unit=header.name, role="time")
    return replace(header, role="counter") if header.text == "#" else header


def _unfused(word: str) -> list[str]:
    """`accx` as `acc` and `x`."""
    match = re.fullmatch(
        r"(left|right)?([xyz](?=..))?(lin|linear|free|user|total)?(\w*?)([xyz])?(axis)?", word
    )
    assert match
    side, front, kind, stem, back, _ = match.groups()
    is_sensor = stem in _LETTERS or stem in ("f", "", "axis") or sensor_in([stem])[0]
    if not is_sensor or sensor_in([word])[0] == "gravity" or not (front or back or kind or side):
        return [word]
    return [part for part in (side, front, kind, stem, back) if part] or [word]


def _split_unit(text: str) -> tuple[str, str]:
    text = re.sub(r"/\((s(?:ec)?\^?2)\)", r"/\1", text)
    for match in reversed(list(_BRACKETS.finditer(text))):
        if match[1].strip().lower() not in (*AXES, "left", "right"):
            return text[: match.start()] + " " + text[match.end() :], tidy_unit(match[1])
    for match in _ENDING.finditer(text):
        unit = tidy_unit(text[match.end() :])
        # In `x_g` the g is a unit, but in `x_t` and `acc_n` a letter is just a letter.
        if quantity_of(unit) and (len(unit) > 1 or unit in "gs" or text[: match.start()].lower() == "force"):
            return text[: match.start()], unit
    return text, ""
