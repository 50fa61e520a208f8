"""Makes one recording of the sensors in one file or several, aligned by time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from codegen.errors import InputError
from hartrain.data.channels import SCALAR_UNITS, SIDES, split_side
from hartrain.data.diagnostics import Diagnostics
from hartrain.data.file_names import FileName
from hartrain.data.recording import Floats, Recording, concatenate
from hartrain.data.resample import resample_stream, sample_at
from hartrain.data.schema.channels import Channel, Sensor
from hartrain.data.schema.headers import ACCELERATIONS
from hartrain.data.stream import Stream
from hartrain.data.timing import longest_step

Term = tuple[Stream, Channel]


class SeveralRecordings(InputError):
    """Two files hold the same sensor, so they are not parts of one recording."""


@dataclass(frozen=True, eq=False)
class _Candidate:
    stream: Stream
    sensor: Sensor

    @property
    def is_calibrated(self) -> bool:
        return "uncalibrated" not in self.stream.source.name.lower()

    @property
    def device(self) -> tuple[str, ...]:
        """What its file's name says besides the sensor."""
        return FileName.of(self.stream.source.name).rest

    @property
    def priority(self) -> tuple[bool, ...]:
        sensor, is_bare = self.sensor, not self.device
        return sensor.is_stated, self.is_calibrated, is_bare, sensor.kind != "linear"


def choose_channels(sides: Mapping[Stream, str], diagnostics: Diagnostics) -> dict[str, list[Term]]:
    """Each channel of the recording as the sum of some columns. `sides` gives a prefix to whole files."""
    channels: dict[str, list[Term]] = {}
    for side in ("", *SIDES):
        candidates = [
            _Candidate(s, sensor) for s in sides for sensor in s.sensors if (sensor.side or sides[s]) == side
        ]
        chosen = {"acc": _acceleration(candidates, diagnostics)}
        # Another device, such as the watch in a phone's export, must not lend this one its other sensors.
        own = {candidate.stream for candidate in chosen["acc"]}
        foreign = {c.stream for c in candidates if c.sensor.kind in ACCELERATIONS[:2] and own} - own
        candidates = [candidate for candidate in candidates if candidate.stream not in foreign]
        if names := sorted(stream.source.name for stream in foreign if len(stream.sensors) > 1):
            diagnostics.warn(f"another device's {' and '.join(names)} is not used; give it alone to read it")
        for kind in ("gyro", "mag", *SCALAR_UNITS):
            found = [candidate for candidate in candidates if candidate.sensor.kind == kind]
            best = _best([candidate for candidate in found if candidate.stream in own] or found)
            chosen[kind] = [best] if best else []
        for kind, parts in chosen.items():
            for candidate in parts:
                for channel in candidate.sensor.channels:
                    axis = channel.column.header.axis
                    name = f"{side}{kind}_{axis}" if axis else side + kind
                    channels.setdefault(name, []).append((candidate.stream, channel))
    used = {stream for terms in channels.values() for stream, _ in terms} or set(sides)
    for stream, side in sides.items():
        for channel in stream.others if stream in used else ():
            name = channel.name if split_side(channel.name)[0] else side + channel.name
            channels.setdefault(name, [(stream, channel)])
        if stream not in used:
            diagnostics.about(stream.source.place).forget()
    return channels


def _best(candidates: Sequence[_Candidate]) -> _Candidate | None:
    ranked = sorted(candidates, key=lambda candidate: candidate.priority, reverse=True)
    if len(ranked) > 1 and ranked[0].priority == ranked[1].priority:
        first, second = (candidate.stream.source.place for candidate in ranked[:2])
        raise SeveralRecordings(f"{first} and {second} both hold {ranked[0].sensor.kind}; give one recording")
    return ranked[0] if ranked else None


