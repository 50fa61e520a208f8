"""Days and nights as two wrists see them. x points up a hanging forearm, and the left y axis is mirrored.

The amplitudes of rest and walking are those of real arms.
The timetable, the gestures, sleep and falls are made up.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from hartrain.data.labels import Labels
from hartrain.data.recording import Floats

BEDTIME_H, RISING_H = 23, 7
# Where gravity points for the right arm, and by how much that varies from one bout to the next.
_POSES = {
    "walk": ((0.92, 0.30, 0.20), 0.08),
    "stand": ((0.90, 0.36, 0.17), 0.08),
    "sit": ((0.25, 0.75, 0.55), 0.15),
    "lie": ((-0.15, 0.35, 0.85), 0.2),
}
_SWAY_G = {"walk": 0.02, "stand": 0.004, "sit": 0.002, "lie": 0.0005}
_GESTURE_EVERY_S = {"walk": 60, "stand": 25, "sit": 25, "lie": 120}
_TURN_EVERY_S = 1500
_TWITCH_EVERY_S = 600
_KNOCK_SHARE = 0.06  # of waking gestures, which end in a knock against something
_FALL_S = 2.0


@dataclass(frozen=True)
class Bout:
    activity: str
    seconds: float
    asleep: bool = False
    after_fall: bool = False


def timetable(
    rng: np.random.Generator, seconds: float, start_h: float, stretch_s: float, falls_s: list[float]
) -> list[Bout]:
    """Walks between rests in turn, a night's sleep, and a fall in the first walk after each of `falls_s`."""

    def awake() -> Iterator[Bout]:
        while True:
            for rest in rng.permutation(["sit", "stand", "lie"]).tolist():
                yield Bout(rest, stretch_s * (2 if rest == "sit" else 1) * rng.lognormal(0, 0.35))
                yield Bout("walk", stretch_s * rng.lognormal(0, 0.35))

    bouts, now, day, pending = list[Bout](), 0.0, awake(), sorted(falls_s)
    while now < seconds:
        hour = (start_h + now / 3600) % 24
        if not RISING_H <= hour < BEDTIME_H:
            left_s = (RISING_H - hour) % 24 * 3600
            bouts.append(Bout("lie", min(left_s + 1, 60 + rng.exponential(_TURN_EVERY_S)), asleep=True))
        elif pending and pending[0] <= now and bouts and bouts[-1].activity == "walk":
            pending.pop(0)
            bouts.append(Bout("lie", 80 if rng.random() < 0.2 else rng.uniform(10, 20), after_fall=True))
            now += bouts[-1].seconds
            bouts.append(Bout("walk", rng.uniform(15, 25)))
        else:
            bouts.append(next(day))
        now += bouts[-1].seconds
    return bouts


class Wearer:
    """One person's build and habits."""

    def __init__(self, rng: np.random.Generator, rate_hz: float) -> None:
        self._rng, self._rate_hz = rng, rate_hz
        self._stride_hz, self._vigour = rng.uniform(0.8, 1.0), rng.uniform(0.8, 1.3)
        self._straps = rng.normal(0, 0.07, (2, 3))
        self._handedness = rng.permutation([0.7, 1.3])

    def live(self, bouts: list[Bout]) -> tuple[Floats, Labels, Floats]:
        """Wrists x axes x samples of acceleration without noise, the labels, and presses of the button."""
        motions, labels, presses = [], [], []
        before = self._pose(bouts[0].activity)
        for previous, bout in zip([None, *bouts], bouts, strict=False):
            time = np.arange(max(2, round(bout.seconds * self._rate_hz))) / self._rate_hz
            pose = self._pose(bout.activity)
            progress = np.clip(time / (0.8 if bout.after_fall else 2.0), 0, 1)
            gravity = before + (pose - before) * progress**2 * (3 - 2 * progress)
            gravity /= np.linalg.norm(gravity, axis=1, keepdims=True)
            motion = gravity + self._smooth_noise((2, 3, len(time))) * _SWAY_G[bout.activity]
            if bout.activity == "walk":
                motion += self._gait(time) * np.clip(np.minimum(time, time[::-1]), 0, 1)
            if bout.after_fall:
                motion += self._fall(time, gravity)
            else:
                self._add_gestures(motion, bout)
            falling = (time < _FALL_S) & bout.after_fall
            labels.append(Labels(falling.astype(np.int32), (bout.activity, "fall")))
            presses.append((time > 10) & (time < 11) & (previous is not None and previous.after_fall))
            motions.append(motion)
            before = pose
        acceleration = np.concatenate(motions, axis=2)
        acceleration[0, 1] *= -1
        return acceleration, Labels.concatenate(labels), np.concatenate(presses).astype(float)

    def _pose(self, activity: str) -> Floats:
        direction, spread = _POSES[activity]
        return (direction + self._straps + self._rng.normal(0, spread, (2, 3)))[..., np.newaxis]

    def _smooth_noise(self, shape: tuple[int, ...]) -> Floats:
        """With an RMS of one, mostly below 2 Hz."""
        keep = np.exp(-2 * np.pi * 2 / self._rate_hz)
        return np.asarray(lfilter([np.sqrt(1 - keep**2)], [1, -keep], self._rng.standard_normal(shape)))

    def _gait(self, time: Floats) -> Floats:
        pace = self._rng.uniform(0.9, 1.1)
        stride = 2 * np.pi * self._stride_hz * pace * time + np.array([[0], [np.pi]])
        along = 0.21 * np.cos(2 * stride) + 0.05 * np.cos(4 * stride + 1)
        across, outward = 0.15 * np.sin(stride) + 0.06 * np.sin(2 * stride), 0.08 * np.sin(stride + 0.6)
        swing = self._vigour * pace * self._rng.uniform(0.85, 1.15, (2, 1, 1))
        return np.asarray(np.stack([along, across, outward], axis=1) * swing)

    def _fall(self, time: Floats, gravity: Floats) -> Floats:
        """Near weightlessness, an impact, and flailing that dies away."""
        drop = -self._rng.uniform(0.5, 0.85) * np.exp(-(((time - 0.45) / 0.2) ** 2))
        impact = self._rng.uniform(1.8, 4.5, (2, 1, 1)) * np.exp(-(((time - 0.85) / 0.07) ** 2))
        flailing = 0.45 * np.exp(-(((time - 0.9) / 0.55) ** 2)) * self._smooth_noise(gravity.shape)
        return np.asarray(gravity * (drop + impact) + flailing)

    def _add_gestures(self, motion: Floats, bout: Bout) -> None:
        """Each arm moves on its own, for a few seconds at a time."""
        rng, every_s = self._rng, _TWITCH_EVERY_S if bout.asleep else _GESTURE_EVERY_S[bout.activity]
        for arm, liveliness in zip(motion, self._handedness, strict=True):
            for start in rng.integers(arm.shape[1], size=rng.poisson(bout.seconds / every_s * liveliness)):
                moved = arm[:, start : start + round(rng.uniform(1, 6) * self._rate_hz)]
                size_g = 0.05 * rng.lognormal(0, 0.6)
                moved += size_g * np.hanning(moved.shape[1]) * self._smooth_noise(moved.shape)
                if not bout.asleep and rng.random() < _KNOCK_SHARE:
                    knock = moved[:, -max(1, round(0.08 * self._rate_hz)) :]
                    knock += rng.normal(0, 1.0, (3, 1))
