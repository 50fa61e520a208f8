"""The sit, stand, walk test, as an accelerometer on the wrist sees it.

The forearm is a pendulum from the shoulder: x points to the hand, and z out of the back of the wrist.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from pydantic import Field

from hartrain.data.channels import AXES, STANDARD_GRAVITY
from hartrain.data.labels import Labels, blend
from hartrain.data.recording import Floats, Recording
from hartrain.data.simulation.settings import SimulationSettings

SCRIPT = ("sit", "stand", "walk", "stand", "walk", "stand", "sit")
SEAT_RISE_M = 0.4


class Settings(SimulationSettings):
    runs: int = Field(default=3, ge=1, le=1000, description="Tests by each subject")
    rate_hz: float = Field(default=50, ge=10, le=1000, description="Sample rate")
    hold_s: float = Field(default=8, ge=2, le=600, description="Mean time in each activity")
    noise_g: float = Field(default=0.006, ge=0, le=1, description="Sensor noise, RMS")


@dataclass(frozen=True)
class _Subject:
    """Angles are in radians, and the forearm's are from hanging straight down."""

    lap_angle: float
    hang_angle: float
    twist: float
    strap: float
    arm_m: float
    stride_hz: float
    swing: float
    bounce_g: float
    rise_s: float
    fidget: float
    offset_g: Floats

    @classmethod
    def draw(cls, rng: np.random.Generator) -> _Subject:
        return cls(
            lap_angle=np.radians(rng.uniform(55, 95)),
            hang_angle=np.radians(rng.uniform(3, 25)),
            twist=np.radians(rng.uniform(55, 90)),
            strap=np.radians(rng.normal(0, 12)),
            arm_m=rng.uniform(0.48, 0.62),
            stride_hz=rng.uniform(0.7, 1.0),
            swing=np.radians(rng.uniform(6, 24)),
            bounce_g=rng.uniform(0.08, 0.22),
            rise_s=rng.uniform(1.3, 2.6),
            fidget=np.radians(rng.uniform(1, 4)),
            offset_g=rng.normal(0, 0.02, 3),
        )


def simulate(settings: Settings, real: Sequence[Recording]) -> Iterator[Recording]:
    for number in range(1, settings.subjects + 1):
        rng = np.random.default_rng([settings.seed, number])
        subject, name = _Subject.draw(rng), f"s{number:02d}"
        for run in range(1, settings.runs + 1):
            seated, walking, labels = _script(subject, settings, rng)
            time = np.arange(len(labels)) / settings.rate_hz
            acceleration = _wrist(subject, time, seated, walking, rng)
            acceleration += subject.offset_g[:, None] + rng.normal(0, settings.noise_g, acceleration.shape)
            channels = {f"acc_{axis}": values for axis, values in zip(AXES, acceleration, strict=True)}
            yield Recording(time, channels, labels, name, f"{name}/run{run}.csv")


def _script(subject: _Subject, settings: Settings, rng: np.random.Generator) -> tuple[Floats, Floats, Labels]:
    """How far the subject is seated and walking at each sample, from 0 to 1, and the labels."""
    seated, walking, texts = [], [], []
    for before, after in pairwise((SCRIPT[0], *SCRIPT)):
        change_s = (subject.rise_s if "sit" in (before, after) else 1.0) * rng.uniform(0.85, 1.15)
        seconds = change_s + settings.hold_s * rng.uniform(0.6, 1.4)
        progress = np.minimum(np.arange(round(seconds * settings.rate_hz)) / settings.rate_hz / change_s, 1)
        eased = progress**3 * (10 - 15 * progress + 6 * progress**2)  # the path of least jerk
        seated.append((before == "sit") * (1 - eased) + (after == "sit") * eased)
        walking.append((before == "walk") * (1 - eased) + (after == "walk") * eased)
        texts += [blend(before, after, share) for share in progress.tolist()]
    return np.concatenate(seated), np.concatenate(walking), Labels.from_texts(texts)


def _wrist(
    subject: _Subject, time: Floats, seated: Floats, walking: Floats, rng: np.random.Generator
) -> Floats:
    """Axes x samples of acceleration in g, gravity included."""

    def wander() -> Floats:
        """Slow, smooth noise with an RMS of one."""
        hertz, phases = rng.uniform(0.03, 0.6, (8, 1)), rng.uniform(0, 2 * np.pi, (8, 1))
        waves: Floats = np.sin(2 * np.pi * hertz * time + phases).sum(axis=0) / 2
        return waves

    def second_derivative(metres: Floats) -> Floats:
        return np.asarray(np.gradient(np.gradient(metres, time), time)) / STANDARD_GRAVITY

    stride = 2 * np.pi * subject.stride_hz * rng.uniform(0.95, 1.05) * time + 0.15 * wander()
    lap_angle = subject.lap_angle + np.radians(rng.normal(0, 6))
    angle = subject.hang_angle + seated * (lap_angle - subject.hang_angle) + subject.fidget * wander()
    angle += walking * subject.swing * (1 + 0.1 * wander()) * np.sin(stride)
    twist = subject.strap + (1 - seated) * subject.twist + 2 * subject.fidget * wander()

    steps = walking * subject.bounce_g * (np.cos(2 * stride) + 0.3 * np.cos(4 * stride + 1))
    forward = second_derivative(subject.arm_m * np.sin(angle)) + 0.4 * walking * subject.bounce_g * np.sin(
        2 * stride
    )
    up = 1 + second_derivative(-subject.arm_m * np.cos(angle) - SEAT_RISE_M * seated) + steps
    sideways = 0.3 * walking * subject.bounce_g * np.sin(stride + 0.5)

    along = forward * np.sin(angle) - up * np.cos(angle)
    across = forward * np.cos(angle) + up * np.sin(angle)
    cosine, sine = np.cos(twist), np.sin(twist)
    return np.array([along, sideways * cosine + across * sine, across * cosine - sideways * sine])
