"""`recordings.csv`: which files a data folder has, and whose they are."""

from __future__ import annotations

import posixpath
from collections.abc import Mapping
from dataclasses import dataclass, field

from codegen.errors import InputError
from hartrain.data.diagnostics import Diagnostics, Problems
from hartrain.data.io.archive import Archive
from hartrain.data.labels import tidy_label
from hartrain.data.parsing.small_tables import read_small_table

MANIFEST = "recordings.csv"

_COLUMNS = {
    "file": "file(name)?|path",
    "subject": "(subject|participant|user)(id)?",
    "label": "label|activity|class",
    "rate": "(sample|sampling)?rate(hz)?",
    "recording": "recording",
    "side": "side|wrist",
    "intervals": "intervals|labelsfile|labelfile",
}


@dataclass
class Entry:
    """One recording of a data folder. Its names are relative to the folder."""

    subject: str
    files: list[str] = field(default_factory=list)
    sides: dict[str, str] = field(default_factory=dict)
    intervals: str = ""
    label: str = ""
    rate_hz: float | None = None
    subject_assumed: bool = False


def read_manifest(
    archive: Archive, name: str, encoding: str | None, diagnostics: Diagnostics, problems: Problems
) -> list[Entry]:
    listing = read_small_table(archive.source(name), _COLUMNS, ("file", "subject"), encoding, diagnostics)
    known = {_folded(member): member for member in archive.names} | {
        member: member for member in archive.names
    }
    entries: dict[tuple[str, str], Entry] = {}
    subjects: dict[str, str] = {}
    lines: dict[str, int] = {}
    for line, row in listing.rows.items():
        place = f"{archive.place(name)}: line {line}"
        with problems.noted():
            file, intervals = (
                _resolved(archive, known, name, row[key], place) for key in ("file", "intervals")
            )
            if not file or not row["subject"]:
                raise InputError(f"{place}: needs both a file and a subject")
            if lines.setdefault(file, line) != line:
                raise InputError(f"{place}: {file} is already on line {lines[file]}")
            # `S01` and `s01` are one person: taken as two, they would be trained and scored on each other.
            subject = subjects.setdefault(_folded(row["subject"]), row["subject"])
            entry = entries.setdefault((subject, row["recording"] or f"/{file}"), Entry(subject))
            entry.files.append(file)
            entry.intervals = intervals or entry.intervals
            entry.label = diagnostics.about(archive.place(name)).label(row["label"]) or entry.label
            entry.rate_hz = _rate(row["rate"], place) or entry.rate_hz
            if row["side"] and row["recording"]:
                entry.sides[file] = _side(row["side"], place)
    return sorted(entries.values(), key=lambda entry: entry.files)


def _folded(text: str) -> str:
    return tidy_label(text) or text


def _resolved(archive: Archive, known: Mapping[str, str], manifest: str, cell: str, place: str) -> str:
    if not cell:
        return ""
    name = posixpath.normpath(posixpath.join(posixpath.dirname(manifest), cell.replace("\\", "/")))
    if found := known.get(name) or known.get(_folded(name)):
        return found
    if archive.has_on_disk(name):
        return name
    raise InputError(f"{place}: there is no file {cell}")


def _rate(cell: str, place: str) -> float | None:
    try:
        rate = float(cell.lower().removesuffix("hz").replace(",", ".")) if cell else None
    except ValueError:
        rate = 0
    if rate is not None and not 0.01 <= rate <= 100_000:
        raise InputError(f"{place}: {cell!r} is not a rate in Hz")
    return rate


def _side(cell: str, place: str) -> str:
    if cell.lower() not in ("left", "l", "right", "r"):
        raise InputError(f"{place}: the side is {cell!r}, and not left or right")
    return "left_" if cell.lower().startswith("l") else "right_"
