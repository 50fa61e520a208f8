"""Data folders: a subfolder for each subject, or a manifest."""

from __future__ import annotations

import posixpath
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from codegen.errors import InputError
from codegen.files import OutputFolder
from hartrain._support.progress import log, track
from hartrain.data.channels import sensor_of
from hartrain.data.diagnostics import Diagnostics, Problems, report
from hartrain.data.entries import entries_by_name, with_named_labels
from hartrain.data.file_names import FileName, label_keys, sort_out, stem_of
from hartrain.data.intervals import Intervals
from hartrain.data.io.archive import Archive, is_archive
from hartrain.data.io.source import is_binary_format, suffix_of
from hartrain.data.io.writer import csv_text, write_recording
from hartrain.data.manifest import MANIFEST, Entry, read_manifest
from hartrain.data.merge import SeveralRecordings
from hartrain.data.name_pattern import NamePatterns
from hartrain.data.options import ReadOptions
from hartrain.data.parsing.layout import NoSamples
from hartrain.data.reader import Parts, Reading, name_of, parts_of_export, parts_of_file, read_parts
from hartrain.data.recording import Recording, concatenate
from hartrain.data.schema.channels import Neighbours
from hartrain.data.schema.sensor_units import UnitPoll

SURVEYED_FILES = 32  # of a folder, for the units that its files leave out

Collect = Callable[[Iterator[Recording]], Recording]


def load_recordings(
    paths: Path | str | Sequence[Path | str],
    options: ReadOptions | None = None,
    collect: Collect | None = None,
    *,
    layout: str | Sequence[str] | None = None,
) -> list[Recording]:
    """Every recording in these folders, zips and files, in a fixed order.

    `layout` finds labels and subjects in their names, as in `"{label}_*/sub_{subject}.csv"`.
    `collect` makes each recording from its chunks, and can thin a long one while it streams.
    """
    load = _Load(
        options or ReadOptions(),
        collect or (lambda chunks: concatenate(list(chunks))),
        NamePatterns.of(layout),
    )
    recordings: list[Recording] = []
    for path in map(Path, [paths] if isinstance(paths, Path | str) else paths):
        path = path.parent if path.name.lower() == MANIFEST and path.exists() else path
        with load.problems.noted():
            recordings += _in_archive(path, load) if is_archive(path) else [_in_file(path, load)]
    report(load.diagnostics.all())
    load.problems.raise_any()
    return recordings


@dataclass(frozen=True)
class _Load:
    options: ReadOptions
    collect: Collect
    patterns: NamePatterns
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    problems: Problems = field(default_factory=Problems)


def _in_file(path: Path, load: _Load) -> Recording:
    named = name_of(path, load.patterns)
    parts = replace(parts_of_file(path), label=load.diagnostics.about(str(path)).label(named.label))
    recording = load.collect(read_parts(parts, load.options, load.diagnostics).chunks)
    subject = named.subject or stem_of(path.name)
    return replace(recording, source=path.name, subject=subject, subject_assumed=not named.subject)


def _in_archive(path: Path, load: _Load) -> list[Recording]:
    before = len(load.problems)
    with Archive(path) as archive:
        found = _Folder(archive, load).recordings()
    if not found and len(load.problems) == before:
        raise InputError(f"{path}: holds no recording")
    return found


class _Folder:
    def __init__(self, archive: Archive, load: _Load) -> None:
        self._archive, self._load, self._notes = archive, load, load.diagnostics
        self._labelled: dict[str, str] = {}  # the first recording that each file of intervals served
        names, self._intervals = sort_out(archive.names)
        top = archive.top_folder
        manifests = [name for name in archive.names if name.lower() in (MANIFEST, top.lower() + MANIFEST)]
        self._is_listed = bool(manifests)
        if manifests:
            listed = read_manifest(archive, manifests[0], load.options.encoding, self._notes, load.problems)
            self._entries = with_named_labels(listed, archive, load.patterns, self._notes)
        else:
            self._entries = entries_by_name(names, archive, load.patterns, self._notes)
        self._exports = {posixpath.dirname(entry.files[0]) for entry in self._entries if _is_export(entry)}
        self._has_subfolders = any("/" in entry.files[0].removeprefix(top) for entry in self._entries)
        self._neighbours = Neighbours(UnitPoll(self._survey))

    def recordings(self) -> list[Recording]:
        found = []
        for entry in track(self._entries, f"Reading {self._archive.path}"):
            with self._load.problems.noted():
                found += self._recordings_of(entry)
        return found

    def _recordings_of(self, entry: Entry) -> list[Recording]:
        name = entry.files[0]
        if self._is_listed:
            return [self._read(entry)]
        if posixpath.dirname(name) in self._exports and not _is_export(entry):
            return self._unless_unreadable(entry, InputError, is_quiet=True)
        if suffix_of(name) in (".txt", ".log", ".json", ".dat", ".bin"):
            return self._unless_unreadable(entry, NoSamples)
        is_above_subjects = self._has_subfolders and "/" not in name.removeprefix(self._archive.top_folder)
        if is_binary_format(suffix_of(name)) or is_above_subjects:
            return self._unless_unreadable(entry, InputError)
        return self._together_or_apart(entry)

    def _survey(self) -> None:
        entries = self._entries if len(self._entries) > 1 else []
        for entry in entries[:: 1 + len(entries) // SURVEYED_FILES]:
            with suppress(InputError), self._opened(entry, None, Diagnostics()):
                pass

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
        first = entry.files[0]
        name = entry.intervals or self._intervals_of(first)
        is_shared = self._labelled.setdefault(name, first) != first and not entry.intervals
        intervals = Intervals(self._archive.source(name), is_shared) if name else None
        with self._opened(entry, intervals, self._notes) as reading:
            recording = self._load.collect(reading.chunks)
        source = first.removeprefix(self._archive.top_folder)
        return replace(recording, source=source, subject=entry.subject, subject_assumed=entry.subject_assumed)

    @contextmanager
    def _opened(
        self, entry: Entry, intervals: Intervals | None, diagnostics: Diagnostics
    ) -> Iterator[Reading]:
        archive, first, options = self._archive, entry.files[0], self._load.options
        options = options.model_copy(update={"rate_hz": entry.rate_hz or options.rate_hz})
        with ExitStack() as stack:
            parts = Parts(archive.place(first), [archive.source(name) for name in entry.files])
            if len(entry.files) == 1 and archive.holds_archive(first):
                parts = parts_of_export(stack.enter_context(archive.inner(first)))
            sides = {archive.place(name): side for name, side in entry.sides.items()}
            parts = replace(parts, sides=sides, intervals=intervals or parts.intervals, label=entry.label)
            yield read_parts(parts, options, diagnostics, self._neighbours)

    def _intervals_of(self, name: str) -> str:
        """`run1.labels.csv` beside it, or else the nearest `labels.csv`."""
        keys = [*label_keys(name), self._archive.top_folder.lower()]
        return next((self._intervals[key] for key in keys if key in self._intervals), "")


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
