"""A sensorized crutch tip: walking, stairs, falls, near-falls and drops, with the truth beside them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import cycle

import numpy as np
from pydantic import Field

from hartrain.data.labels import Labels
from hartrain.data.recording import Recording
from hartrain.data.simulation.settings import SimulationSettings
from hartrain.devices.tip.simulator import incidents
from hartrain.devices.tip.simulator.motion import RATE_HZ, Motion, Subject
from hartrain.devices.tip.simulator.sensors import sense

_SAMPLE_RATE_HZ = 50


class Settings(SimulationSettings):
    subjects: int = Field(default=16, ge=1, le=1000, description="How many people to simulate")
    runs: int = Field(default=1, ge=0, le=100, description="Rounds of the activities and of daily handling")
    falls: int = Field(default=8, ge=0, le=1000, description="Falls of each subject")
    drops: int = Field(default=6, ge=0, le=1000, description="Crutches that each subject drops")
    handle_deg: float | None = Field(
        default=None, ge=-180, le=180, description="The tip's turn about the shaft; by default, any"
    )
    speed: float = Field(default=1, ge=0.15, le=1.5, description="Everyone's pace, against 0.9 m/s")
    spread: float = Field(default=1, ge=0, le=3, description="How much the subjects differ")
    noise: float = Field(default=1, ge=0, le=10, description="Sensor errors, against those of a real tip")


def simulate(settings: Settings, real: Sequence[Recording]) -> Iterator[Recording]:
    for number in range(1, settings.subjects + 1):
        subject, name = _subject(settings, number), f"s{number:02d}"
        for scene, play in _scenes(settings).items():
            rng = np.random.default_rng([settings.seed, number, *scene.encode()])
            motion = Motion(subject, rng)
            play(motion)
            rows = slice(0, None, RATE_HZ // _SAMPLE_RATE_HZ)
            channels = sense(motion.tracks(), rows, subject.handle, settings.noise, rng)
            labels = Labels.from_texts(motion.labels[rows])
            time = np.arange(len(labels)) / _SAMPLE_RATE_HZ
            yield Recording(time, channels, labels, name, f"{name}/{scene}.csv")


def _subject(settings: Settings, number: int) -> Subject:
    subject = Subject.draw(np.random.default_rng([settings.seed, number]), settings.spread)
    slowness = settings.speed**-0.5
    return replace(
        subject,
        speed=subject.speed * settings.speed,
        stride_s=subject.stride_s * slowness,
        stair_s=subject.stair_s * slowness,
        handle=subject.handle if settings.handle_deg is None else np.radians(settings.handle_deg),
    )


def _scenes(settings: Settings) -> dict[str, Callable[[Motion], None]]:
    scenes: dict[str, Callable[[Motion], None]] = {}
    for run in range(1, settings.runs + 1):
        scenes |= {f"course{run}": _course, f"handling{run}": _handling}
    for index, kind in zip(range(1, settings.falls + 1), cycle(incidents.FALLS), strict=False):
        scenes[f"fall{index}_{kind}"] = partial(_fall, kind=kind)
    for index, kind in zip(range(1, settings.drops + 1), cycle(incidents.DROPS), strict=False):
        scenes[f"drop{index}_{kind}"] = partial(_drop, kind=kind)
    return scenes


def _course(motion: Motion) -> None:
    """Corridors with a corner and a curve, and a flight of 11 stairs each way."""
    side = motion.rng.choice([-1, 1])
    motion.stand(10)
    for gait in ("walk", "walk_fast"):
        motion.walk(gait, 9)
        motion.walk(gait, 2, 90 * side)
        motion.walk(gait, 5)
        motion.walk(gait, 4, -60 * side)
    motion.stand(10)
    motion.walk("stairs_up", 11)
    motion.walk("walk", 3, 180 * side)
    motion.walk("stairs_down", 11)
    motion.stand(10)


def _handling(motion: Motion) -> None:
    for incident in (incidents.stumble, incidents.sit, incidents.park, incidents.stumble, incidents.lay_down):
        motion.stand(2, "other")
        motion.walk("walk", 3)
        incident(motion)


def _fall(motion: Motion, kind: str) -> None:
    motion.stand(4)
    if motion.rng.random() < 0.6:
        motion.walk("walk", 3)
    incidents.fall(motion, kind)


def _drop(motion: Motion, kind: str) -> None:
    motion.stand(4)
    if kind == "walking":
        motion.walk("walk", 3)
    incidents.drop(motion, kind)
