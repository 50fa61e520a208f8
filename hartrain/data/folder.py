"""Data folders: a subfolder for each subject, or a manifest."""

from __future__ import annotations

import posixpath
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from codegen.errors import InputError
from codegen.files import OutputFolder
from hartrain._support.progress import log, track
from hartrain.data.channels import sensor_of
from hartrain.data.diagnostics import Diagnostics, report
from hartrain.data.file_names import FileName, label_keys, sort_out, stem_of
from hartrain.data.intervals import Intervals
from hartrain.data.io.archive import Archive, is_archive
from hartrain.data.io.source import is_binary_format, suffix_of
from hartrain.data.io.writer import csv_text, write_recording
from hartrain.data.manifest import MANIFEST, Entry, read_manifest
from hartrain.data.merge import SeveralRecordings
from hartrain.data.options import ReadOptions
from hartrain.data.parsing.layout import NoSamples
from hartrain.data.reader import Parts, parts_of_export, parts_of_file, read_parts
from hartrain.data.recording import Recording, concatenate

Collect = Callable[[Iterator[Recording]], Recording]


def load_recordings(
    paths: Path | str | Sequence[Path | str],
    options: ReadOptions | None = None,
    collect: Collect | None = None,
) -> list[Recording]:
    """Every recording in these folders, zips and files, in a fixed order.

    `collect` makes each one from its chunks, and can thin a long one while it streams.
    """
    collect = collect or (lambda chunks: concatenate(list(chunks)))
    options, diagnostics = options or ReadOptions(), Diagnostics()
    recordings = []
    for path in map(Path, [paths] if isinstance(paths, Path | str) else paths):
        path = path.parent if path.name.lower() == MANIFEST and path.exists() else path
        if is_archive(path):
            with Archive(path) as archive:
                found = list(_Folder(archive, options, diagnostics, collect).recordings())
            if not found:
                report(diagnostics.all())
                raise InputError(f"{path}: holds no recording")
            recordings += found
        else:
            recording = collect(read_parts(parts_of_file(path), options, diagnostics).chunks)
            subject = stem_of(path.name)
            recordings.append(replace(recording, source=path.name, subject=subject, subject_assumed=True))
    report(diagnostics.all())
    return recordings


