"""The impacts in recordings, as the network will see them: as they were, and varied."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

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
from hartrain.devices.fall.network import AFTER, HOPS, ImpactWindow
from hartrain.features.quantization import to_counts
from hartrain.features.signals import Signals
from hartrain.metrics.events import impact_of, labelled_events
from hartrain.runtime.player import CHUNK_SAMPLES

_AXES = ("acc_x", "acc_y", "acc_z")
_FALL_HOPS = HOPS + 8  # of an excerpt, which leaves room to move the impact
_SAME_FALL_S, _BESIDE_FALL_S = 1.0, 2.0
_FALL_COPIES, _CLIP_COPIES, _ORDINARY_COPIES = 24, 6, 2


@dataclass(frozen=True)
class Impacts:
    inputs: NDArray[np.uint8]  # a row an impact
    is_fall: NDArray[np.bool_]
    is_ordinary: NDArray[np.bool_]  # met in ordinary life, and not varied
    asleep: NDArray[np.bool_]
    is_copy: NDArray[np.bool_]
    subjects: NDArray[np.str_]

    @classmethod
    def joined(cls, parts: Sequence[Impacts]) -> Impacts:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


class ImpactFinder:
    """Plays samples through the detector's own gate and histories."""

    def __init__(self, signals: Signals, impact_g: float, labels: Sequence[str], seed: int) -> None:
        window = ImpactWindow(signals, impact_g)
        self._graph, self._nodes = signals.builder.probe([window.inputs, window.asleep.during(window.inputs)])
        self._hop, self._rate_hz, self._labels = window.hop, signals.sensor.rate_hz, labels
        self._random = np.random.default_rng(seed)

    def impacts(self, wrists: Sequence[Recording]) -> Impacts:
        parts, falls = list[Impacts](), dict[str, list[Excerpts]]()
        for wrist in track(wrists, "Finding impacts"):
            for piece in resample(wrist, self._rate_hz):
                parts += self._others(piece, is_ordinary(wrist))
            falls.setdefault(wrist.subject, []).extend(self._falls(wrist))
        for subject, excerpts in track(falls.items(), "Varying the falls"):
            for _ in range(_FALL_COPIES if excerpts else 0):
                parts.append(self._varied_falls(np.array(excerpts), subject))
        return Impacts.joined(parts)

    def _others(self, piece: Recording, ordinary: bool) -> Iterator[Impacts]:
        samples, inputs, asleep = self._fire(piece)
        times, apart = piece.time[samples - AFTER * self._hop], np.ones(len(samples), dtype=bool)
        for fall in [] if ordinary else labelled_events(piece.labels, self._labels):
            first, last = piece.time[fall.start], piece.time[fall.stop - 1]
            apart &= (times < first - _BESIDE_FALL_S) | (times > last + _BESIDE_FALL_S)
        yield _part(inputs[apart], piece.subject, is_ordinary=ordinary, asleep=asleep[apart])
        # A hop more than the history, since its first values are differences.
        length = (HOPS + 1) * self._hop
        rows = (samples[apart, np.newaxis] + np.arange(1 - length, 1)).clip(0)
        excerpts = np.stack([piece.channels[name][rows] for name in _AXES], axis=2).astype(np.float32)
        if len(excerpts):
            copies = np.repeat(excerpts, _ORDINARY_COPIES if ordinary else _CLIP_COPIES, axis=0)
            samples, inputs, _ = self._fire(self._in_a_row(varied_impacts(copies, self._random)))
            yield _part(inputs[samples % length == length - 1], piece.subject, is_copy=True)

    def _falls(self, wrist: Recording) -> Iterator[Excerpts]:
        reach = OVERSAMPLING * _FALL_HOPS * self._hop // 2
        for fall in [] if is_ordinary(wrist) else labelled_events(wrist.labels, self._labels):
            impact_s = wrist.time[impact_of(fall, wrist.time, wrist.channels)]
            near = wrist[slice(*np.searchsorted(wrist.time, [impact_s - 8, impact_s + 8]))]
            pieces = resample(near, OVERSAMPLING * self._rate_hz)
            piece = min(pieces, key=lambda piece: np.abs(piece.time - impact_s).min())
            rows = (np.abs(piece.time - impact_s).argmin() + np.arange(-reach, reach)).clip(0, len(piece) - 1)
            yield np.column_stack([piece.channels[name][rows] for name in _AXES]).astype(np.float32)

    def _varied_falls(self, falls: Excerpts, subject: str) -> Impacts:
        samples, inputs, _ = self._fire(self._in_a_row(varied_falls(falls, self._rate_hz, self._random)))
        length = _FALL_HOPS * self._hop
        from_middle = samples % length - (AFTER + 0.5) * self._hop - length / 2
        return _part(
            inputs[np.abs(from_middle) < _SAME_FALL_S * self._rate_hz], subject, is_fall=True, is_copy=True
        )

    def _in_a_row(self, excerpts: Excerpts) -> Recording:
        samples = excerpts.reshape(-1, len(_AXES))
        channels = dict(zip(_AXES, samples.T, strict=True))
        return Recording(np.arange(len(samples)) / self._rate_hz, channels, Labels.constant("", len(samples)))

    def _fire(self, piece: Recording) -> tuple[Array, NDArray[np.uint8], NDArray[np.bool_]]:
        """The sample, the inputs and `asleep` of each firing."""
        reference, found = Reference(self._graph), []
        for start in range(0, len(piece), CHUNK_SAMPLES):
            fired = reference.trace(to_counts(self._graph, piece[start : start + CHUNK_SAMPLES]), self._nodes)
            inputs, asleep = (fired[node] for node in self._nodes)
            found.append((inputs.samples + start, inputs.values.astype(np.uint8), asleep.values != 0))
        samples, values, flags = map(np.concatenate, zip(*found, strict=True))
        return samples, values, flags


def _part(inputs: NDArray[np.uint8], subject: str, **flags: bool | NDArray[np.bool_]) -> Impacts:
    names = ("is_fall", "is_ordinary", "asleep", "is_copy")
    columns = {name: np.broadcast_to(flags.get(name, False), len(inputs)) for name in names}
    return Impacts(inputs, subjects=np.full(len(inputs), subject), **columns)