def _acceleration(candidates: Sequence[_Candidate], diagnostics: Diagnostics) -> list[_Candidate]:
    """Acceleration with gravity: as it was recorded, or else put together from its two parts."""
    moving = [candidate for candidate in candidates if candidate.sensor.kind in ACCELERATIONS[:2]]
    total = _best(
        [candidate for candidate in moving if candidate.sensor.has_gravity or candidate.sensor.is_stated]
    )
    body = _best([candidate for candidate in moving if not candidate.sensor.has_gravity])
    apart = [each for each in candidates if each.sensor.kind == "gravity" and each.sensor.has_gravity]
    gravity = _best([each for each in apart if body and each.device == body.device] or apart)
    if total and (total.is_calibrated or not (body and gravity)):
        if body and body is not total:
            diagnostics.inform("has acceleration with and without gravity, and the one with was taken")
        return [total]
    if body and gravity:
        if len(body.sensor.channels) < len(gravity.sensor.channels):
            raise InputError(
                f"{body.stream.source.place}: its acceleration lacks an axis that its gravity has"
            )
        diagnostics.inform("has acceleration without gravity, and gravity apart: they were added")
        return [body, gravity]
    if body and len(body.sensor.channels) == 3:
        diagnostics.warn(
            "gravity is missing from its acceleration, but a device's accelerometer will feel it"
        )
    return [body] if body else []


def leading_stream(channels: Mapping[str, Sequence[Term]]) -> Stream:
    """The file whose times the recording takes: the one with the acceleration."""
    return next(iter(channels.values()))[0][0]


def combined_chunks(channels: Mapping[str, Sequence[Term]], diagnostics: Diagnostics) -> Iterator[Recording]:
    leader = leading_stream(channels)
    others = dict.fromkeys(
        stream for terms in channels.values() for stream, _ in terms if stream is not leader
    )
    followers = {stream: _Follower(stream, leader) for stream in others}
    labelled = next((stream for stream in (leader, *others) if stream.label), leader)
    is_empty = True
    for chunk in leader.chunks:
        parts, kept = {leader: chunk}, np.ones(len(chunk), dtype=bool)
        for stream, follower in followers.items():
            parts[stream], covered = follower.at(chunk.time)
            kept &= covered
        values = {
            name: np.sum([parts[stream].channels[channel.name] for stream, channel in terms], axis=0)
            for name, terms in channels.items()
        }
        chunk = Recording(chunk.time, values, parts[labelled].labels)
        if not kept.all():
            first = f"at {chunk.time[kept.argmin()]:.2f} s"
            diagnostics.count("samples that not all of its files cover, left out", int((~kept).sum()), first)
            chunk = chunk[np.flatnonzero(kept)]
        if len(chunk):
            is_empty = False
            yield chunk
    if is_empty:
        names = " and ".join(stream.source.place for stream in (leader, *others))
        raise InputError(f"{names}: " + ("their times do not overlap" if others else "has no samples"))


class _Follower:
    """Another file's channels at the leader's times."""

    def __init__(self, stream: Stream, leader: Stream) -> None:
        self._offset = stream.timestamps.origin - leader.timestamps.origin
        self._chunks, self._rate_hz = stream.chunks, stream.timestamps.rate_hz
        if self._rate_hz > 1.5 * leader.timestamps.rate_hz:
            self._rate_hz = leader.timestamps.rate_hz
            self._chunks = (chunk for _, chunk in resample_stream(stream.chunks, self._rate_hz))
        self._held: list[Recording] = []

    def at(self, time: Floats) -> tuple[Recording, NDArray[np.bool_]]:
        """The values, and whether the file covers each time."""
        while not (self._held and len(self._held[-1]) > 2 and self._held[-1].time[-2] > time[-1]):
            if (chunk := next(self._chunks, None)) is None:
                break
            chunk = replace(chunk, time=chunk.time + self._offset)
            is_all_past = len(chunk) > 2 and chunk.time[1] < time[0]
            self._held = [chunk] if is_all_past else [*self._held, chunk]
        source = concatenate(self._held)
        self._held = [source[max(0, int(np.searchsorted(source.time, time[-1])) - 3) :]]
        edges = np.concatenate([[-np.inf], source.time, [np.inf]])
        after = np.searchsorted(edges, time)
        nearest = np.minimum(time - edges[after - 1], edges[after] - time)
        is_bridged = edges[after] - edges[after - 1] <= longest_step(self._rate_hz)
        inside = np.clip(time, source.time[0], source.time[-1])
        return sample_at(source, inside, slack=1e-6), is_bridged | (nearest <= 1.5 / self._rate_hz)
