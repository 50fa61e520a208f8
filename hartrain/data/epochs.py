"""Epochs: a recording that holds, for each wrist and 10 s, only how much the wrist moved.

Movement is the mean of |x - mx| + |y - my| + |z - mz| in g, where m is the mean of the last 10 s.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from operator import itemgetter

import numpy as np

from codegen.errors import InputError
from hartrain.data.channels import AXES, SIDES, sensor_of, split_side
from hartrain.data.labels import Labels
from hartrain.data.recording import Floats, Recording, concatenate
from hartrain.data.resample import resample_stream
from hartrain.data.wrists import sides_in

EPOCH_S = 10
MOVEMENT = "movement"
BOTH_WRISTS = tuple(side + MOVEMENT for side in SIDES)
STILL_G = 0.006  # what the noise of a fine sensor reads as
REPLAYED_RMS = 0.65  # the root mean square of a replay's body acceleration, for each g of movement

_RATE_HZ = 25  # at which raw samples are reduced
_SWING_HZ = 1.8  # of a replay
_POSTURE_G = (0.8, 0.36, 0.48)
_REPLAY_EPOCHS = 360  # to a chunk


def epoch_sides(channels: Collection[str]) -> list[str]:
    """The prefixes under which there are epochs. A recording with an accelerometer has none."""
    if any(sensor_of(name) == "acc" for name in channels):
        return []
    return [side for side in (*SIDES, "") if side + MOVEMENT in channels]


def is_epochs(recording: Recording) -> bool:
    return bool(epoch_sides(recording.channels))


def stretches(epochs: Recording) -> list[Recording]:
    """The unbroken runs of epochs."""
    steps = np.diff(epochs.time)
    if len(steps) and not np.isclose(np.median(steps), EPOCH_S, rtol=0.01):
        raise InputError(f"{epochs.source}: its epochs last {np.median(steps):g} s, and not {EPOCH_S} s")
    if any((epochs.channels[side + MOVEMENT] < 0).any() for side in epoch_sides(epochs.channels)):
        raise InputError(f"{epochs.source}: a movement is negative")
    cuts = np.flatnonzero(steps > 1.5 * EPOCH_S) + 1
    return [epochs[start:stop] for start, stop in zip([0, *cuts], [*cuts, len(epochs)], strict=True)]


def weakened(movement: Floats, share: float) -> Floats:
    """The epochs of an arm that is left with this share of its movement. Its sensor's noise stays."""
    noise = np.minimum(movement, STILL_G)
    return np.asarray(np.sqrt(noise**2 + share**2 * (movement**2 - noise**2)))


def to_epochs(chunks: Iterable[Recording]) -> Recording:
    """The epochs of a raw recording that comes in consecutive chunks. A broken epoch is left out."""
    length, parts, source = EPOCH_S * _RATE_HZ, [], "the recording"
    for _, piece in groupby(resample_stream(chunks, _RATE_HZ), itemgetter(0)):
        held, is_first = list[Recording](), True
        for _, chunk in piece:
            raw, source = concatenate([*held, chunk]), chunk.source
            if is_first and len(raw) >= length:  # the first epoch stands in for the one before it
                raw, is_first = concatenate([raw[:length], raw]), False
            whole = len(raw) // length * length
            if whole > length:
                parts.append(_reduced(raw[:whole], length))
            held = [raw[max(0, whole - length) :]]
    if not parts:
        raise InputError(f"{source}: is shorter than one epoch of {EPOCH_S} s")
    return concatenate(parts)


def _reduced(raw: Recording, length: int) -> Recording:
    """Of each epoch but the first, which only gives the second its mean."""
    sides, starts = sides_in(raw.channels) or [""], raw[length::length]
    channels = {}
    for side in sides:
        if missing := [f"{side}acc_{axis}" for axis in AXES if f"{side}acc_{axis}" not in raw.channels]:
            raise InputError(f"{raw.source}: epochs are made from acceleration, and there is no {missing[0]}")
        axes = np.array([raw.channels[f"{side}acc_{axis}"] for axis in AXES], dtype=float)
        totals = axes.cumsum(axis=1)
        means = (totals[:, length:] - totals[:, :-length]) / length
        distance = np.abs(axes[:, length:] - means).sum(axis=0)
        channels[side + MOVEMENT] = distance.reshape(-1, length).mean(axis=1)
    flags = {name: x for name, x in starts.channels.items() if split_side(name)[1] in ("worn", "paralysis")}
    return replace(starts, channels=channels | flags, labels=Labels.constant("", len(starts)))


def replay(epochs: Recording, rate_hz: float) -> Iterator[Recording]:
    """Chunks of made-up samples that move as much in each epoch: a steady swing over sensor noise.

    They hold no change of posture and no impact, so they are for the paralysis rules alone.
    """
    random, sides = np.random.default_rng(0), epoch_sides(epochs.channels)
    for stretch in stretches(epochs):
        for first in range(0, len(stretch), _REPLAY_EPOCHS):
            span = np.array([first, min(first + _REPLAY_EPOCHS, len(stretch))])
            elapsed = np.arange(*np.ceil(span * EPOCH_S * rate_hz)) / rate_hz
            held = stretch[np.clip(elapsed // EPOCH_S, span[0], span[1] - 1).astype(np.intp)]
            channels = dict(held.channels)
            for side in sides:
                axes = _swing(channels.pop(side + MOVEMENT), elapsed, random)
                channels |= {f"{side}acc_{axis}": values for axis, values in zip(AXES, axes, strict=True)}
            labels = Labels.constant("", len(elapsed))
            yield replace(held, time=stretch.time[0] + elapsed, channels=channels, labels=labels)


def _swing(movement: Floats, elapsed: Floats, random: np.random.Generator) -> Floats:
    """The mean size of a sine is 2/pi of its amplitude, and that of noise sqrt(2/pi) of its deviation."""
    noise = np.minimum(movement, STILL_G)
    amplitude = np.sqrt(movement**2 - noise**2) * np.pi / 6
    phases = 2 * np.pi * (_SWING_HZ * elapsed + np.arange(3)[:, np.newaxis] / 3)
    hiss = random.standard_normal(phases.shape) * noise / 3 * np.sqrt(np.pi / 2)
    return np.asarray(np.array(_POSTURE_G)[:, np.newaxis] + amplitude * np.sin(phases) + hiss)