class _Folder:
    def __init__(
        self, archive: Archive, options: ReadOptions, diagnostics: Diagnostics, collect: Collect
    ) -> None:
        self._collect = collect
        self._archive, self._options, self._notes = archive, options, diagnostics
        self._labelled: dict[str, str] = {}  # the first recording that each file of intervals served
        self._names, self._intervals = sort_out(archive.names)

    def recordings(self) -> Iterator[Recording]:
        names, top = self._archive.names, self._archive.top_folder
        manifests = [name for name in names if name.lower() in (MANIFEST, top.lower() + MANIFEST)]
        description = f"Reading {self._archive.path}"
        if manifests:
            entries = read_manifest(self._archive, manifests[0], self._options.encoding, self._notes)
            yield from map(self._read, track(entries, description))
            return
        entries = _entries_by_name(self._names, top)
        exports = {posixpath.dirname(entry.files[0]) for entry in entries if _is_export(entry)}
        has_subfolders = any("/" in entry.files[0].removeprefix(top) for entry in entries)
        for entry in track(entries, description):
            name = entry.files[0]
            if posixpath.dirname(name) in exports and not _is_export(entry):
                yield from self._unless_unreadable(entry, InputError, is_quiet=True)
            elif suffix_of(name) in (".txt", ".log", ".json", ".dat"):
                yield from self._unless_unreadable(entry, NoSamples)
            elif is_binary_format(suffix_of(name)) or (has_subfolders and "/" not in name.removeprefix(top)):
                yield from self._unless_unreadable(entry, InputError)
            else:
                yield from self._together_or_apart(entry)

    def _unless_unreadable(
        self, entry: Entry, kind: type[InputError], is_quiet: bool = False
    ) -> list[Recording]:
        """For a file that is as likely to be about the recordings as to be one."""
        diagnostics = self._notes.about(self._archive.place(entry.files[0]))
        try:
            recordings = self._together_or_apart(entry)
            if not any(map(sensor_of, recordings[0].channels)):
                raise NoSamples(f"{diagnostics.place}: has no known sensor")
        except kind as error:
            diagnostics.forget()
            if not is_quiet or not isinstance(error, NoSamples):
                (diagnostics.inform if is_quiet else diagnostics.warn)(
                    f"passed over: {str(error).removeprefix(diagnostics.place + ': ')}"
                )
            return []
        if is_quiet and not any(sensor_of(name) == "acc" for name in recordings[0].channels):
            diagnostics.forget()
            return []
        return recordings

    def _together_or_apart(self, entry: Entry) -> list[Recording]:
        try:
            return [self._read(entry)]
        except SeveralRecordings:
            if len(entry.files) == 1:
                raise
            return [self._read(replace(entry, files=[name])) for name in entry.files]

    def _read(self, entry: Entry) -> Recording:
        archive, first = self._archive, entry.files[0]
        options = self._options.model_copy(update={"rate_hz": entry.rate_hz or self._options.rate_hz})
        intervals = entry.intervals or self._intervals_of(first)
        is_shared = self._labelled.setdefault(intervals, first) != first and not entry.intervals
        with ExitStack() as stack:
            parts = Parts(archive.place(first), [archive.source(name) for name in entry.files])
            if len(entry.files) == 1 and archive.holds_archive(first):
                parts = parts_of_export(stack.enter_context(archive.inner(first)))
            parts = replace(
                parts,
                sides={archive.place(name): side for name, side in entry.sides.items()},
                intervals=Intervals(archive.source(intervals), is_shared) if intervals else parts.intervals,
                label=entry.label,
            )
            recording = self._collect(read_parts(parts, options, self._notes).chunks)
        source = first.removeprefix(archive.top_folder)
        return replace(recording, source=source, subject=entry.subject, subject_assumed=entry.subject_assumed)

    def _intervals_of(self, name: str) -> str:
        """`run1.labels.csv` beside it, or else the nearest `labels.csv`."""
        keys = [*label_keys(name), self._archive.top_folder.lower()]
        return next((self._intervals[key] for key in keys if key in self._intervals), "")


def _entries_by_name(names: Sequence[str], top: str) -> list[Entry]:
    """Files whose names differ only in a sensor or a side are one recording."""
    entries: dict[object, Entry] = {}
    for name in names:
        parsed, (subject, slash, _) = FileName.of(name), name.removeprefix(top).partition("/")
        is_part = (parsed.has_sensor or parsed.side) and suffix_of(name) != ".zip"
        key = (posixpath.dirname(name), parsed.rest) if is_part else name
        entry = Entry(subject) if slash else Entry(stem_of(name), subject_assumed=True)
        entries.setdefault(key, entry).files.append(name)
    return list(entries.values())


def _is_export(entry: Entry) -> bool:
    """Whether its files are named after their sensors alone, as in a phone app's folder."""
    name = FileName.of(entry.files[0])
    return name.has_sensor and not name.rest


def write_folder(recordings: Iterable[Recording], folder: Path, force: bool = False, credit: str = "") -> int:
    """Writes each recording under the name in its `source`, and a manifest. Returns their number."""
    subjects: dict[str, str] = {}
    assumed = False
    with OutputFolder(folder, force) as output:
        output.check(MANIFEST)
        for recording in recordings:
            name = recording.source
            name = name if name.endswith((".csv", ".csv.gz")) else f"{name}.csv"
            if name in subjects or name == MANIFEST:
                raise InputError(f"{folder}: two files would be named {name}")
            subjects[name] = recording.subject
            assumed |= recording.subject_assumed
            write_recording(recording, output.path(name))
        rows = [f"{csv_text(name)},{csv_text(subject)}\n" for name, subject in sorted(subjects.items())]
        output.write(MANIFEST, "".join(["file,subject\n", *rows]))
        if credit:
            output.write("CREDIT.md", credit + "\n")
    if assumed:
        log.warning(
            "%s: names a subject after each file that had none. Correct it where files are of one person",
            folder / MANIFEST,
        )
    return len(subjects)
