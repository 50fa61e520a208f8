"""Units as they are spelled, and their size in the standard unit."""

from __future__ import annotations

import math
import re
import unicodedata

from hartrain.data.channels import STANDARD_GRAVITY

_RADIAN = math.degrees(1)
_SECOND = "(s|secs?|seconds?)"
_DEGREE = "(°|o|deg|degs|degrees?)"

# Where a spelling has two meanings, as g for gauss, the first quantity is the likelier.
_UNITS: dict[str, dict[str, float]] = {
    "acc": {
        "g|gs|g's|gn|gravity|g-?force": 1,
        "mg|milli-?g": 1e-3,
        "m/?s(ec)?2|m/s/s|m[.*·]?s-2|mps2|m/?ss": 1 / STANDARD_GRAVITY,
        "cm/s2": 0.01 / STANDARD_GRAVITY,
        "mm/s2": 0.001 / STANDARD_GRAVITY,
        "ft/s2": 0.3048 / STANDARD_GRAVITY,
    },
    "gyro": {
        f"{_DEGREE}(/|per)?{_SECOND}(-1)?|dps|d/s": 1,
        "mdps|mdeg/s": 1e-3,
        f"(rad|radians?)(/|per|[.*·])?{_SECOND}(-1)?|rad/s": _RADIAN,
        "rpm": 6,
    },
    "mag": {"ut|microteslas?": 1, "t|tesla": 1e6, "mt": 1e3, "nt": 1e-3, "g|gauss": 100, "mg|mgauss": 0.1},
    "angle": {_DEGREE: 1, "rad|radians?": _RADIAN},
    "force": {"n|newtons?": 1, "kn": 1e3, "kgf?": STANDARD_GRAVITY, "lbf?|lbs": 4.4482216152605},
    "pressure": {
        "hpa|mbar|mb|millibars?": 1,
        "pa": 0.01,
        "kpa": 10,
        "bar": 1e3,
        "mmhg": 1.333224,
        "psi": 68.94757,
    },
    "time": {
        _SECOND: 1,
        "ms|msecs?|millis|milliseconds?": 1e-3,
        "us|usecs?|micros|microseconds?": 1e-6,
        "ns|nsecs?|nanos|nanoseconds?": 1e-9,
        "min|minutes": 60,
        "h|hours": 3600,
    },
}
_QUANTITIES = {"linear": "acc", "gravity": "acc", "roll": "angle", "pitch": "angle", "yaw": "angle"}
_SCALED = re.compile(r"(\d*\.?\d+(?:e-?\d+)?)(?:/(\d*\.?\d+))?\*?(\D.*)")


def tidy_unit(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).lower().replace("\u03bc", "u").replace("\u2212", "-")
    return re.sub(r"[\s^_()]|\*\*|^in\s|\*$", "", text)


def quantity_of(unit: str) -> str:
    """What a tidy unit measures, or nothing if it is not known."""
    return next((quantity for quantity in _UNITS if unit_size(quantity, unit)), "")


def unit_size(sensor: str, unit: str) -> float | None:
    """A tidy unit in the sensor's standard unit. It may have a factor in front: `0.0039g` or `1/256g`."""
    factor = 1.0
    if scaled := _SCALED.fullmatch(unit):
        divisor = float(scaled[2] or 1)
        factor, unit = float(scaled[1]) / divisor if divisor else 0, scaled[3]
    for pattern, size in _UNITS.get(_QUANTITIES.get(sensor, sensor), {}).items():
        if re.fullmatch(pattern, unit) and 1e-20 < factor < 1e20:
            return factor * size
    return None
