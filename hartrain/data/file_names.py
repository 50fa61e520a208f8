"""What a file's name says: whether it can be a recording, and which sensor or wrist of one it holds."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PurePosixPath

from hartrain.data.io.source import LOGGER_SUFFIXES, is_binary_format, suffix_of
from hartrain.data.parsing.converters import WORKBOOKS
from hartrain.data.schema.headers import sensor_in, words_of

_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".log", ".json", ".zip", *WORKBOOKS, *LOGGER_SUFFIXES)
_OF_A_SENSOR = {
    "total",
    "uncalibrated",
    "linear",
    "orientation",
    "raw",
    "data",
    "field",
    "with",
    "without",
    "g",
}
_SIDES = {"left": "left_", "right": "right_"}
_LABELS = re.compile(r"(?i)(?:^|[._ -])(?:labels?|annotations|intervals)$")


@dataclass(frozen=True)
class FileName:
    rest: tuple[str, ...]  # the words that are the same for all files of one recording
    has_sensor: bool
    side: str

    @classmethod
    def of(cls, name: str) -> FileName:
        words = words_of(re.sub(r"(?i)[\d.]+hz", "", stem_of(name)))
        sensors = [word for word in words if sensor_in([word])[0] or word == "orientation"]
        sides = [word for word in words if word in _SIDES]
        dropped = {*sensors, *sides, *(_OF_A_SENSOR if sensors else ())}
        side = _SIDES[sides[0]] if len(sides) == 1 else ""
        return cls(tuple(word for word in words if word not in dropped), bool(sensors), side)


def stem_of(name: str) -> str:
    return PurePosixPath(re.sub(r"(?i)\.gz$", "", name)).stem


def sort_out(names: Iterable[str]) -> tuple[list[str], dict[str, str]]:
    """The files that may be recordings, and the files of intervals by what each one labels.

    `s1/run1.labels.csv` labels `s1/run1` if there is such a recording, and `s1/labels.csv` labels `s1/`.
    """
    readable = [name for name in names if _may_be_read(name)]
    known = {key for name in readable for key in label_keys(name)} | {""}
    intervals = {}
    for name in readable:
        if match := _LABELS.search(stem_of(name)):
            key = posixpath.join(posixpath.dirname(name), stem_of(name)[: match.start()]).lower()
            if key in known or not match.start():
                intervals[key] = name
    taken = set(intervals.values())
    return [name for name in readable if name not in taken], intervals


def label_keys(name: str) -> list[str]:
    """What a file of intervals for this recording may be named after, the closest first."""
    stem = stem_of(name).lower()
    stems = (stem, re.sub(r"[._ -](left|right|acc\w*)$", "", stem), "")
    return [posixpath.join(posixpath.dirname(name).lower(), stem) for stem in stems]


def _may_be_read(name: str) -> bool:
    path = PurePosixPath(name.lower())
    is_beside_data = path.parent.name == "meta" or path.name.startswith(("readme", "licen", "~$"))
    return (suffix_of(name) in _SUFFIXES or is_binary_format(suffix_of(name))) and not is_beside_data
