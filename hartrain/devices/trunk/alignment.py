"""Where the body's axes lie in the sensor's frame."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import butter

from codegen.builder import Signal
from codegen.errors import InputError
from codegen.ranges import Range
from hartrain.data.recording import Floats, Recording
from hartrain.devices.trunk.labels import ACTIVITIES, activity_shares, pure_class
from hartrain.devices.trunk.settings import Alignment, Vector
from hartrain.devices.trunk.timeline import Timeline, dot
from hartrain.features.filters import filtered
from hartrain.features.signals import AXES, Signals

_UNIT_BITS = 8
_ONE = 1 << _UNIT_BITS
_ADAPTATION_HZ = 0.01  # of walking time
_REST_G = 0.015
_NOTES = {
    "upright": "the reading when standing; all zero to estimate it from walking",
    "lying": "the reading when lying on the back",
    "offset": "the accelerometer's offset",
}


@dataclass(frozen=True)
class Postures:
    """What the accelerometer reads, in g."""

    upright: Vector
    lying: Vector
    offset: Vector  # with no acceleration at all
    is_calibrated: bool

    @classmethod
    def of(cls, alignment: Alignment, recordings: Sequence[Recording], rest_samples: int) -> Postures:
        """Those that the recipe does not give are the usual ones in the recordings."""
        upright = alignment.upright or _usual(recordings, "walk") or _usual(recordings, "stand")
        if upright is None:
            raise InputError("no sample is labelled walk or stand, so give alignment.upright in the recipe")
        across = np.eye(3)[np.argmin(np.abs(upright))]
        lying = alignment.lying or _usual(recordings, "lie") or _vector(across)
        return cls(
            upright,
            lying,
            alignment.offset or _offset(recordings, rest_samples),
            alignment.upright is not None,
        )


@dataclass(frozen=True)
class BodyAxes:
    """Unit vectors in the sensor's frame, on each tick."""

    up: Sequence[Signal]
    forward: Sequence[Signal]
    is_sure: Signal  # upright comes from this wearer, and not from the training data


def body_axes(
    timeline: Timeline, gravity: Sequence[Signal], is_striding: Signal, postures: Postures
) -> BodyAxes:
    given = _posture(timeline, "upright", postures.upright if postures.is_calibrated else (0, 0, 0))
    is_given = (abs(given[0]) + abs(given[1]) + abs(given[2]) > 0).named("is_calibrated")
    smoothing = butter(1, _ADAPTATION_HZ, output="sos", fs=1 / timeline.tick_s)
    upright = []
    for axis, now, calibrated, usual in zip(AXES, gravity, given, postures.upright, strict=True):
        recent = now.window(8).reduce("sum").with_scale(now.scale / 8).rescaled(now.scale)
        walked = filtered(recent.when(is_striding), smoothing).rescaled(now.scale).clamp(-_ONE, _ONE)
        estimate = walked.hold(now.counts(usual)).named(f"walking_upright_{axis}").when(timeline.gate)
        upright.append(is_given.select(calibrated, estimate))
    up = direction(upright, "up")
    lying = _posture(timeline, "lying", postures.lying)
    along = dot(lying, up).rounded_shift(_UNIT_BITS)
    square = [a - (along * b).rounded_shift(_UNIT_BITS) for a, b in zip(lying, up, strict=True)]
    is_sure = (is_given | is_striding.running("max")).named("knows_upright")
    return BodyAxes(up, direction(square, "forward"), is_sure)


def direction(vector: Sequence[Signal], name: str) -> list[Signal]:
    """Its length made 1. Zero stays zero."""
    x, y, z = (part.narrowed(Range(-16384, 16383)) for part in vector)
    length = dot((x, y, z), (x, y, z)).sqrt().clamp(low=1)
    return [
        (part << _UNIT_BITS)
        .divided_by(length)
        .clamp(-_ONE, _ONE)
        .with_scale(1 / _ONE, "")
        .named(f"{name}_{axis}")
        for axis, part in zip(AXES, (x, y, z), strict=True)
    ]


def component(vector: Sequence[Signal], axis: Sequence[Signal]) -> Signal:
    """Of a vector no longer than 1."""
    along = dot(vector, axis).rounded_shift(_UNIT_BITS)
    return along.clamp(-along.counts(1), along.counts(1))


def without_offset(signals: Signals, postures: Postures) -> list[Signal]:
    """Acceleration on every sample. An offset of 50 mg makes a lean look like a heave as large as a rise."""
    offsets = _calibration(signals, "offset", postures.offset)
    return [
        (acc - offset).clamp(acc.range.low, acc.range.high).named(f"true_acc_{axis}")
        for axis, acc, offset in zip(AXES, signals.axes("acc"), offsets, strict=True)
    ]


def _posture(timeline: Timeline, name: str, default: Vector) -> list[Signal]:
    return [
        number.when(timeline.gate).rescaled(1 / _ONE).clamp(-2 * _ONE, 2 * _ONE).with_scale(1 / _ONE, "")
        for number in _calibration(timeline.signals, name, default)
    ]


def _calibration(signals: Signals, name: str, default: Vector) -> list[Signal]:
    """In the accelerometer's own counts, so that firmware can store a reading as it is."""
    numbers = []
    for axis, acc, value in zip(AXES, signals.axes("acc"), default, strict=True):
        counts = Range.point(acc.counts(value)).clamped(acc.range).low
        numbers.append(
            signals.builder.calibration(f"{name}_{axis}", acc.range, counts, acc.scale, "g", _NOTES[name])
        )
    return numbers


def _readings(recording: Recording) -> Floats:
    return np.column_stack([recording.channels[f"acc_{axis}"] for axis in AXES])


def _usual(recordings: Sequence[Recording], activity: str) -> Vector | None:
    wanted = ACTIVITIES.index(activity)
    joined = np.concatenate(
        [_readings(item)[pure_class(activity_shares(item.labels)) == wanted] for item in recordings]
    )
    middle = np.median(joined, axis=0) if len(joined) else np.zeros(3)
    return _vector(middle / np.linalg.norm(middle)) if middle.any() else None


def _offset(recordings: Sequence[Recording], rest_samples: int) -> Vector:
    """The centre of the sphere on which readings at rest lie. Where they leave it open, it stays at zero."""
    blocks = np.concatenate(
        [_readings(item)[: len(item) // rest_samples * rest_samples] for item in recordings]
    )
    blocks = blocks.reshape(-1, rest_samples, 3)
    rests = blocks[blocks.std(axis=1).max(axis=1, initial=0) < _REST_G].mean(axis=1)
    if not len(rests):
        return 0, 0, 0
    rests = rests[:: 1 + len(rests) // 5000]

    def errors(sphere: Floats) -> Floats:
        distances = np.linalg.norm(rests - sphere[:3], axis=1) - sphere[3]
        return np.concatenate([distances / np.sqrt(len(rests)), 0.02 * sphere[:3]])

    return _vector(least_squares(errors, [0, 0, 0, 1]).x[:3].clip(-0.25, 0.25))


def _vector(values: Floats) -> Vector:
    x, y, z = values.round(3).tolist()
    return x, y, z
