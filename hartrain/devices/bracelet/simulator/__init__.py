"""Two wrists through days and nights, or as they were really recorded, with the onset of a paralysis."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, groupby
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy.ndimage import gaussian_filter1d

from codegen.errors import InputError
from hartrain.data.channels import AXES, SIDES, sensor_of
from hartrain.data.epochs import BOTH_WRISTS, MOVEMENT, is_epochs, weakened
from hartrain.data.recording import Floats, Recording, concatenate
from hartrain.data.resample import resample
from hartrain.data.simulation.settings import SimulationSettings
from hartrain.data.timing import sample_rate
from hartrain.devices.bracelet.simulator.wrist_day import Wearer, timetable

TAKES_DATA = True

Side = Literal["left", "right", "both", "none"]
_IN_TURN: tuple[Side, ...] = ("left", "right", "none")
_ACCELERATION = [[f"{side}acc_{axis}" for axis in AXES] for side in SIDES]
_LONG_ENOUGH_S = 600  # for an onset and its alarm
_MOVING_G = 0.1
_POSTURE_S = 1.0
_COMPRESSED_FROM_H = 2


class Settings(SimulationSettings):
    subjects: int = Field(default=6, ge=1, le=1000, description="How many people to simulate")
    hours: float = Field(default=0.5, ge=0.01, le=168, description="Length of a recording")
    start_hour: float = Field(default=8, ge=0, lt=24, description="Time of day; sleep lasts from 23 to 7")
    stretch_s: float = Field(default=60, ge=5, le=3600, description="Typical time in one activity")
    falls: int = Field(
        default=4, ge=0, le=1000, description="Falls by each simulated person, before the onset"
    )
    side: Side | Literal["mixed"] = Field(
        default="mixed", description="Which arm is paralysed; mixed is left, right and none in turn"
    )
    onset_s: float | None = Field(
        default=None, ge=0, description="When; by default at random, in the second quarter"
    )
    severity: float = Field(default=1, ge=0, le=1, description="Share of its own movement that the arm loses")
    carried: float = Field(
        default=0.05, ge=0, le=1, description="Share of the body's movement that reaches it"
    )
    noise_g: float = Field(default=0.002, ge=0, le=1, description="Sensor noise on each axis, RMS")
    rate_hz: float = Field(default=25, ge=10, le=200, description="Sample rate of simulated people")


def simulate(settings: Settings, real: Sequence[Recording]) -> Iterator[Recording]:
    healthy = _real_wearers(settings, real) if real else _simulated_wearers(settings)
    for number, recording in enumerate(healthy):
        side = _IN_TURN[number % len(_IN_TURN)] if settings.side == "mixed" else settings.side
        lay_over = _paralysed_epochs if is_epochs(recording) else _paralysed
        yield lay_over(recording, side, settings, np.random.default_rng([settings.seed, number, 1]))


def _simulated_wearers(settings: Settings) -> Iterator[Recording]:
    seconds = settings.hours * 3600
    healthy_s = seconds if settings.side == "none" else _onset_s(settings, seconds, "hours", chance=0)
    for number in range(1, settings.subjects + 1):
        rng, name = np.random.default_rng([settings.seed, number]), f"s{number:02d}"
        # The last fall leaves time to get up and acknowledge it.
        falls_s = rng.uniform(0, 0.6 * healthy_s, settings.falls).tolist()
        bouts = timetable(rng, seconds, settings.start_hour, settings.stretch_s, falls_s)
        motion, labels, presses = Wearer(rng, settings.rate_hz).live(bouts)
        motion += rng.normal(0, settings.noise_g, motion.shape)
        channels = dict(zip(np.ravel(_ACCELERATION).tolist(), motion.reshape(6, -1), strict=True))
        time = np.arange(len(labels)) / settings.rate_hz
        recording = Recording(time, channels | {"acknowledge": presses}, labels, name, _file(name, settings))
        yield recording[: round(seconds * settings.rate_hz)]


def _real_wearers(settings: Settings, real: Sequence[Recording]) -> Iterator[Recording]:
    """Long recordings as they are, and each subject's short ones joined into one."""
    for recording in real:
        needed = BOTH_WRISTS if is_epochs(recording) else np.ravel(_ACCELERATION).tolist()
        if missing := [name for name in needed if name not in recording.channels]:
            raise InputError(
                f"{recording.source}: a paralysis needs both wrists, and there is no {missing[0]}"
            )
    yield from (one for one in real if _is_long(one))
    short = sorted((one for one in real if not _is_long(one)), key=lambda one: one.subject)
    for number, (_, recordings) in enumerate(groupby(short, lambda one: one.subject)):
        yield _alternating(list(recordings), settings, np.random.default_rng([settings.seed, number]))


