"""The impacts in recordings, as the network will see them: as they were, and varied."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from codegen.ir.reference import Reference
from codegen.operators.base import Array
from hartrain._support.progress import track
from hartrain.data.labels import Labels
from hartrain.data.ordinary_life import is_ordinary
from hartrain.data.recording import Recording
from hartrain.data.resample import resample
from hartrain.devices.fall.augmentation import OVERSAMPLING, Excerpts, varied_falls, varied_impacts
from hartrain.devices.fall.impact_window import HOPS, ImpactWindow
from hartrain.features.quantization import to_counts
from hartrain.features.signals import Signals
from hartrain.metrics.events import impact_of, labelled_events
from hartrain.runtime.player import CHUNK_SAMPLES

AXES = ("acc_x", "acc_y", "acc_z")

_EXCERPT_HOPS = HOPS + 6  # which leaves room to move the impact
_SAME_IMPACT_S, _BESIDE_FALL_S = 0.8, 2.0
_VARIED_FALLS, _MOST_COPIES = 20_000, 100  # in all, and of one fall
_SAMPLES_AT_ONCE = 1 << 17

_Kind = TypeVar("_Kind", bound="Impacts")


@dataclass(frozen=True)
class Impacts:
    inputs: NDArray[np.uint8]  # a row an impact
    subjects: NDArray[np.str_]

    @classmethod
    def joined(cls: type[_Kind], parts: Sequence[_Kind]) -> _Kind:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def without(self, subjects: Sequence[str]) -> NDArray[np.uint8]:
        return self.inputs[~np.isin(self.subjects, subjects)]


@dataclass(frozen=True)
class MetImpacts(Impacts):
    """Those that are no falls, as they were recorded."""

    is_ordinary: NDArray[np.bool_]
    asleep: NDArray[np.bool_]
    excerpts: NDArray[np.float16]


class ImpactFinder:
    """Plays samples through the detector's own gate and histories."""

    def __init__(self, signals: Signals, impact_g: float, labels: Sequence[str], seed: int) -> None:
        window = ImpactWindow(signals, impact_g)
        self._graph, self._nodes = signals.builder.probe([window.inputs, window.asleep.during(window.inputs)])
        self._lag, self._length = window.lag, _EXCERPT_HOPS * window.hop
        self._rate_hz, self._labels = signals.sensor.rate_hz, labels
        self._random = np.random.default_rng(seed)

    def others(self, wrists: Sequence[Recording]) -> MetImpacts:
        return MetImpacts.joined(
            [
                self._others(piece, is_ordinary(wrist))
                for wrist in track(wrists, "Finding impacts")
                for piece in resample(wrist, self._rate_hz)
            ]
        )

    def varied_falls(self, wrists: Sequence[Recording]) -> Impacts:
        found = [(fall, wrist.subject) for wrist in wrists for fall in self._falls(wrist)]
        falls, subjects = map(np.array, zip(*found, strict=True))
        copies = int(np.clip(_VARIED_FALLS // len(falls), 1, _MOST_COPIES))
        return Impacts.joined(
            [
                self._in_the_middle(varied_falls(falls[rows], self._rate_hz, self._random), subjects[rows])
                for rows in track(self._batches(np.tile(np.arange(len(falls)), copies)), "Varying the falls")
            ]
        )

    def varied_others(self, others: MetImpacts, chosen: Array) -> Impacts:
        """A copy for each index in `chosen`."""
        parts = []
        for rows in track(self._batches(chosen), "Varying the hardest other impacts"):
            varied = varied_impacts(others.excerpts[rows].astype(np.float32), self._rate_hz, self._random)
            parts.append(self._in_the_middle(varied, others.subjects[rows]))
        return Impacts.joined(parts)

    def _others(self, piece: Recording, ordinary: bool) -> MetImpacts:
        samples, inputs, asleep = self._fire(piece)
        impacts = (samples - self._lag).clip(0)
        times, apart = piece.time[impacts], np.ones(len(samples), dtype=bool)
        for fall in [] if ordinary else labelled_events(piece.labels, self._labels):
            first, last = piece.time[fall.start], piece.time[fall.stop - 1]
            apart &= (times < first - _BESIDE_FALL_S) | (times > last + _BESIDE_FALL_S)
        excerpts, count = _around(piece, impacts[apart], self._length), np.count_nonzero(apart)
        subjects, flags = np.full(count, piece.subject), np.full(count, ordinary)
        return MetImpacts(inputs[apart], subjects, flags, asleep[apart], excerpts.astype(np.float16))

    def _falls(self, wrist: Recording) -> Iterator[Excerpts]:
        reach_s = self._length / self._rate_hz
        for fall in [] if is_ordinary(wrist) else labelled_events(wrist.labels, self._labels):
            impact_s = wrist.time[impact_of(fall, wrist.time, wrist.channels)]
            near = wrist[slice(*np.searchsorted(wrist.time, [impact_s - reach_s, impact_s + reach_s]))]
            pieces = resample(near, OVERSAMPLING * self._rate_hz)
            piece = min(pieces, key=lambda piece: np.abs(piece.time - impact_s).min())
            impact = np.abs(piece.time - impact_s).argmin(keepdims=True)
            yield _around(piece, impact, OVERSAMPLING * self._length)[0]

    def _batches(self, rows: Array) -> list[Array]:
        return np.array_split(rows, 1 + len(rows) * self._length // _SAMPLES_AT_ONCE)

    def _in_the_middle(self, excerpts: Excerpts, subjects: NDArray[np.str_]) -> Impacts:
        """Plays the excerpts end to end. One that has become too soft for the gate gives no row."""
        values = excerpts.reshape(-1, len(AXES)).astype(float)
        time, channels = np.arange(len(values)) / self._rate_hz, dict(zip(AXES, values.T, strict=True))
        samples, inputs, _ = self._fire(Recording(time, channels, Labels.constant("", len(values))))
        excerpt, place = np.divmod(samples - self._lag, self._length)
        is_central = np.abs(place - self._length / 2) < _SAME_IMPACT_S * self._rate_hz
        return Impacts(inputs[is_central], subjects[excerpt[is_central]])

    def _fire(self, piece: Recording) -> tuple[Array, NDArray[np.uint8], NDArray[np.bool_]]:
        """The sample, the inputs and `asleep` of each firing."""
        reference, found = Reference(self._graph), []
        for start in range(0, len(piece), CHUNK_SAMPLES):
            fired = reference.trace(to_counts(self._graph, piece[start : start + CHUNK_SAMPLES]), self._nodes)
            inputs, asleep = (fired[node] for node in self._nodes)
            found.append((inputs.samples + start, inputs.values.astype(np.uint8), asleep.values != 0))
        samples, values, flags = map(np.concatenate, zip(*found, strict=True))
        return samples, values, flags


def _around(piece: Recording, middles: Array, length: int) -> Excerpts:
    """The ends of the recording are held, as the device holds its first sample."""
    rows = (middles[:, np.newaxis] + np.arange(length) - length // 2).clip(0, len(piece) - 1)
    return np.stack([piece.channels[name][rows] for name in AXES], axis=2).astype(np.float32)
