"""The recordings of a folder that has no manifest, and what their names say of each."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Sequence
from dataclasses import replace

from codegen.errors import InputError
from hartrain.data.diagnostics import Diagnostics
from hartrain.data.file_names import FileName, stem_of
from hartrain.data.io.archive import Archive
from hartrain.data.io.source import LOGGER_SUFFIXES, suffix_of
from hartrain.data.label_advice import label_advice
from hartrain.data.manifest import Entry
from hartrain.data.name_pattern import Named, NamePatterns


def entries_by_name(
    names: Sequence[str], archive: Archive, patterns: NamePatterns, diagnostics: Diagnostics
) -> list[Entry]:
    """Files whose names differ only in a sensor or a side are one recording."""
    diagnostics = diagnostics.about(str(archive.path))
    entries: dict[object, Entry] = {}
    spellings: dict[str, str] = {}  # `S01` and `s01` are one person
    for name, named in _fitting(names, archive, patterns, diagnostics).items():
        parsed, (folder, slash, _) = FileName.of(name), name.removeprefix(archive.top_folder).partition("/")
        is_part = (parsed.has_sensor or parsed.side) and suffix_of(name) != ".zip"
        key = (posixpath.dirname(name), parsed.rest, named) if is_part else name
        subject = spellings.setdefault(named.subject.lower(), named.subject)
        subject = subject or (folder if slash and folder != named.label_folder else "")
        assumed = posixpath.join(posixpath.dirname(name) * bool(patterns), stem_of(name))
        entry = Entry(subject or assumed, label=diagnostics.label(named.label), subject_assumed=not subject)
        entries.setdefault(key, entry).files.append(name)
    _tell(list(entries.values()), patterns, diagnostics)
    return list(entries.values())


def with_named_labels(
    entries: Sequence[Entry], archive: Archive, patterns: NamePatterns, diagnostics: Diagnostics
) -> list[Entry]:
    """A manifest comes first: names give only the labels that it leaves out."""
    diagnostics = diagnostics.about(str(archive.path))
    found = [patterns.match(archive.path, entry.files[0]) or Named() for entry in entries]
    if patterns and not any(named.label for named in found):
        diagnostics.warn("--layout was not used: the manifest gives the subjects, and no name gives a label")
    pairs = zip(entries, found, strict=True)
    return [replace(entry, label=entry.label or diagnostics.label(named.label)) for entry, named in pairs]


def _fitting(
    names: Sequence[str], archive: Archive, patterns: NamePatterns, diagnostics: Diagnostics
) -> dict[str, Named]:
    found = {name: patterns.match(archive.path, name) if patterns else Named() for name in names}
    if names and not any(found.values()):
        raise InputError(f"{patterns.mismatch(archive.path, names)}\n{label_advice(names)}")
    exported = {_export_stem(name) for name in names if found[name] and suffix_of(name) in (".csv", ".tsv")}
    for name in names:
        if not found[name]:
            diagnostics.count("files that do not fit --layout, passed over", 1, f"is {name}")
        elif suffix_of(name) in LOGGER_SUFFIXES and _export_stem(name) in exported:
            diagnostics.count("loggers' files with a CSV of the same name, passed over", 1, f"is {name}")
            found[name] = None
    return {name: named for name, named in found.items() if named}


def _export_stem(name: str) -> str:
    """The same for a logger's file and the CSV that its maker's software writes from it."""
    return posixpath.join(
        posixpath.dirname(name), re.sub(r"[._ -]?(raw|resampled)$", "", stem_of(name).lower())
    )


def _tell(entries: Sequence[Entry], patterns: NamePatterns, diagnostics: Diagnostics) -> None:
    if patterns:
        labels = sorted({entry.label for entry in entries} - {""})
        subjects = {entry.subject for entry in entries if not entry.subject_assumed}
        diagnostics.inform(
            f"--layout gives {len(entries):,} recordings of {len(subjects) or 'unknown'} subjects"
            + f", labelled: {', '.join(labels[:30])}" * bool(labels)
            + "..." * (len(labels) > 30)
        )