def _is_long(recording: Recording) -> bool:
    return is_epochs(recording) or bool(np.ptp(recording.time) >= _LONG_ENOUGH_S)


def _alternating(recordings: Sequence[Recording], settings: Settings, rng: np.random.Generator) -> Recording:
    """Stretches from the recordings with movement and from those without, in turns."""
    rate_hz, names = sample_rate(recordings[0].time), np.ravel(_ACCELERATION).tolist()
    pieces = [
        piece
        for one in recordings
        for piece in resample(replace(one, channels={name: one.channels[name] for name in names}), rate_hz)
    ]
    moves = [
        np.median(np.linalg.norm(_split(_wrists(piece), rate_hz)[1], axis=1)) > _MOVING_G for piece in pieces
    ]
    kinds = [
        [piece for piece, flag in zip(pieces, moves, strict=True) if flag == kind] for kind in (False, True)
    ]
    stretch, wanted = round(settings.stretch_s * rate_hz), round(settings.hours * 3600 * rate_hz)
    stretches, samples = [], 0
    for turn in count():
        if samples >= wanted:
            break
        choices = kinds[turn % 2] or pieces
        piece = choices[turn // 2 % len(choices)]
        start = rng.integers(max(1, len(piece) - stretch + 1))
        stretches.append(piece[start : start + stretch])
        samples += len(stretches[-1])
    joined = concatenate(stretches)[:wanted]
    return replace(joined, time=np.arange(wanted) / rate_hz, source=_file(joined.subject, settings))


def _paralysed(recording: Recording, side: Side, settings: Settings, rng: np.random.Generator) -> Recording:
    """A weak arm still follows the body's posture, keeps its sensor's noise, and is shaken with the body.

    The other arm stands in for the body. Other sensors than the accelerometers are left out.
    """
    wrists = _wrists(recording)
    channels = {name: values for name, values in recording.channels.items() if not sensor_of(name)}
    after = _after_onset(recording, side, settings, rng)
    posture, moving = _split(wrists[..., after], sample_rate(recording.time))
    kept = 1 - settings.severity
    for own, prefix in enumerate(SIDES):
        affected = after & (side in (prefix.rstrip("_"), "both"))
        if affected.any():
            noise = rng.normal(0, settings.noise_g * np.sqrt(1 - kept**2), posture[own].shape)
            carried = settings.severity * settings.carried * moving[1 - own]
            wrists[own][:, after] = posture[own] + kept * moving[own] + carried + noise
        channels |= dict(zip(_ACCELERATION[own], wrists[own], strict=True))
        channels[f"{prefix}paralysis"] = np.maximum(affected, channels.get(f"{prefix}paralysis", 0.0))
    return replace(
        recording, channels=dict(sorted(channels.items(), key=lambda item: not sensor_of(item[0])))
    )


def _paralysed_epochs(
    epochs: Recording, side: Side, settings: Settings, rng: np.random.Generator
) -> Recording:
    after, channels = _after_onset(epochs, side, settings, rng), dict(epochs.channels)
    for prefix in SIDES:
        affected, moved = after & (side in (prefix.rstrip("_"), "both")), channels[prefix + MOVEMENT]
        channels[prefix + MOVEMENT] = np.where(affected, weakened(moved, 1 - settings.severity), moved)
        channels[f"{prefix}paralysis"] = np.maximum(affected, channels.get(f"{prefix}paralysis", 0.0))
    return replace(epochs, channels=channels)


def _after_onset(
    recording: Recording, side: Side, settings: Settings, rng: np.random.Generator
) -> NDArray[np.bool_]:
    elapsed = recording.time - recording.time[0]
    if side == "none" or not settings.severity:
        return np.zeros(len(recording), dtype=bool)
    chance = rng.random() if settings.onset_s is None else 0
    return np.asarray(elapsed >= _onset_s(settings, elapsed[-1], recording.source, chance))


def _wrists(recording: Recording) -> Floats:
    return np.array([[recording.channels[name] for name in names] for names in _ACCELERATION])


def _split(wrists: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """Into posture and movement."""
    posture = gaussian_filter1d(wrists, _POSTURE_S * rate_hz)
    return posture, wrists - posture


def _onset_s(settings: Settings, seconds: float, place: str, chance: float) -> float:
    if settings.onset_s is None:
        return seconds * (1 + chance) / 4
    if settings.onset_s >= seconds:
        raise InputError(f"{place}: the onset at {settings.onset_s:g} s is past the end, at {seconds:g} s")
    return settings.onset_s


def _file(subject: str, settings: Settings) -> str:
    return f"{subject or 'wearer'}/wrists.csv" + (".gz" if settings.hours >= _COMPRESSED_FROM_H else "")
