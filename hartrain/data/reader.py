"""Reading one recording, from a file or from the folder or zip that an app exported."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from codegen.errors import InputError
from hartrain.data.channels import split_side
from hartrain.data.diagnostics import Diagnostics, report
from hartrain.data.file_names import FileName, sort_out, stem_of
from hartrain.data.intervals import Intervals, with_intervals
from hartrain.data.io.archive import Archive, is_archive
from hartrain.data.io.source import Source, suffix_of
from hartrain.data.labels import Labels, tidy_label
from hartrain.data.loggers import READERS, open_logger
from hartrain.data.merge import Term, choose_channels, combined_chunks, leading_stream
from hartrain.data.name_pattern import Named, NamePatterns
from hartrain.data.options import ReadOptions
from hartrain.data.parsing.converters import as_text
from hartrain.data.parsing.layout import NoSamples
from hartrain.data.recording import Recording, concatenate
from hartrain.data.schema.channels import Neighbours
from hartrain.data.schema.columns import sensor_of_file
from hartrain.data.stream import Stream, among, open_streams, opening_order


@dataclass(frozen=True)
class Parts:
    """The files that make one recording, and what is known of it from outside them."""

    place: str
    files: Sequence[Source]
    sides: Mapping[str, str] = field(default_factory=dict)  # by a file's place, where they are stated
    intervals: Intervals | None = None
    label: str = ""  # for the samples that have none
    subject: str = ""


@dataclass(frozen=True)
class Reading:
    """A recording that is being read. Its notes are complete once its chunks have been taken."""

    channels: Mapping[str, Sequence[Term]]
    chunks: Iterator[Recording]
    diagnostics: Diagnostics

    def whole(self) -> Recording:
        return concatenate(list(self.chunks))


def read_recording(
    path: Path | str, options: ReadOptions | None = None, *, layout: str | Sequence[str] | None = None
) -> Recording:
    """A whole recording in the standard units. What was inferred or repaired is logged.

    `layout` finds its label and subject in its path, as in `load_recordings`.
    """
    with open_recording(path, options, layout) as reading:
        recording = reading.whole()
    report(reading.diagnostics.all())
    return recording


@contextmanager
def open_recording(
    path: Path | str, options: ReadOptions | None = None, layout: str | Sequence[str] | None = None
) -> Iterator[Reading]:
    path = Path(path)
    named = name_of(path, NamePatterns.of(layout))
    with ExitStack() as stack:
        parts = (
            parts_of_export(stack.enter_context(Archive(path))) if is_archive(path) else parts_of_file(path)
        )
        parts = replace(parts, label=tidy_label(named.label), subject=named.subject)
        yield read_parts(parts, options or ReadOptions(), Diagnostics())


def name_of(path: Path, patterns: NamePatterns) -> Named:
    named = patterns.match(path.parent, path.name) if patterns else Named()
    if named is None:
        raise InputError(patterns.mismatch(path, [str(path.absolute())]))
    return named


def parts_of_file(path: Path) -> Parts:
    stem = stem_of(path.name).lower()
    beside = sorted(other.name for other in path.parent.iterdir()) if path.is_file() else []
    name = sort_out(name for name in beside if name.lower().startswith(stem))[1].get(stem)
    intervals = Intervals(Source.of_file(path.with_name(name))) if name else None
    gravity = [path.with_name(other) for other in beside if _is_gravity_of(path.name, other)]
    files = [Source.of_file(each) for each in (path, *gravity[:1])]
    return Parts(str(path), files, intervals=intervals)


def _is_gravity_of(name: str, other: str) -> bool:
    """An app may keep the gravity that it took out of the acceleration in a file of its own."""
    if "grav" not in other.lower() or (FileName.of(other), suffix_of(other)) != (
        FileName.of(name),
        suffix_of(name),
    ):
        return False
    return sensor_of_file(other) == "gravity" and sensor_of_file(name) in ("acc", "linear")


def parts_of_export(archive: Archive) -> Parts:
    names, found = sort_out(archive.names)
    if not names:
        raise NoSamples(f"{archive.path}: holds no recording")
    intervals = Intervals(archive.source(min(found.values()))) if found else None
    return Parts(str(archive.path), [archive.source(name) for name in names], intervals=intervals)


def read_parts(
    parts: Parts, options: ReadOptions, diagnostics: Diagnostics, neighbours: Neighbours | None = None
) -> Reading:
    diagnostics = diagnostics.about(parts.place)
    sources = [text for file in parts.files for text in as_text(file)]
    streams = _open_streams(sources, options, neighbours or Neighbours(), diagnostics)
    sides = {stream: FileName.of(stream.source.name).side for stream in streams}
    if parts.sides or not {"left_", "right_"} <= set(sides.values()):
        sides = {stream: parts.sides.get(stream.source.place, "") for stream in streams}
    channels = choose_channels(sides, diagnostics)
    used = dict.fromkeys(stream for terms in channels.values() for stream, _ in terms)
    if len(used) > 1:
        diagnostics.inform(f"aligned by time: {', '.join(stream.source.name for stream in used)}")
    chunks, leader = combined_chunks(channels, diagnostics), leading_stream(channels)
    if parts.intervals:
        chunks = with_intervals(
            chunks, parts.intervals, leader.source.place, leader.timestamps.origin, options, diagnostics
        )
    simulated = any(stream.simulated for stream in used)
    label = parts.label or ("" if parts.intervals else _label_in_name(leader.source, diagnostics))
    midnight_s = leader.timestamps.midnight_s
    if not leader.timestamps.origin and all(split_side(name)[1] == "movement" for name in channels):
        midnight_s = 0.0  # a file of epochs counts from midnight
    finished = (
        replace(
            chunk,
            labels=_filled(chunk.labels, label),
            subject=parts.subject,
            source=parts.place,
            simulated=simulated,
            midnight_s=midnight_s,
        )
        for chunk in chunks
    )
    return Reading(channels, finished, diagnostics)


def _label_in_name(source: Source, diagnostics: Diagnostics) -> str:
    """Edge Impulse names its files `LABEL.ID.json`."""
    label, dot, _ = stem_of(source.name).partition(".")
    if source.suffix != ".json" or not dot:
        return ""
    diagnostics.inform("its label is the start of its name, as Edge Impulse has it")
    return tidy_label(label)


def _filled(labels: Labels, label: str) -> Labels:
    return Labels.from_texts(text or label for text in labels.texts)[labels.codes] if label else labels


def _open(
    source: Source, options: ReadOptions, neighbours: Neighbours, diagnostics: Diagnostics
) -> list[Stream]:
    if source.suffix in READERS:
        return [open_logger(source, options, diagnostics)]
    return open_streams(source, options, neighbours, diagnostics)


def _open_streams(
    sources: Sequence[Source], options: ReadOptions, neighbours: Neighbours, diagnostics: Diagnostics
) -> list[Stream]:
    """An export also has files about the device, the place or the battery, which are passed over."""
    if len(sources) == 1:
        return _open(sources[0], options, neighbours, diagnostics)
    streams, failures = list[Stream](), list[InputError]()
    is_export = any(FileName.of(source.name).has_sensor for source in sources)
    for source in sorted(sources, key=lambda source: opening_order(source.name)):
        try:
            streams += _open(source, options, among(neighbours, streams, source.name), diagnostics)
        except InputError as error:
            name = FileName.of(source.name)
            if not isinstance(error, NoSamples) and (name.has_sensor or name.side):
                raise
            diagnostics.about(source.place).forget()
            failures.append(error)
            if not isinstance(error, NoSamples) and not is_export:
                diagnostics.warn(f"passed over {error}")
        if len(streams) > 64:
            raise InputError(f"{diagnostics.place}: holds many recordings; give one of them")
    if not any(stream.sensors for stream in streams):
        failures.sort(key=lambda error: isinstance(error, NoSamples))
        raise (
            failures[0]
            if failures
            else NoSamples(f"{diagnostics.place}: none of its files has a known sensor")
        )
    return streams
