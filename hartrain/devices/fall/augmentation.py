"""What another wearer or another device would have recorded. Arrays are excerpts x samples x axes, in g.

Falls and ordinary life come from different sensors. Both pass through the same imagined ones here, or a
detector would learn to tell the sensors apart.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import resample_poly
from scipy.spatial.transform import Rotation

Excerpts = NDArray[np.float32]

OVERSAMPLING = 2  # a sensor clips before it filters

_SPEEDS, _SHIFT_S = (0.85, 1.15), 0.2
_FALL_FORCES, _OTHER_FORCES = (0.7, 1.15), (0.85, 1.15)
_RANGES_G = (2, 4, 16)
_STEPS_G = (1 / 4096, 1 / 256, 1 / 64, 1 / 32)
_GAIN_ERROR, _OFFSET_G, _NOISE_G = 0.05, 0.03, 0.012
_UNFILTERED_SHARE = 0.2
_CLIPPED_FROM_G, _MOST_LOST = 1.9, 0.5


def varied_falls(falls: Excerpts, rate_hz: float, random: np.random.Generator) -> Excerpts:
    """From oversampled falls, to the same at `rate_hz`."""
    return _recorded(_acted(falls, _FALL_FORCES, rate_hz, random), random)


def varied_impacts(impacts: Excerpts, rate_hz: float, random: np.random.Generator) -> Excerpts:
    """Impacts that are no falls, with their peaks raised.

    Days of ordinary life often come from sensors that clip at 2 g, and acted falls from ones that do not.
    Left so, a detector learns that whatever passes 2 g is a fall.
    """
    fine = resample_poly(impacts, OVERSAMPLING, 1, axis=1, padtype="edge")
    excess = np.clip(np.linalg.norm(fine, axis=2, keepdims=True) - _CLIPPED_FROM_G, 0, 1)
    raised = fine * (1 + excess * _each(fine, (0, _MOST_LOST), random))
    return _recorded(_acted(raised, _OTHER_FORCES, rate_hz, random), random)


def _acted(
    excerpts: Excerpts, forces: tuple[float, float], rate_hz: float, random: np.random.Generator
) -> Excerpts:
    """Slower or faster, a little sooner or later, softer or harder, with the band turned any way."""
    count, length, _ = excerpts.shape
    fine_hz = OVERSAMPLING * rate_hz
    middle = length / 2 + random.uniform(-_SHIFT_S, _SHIFT_S, (count, 1)) * fine_hz
    places = middle + (np.arange(length) - length / 2) * random.uniform(*_SPEEDS, (count, 1))
    places = places.clip(0, length - 1.001)
    rows, left = np.arange(count)[:, np.newaxis], places.astype(np.intp)
    share = (places - left)[..., np.newaxis].astype(np.float32)
    moved = (1 - share) * excerpts[rows, left] + share * excerpts[rows, left + 1]
    posture = uniform_filter1d(moved, max(1, round(fine_hz)), axis=1)
    turns = Rotation.from_quat(random.standard_normal((count, 4))).as_matrix().astype(np.float32)
    return np.asarray((posture + (moved - posture) * _each(moved, forces, random)) @ turns)


def _recorded(excerpts: Excerpts, random: np.random.Generator) -> Excerpts:
    """By a sensor of any calibration, range, filter, noise and resolution."""
    count = len(excerpts)
    gains = random.uniform(1 - _GAIN_ERROR, 1 + _GAIN_ERROR, (count, 1, 3)).astype(np.float32)
    offsets = random.normal(0, _OFFSET_G, (count, 1, 3)).astype(np.float32)
    ranges, steps = (
        random.choice(np.array(each, np.float32), (count, 1, 1)) for each in (_RANGES_G, _STEPS_G)
    )
    clipped = (excerpts * gains + offsets).clip(-ranges, ranges)
    sampled = np.where(
        _each(clipped, (0, 1), random) < _UNFILTERED_SHARE,
        clipped[:, ::OVERSAMPLING],
        resample_poly(clipped, 1, OVERSAMPLING, axis=1, padtype="edge"),
    )
    noise = random.standard_normal(sampled.shape, np.float32) * _each(sampled, (0, _NOISE_G), random)
    return np.asarray(np.rint((sampled + noise) / steps) * steps, dtype=np.float32)


def _each(excerpts: Excerpts, limits: tuple[float, float], random: np.random.Generator) -> Excerpts:
    """A number for each excerpt."""
    return random.uniform(*limits, (len(excerpts), 1, 1)).astype(np.float32)
