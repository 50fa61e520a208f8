"""What another wearer or another device would have recorded. Arrays are excerpts x samples x axes, in g."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import resample_poly
from scipy.spatial.transform import Rotation

Excerpts = NDArray[np.float32]

OVERSAMPLING = 2  # of the falls that are varied, so that they are clipped before they are filtered
_RANGES_G, _RANGE_SHARES = (2, 4, 16), (0.3, 0.3, 0.4)
_NOISE_G = 0.012  # at most


def varied_falls(falls: Excerpts, rate_hz: float, random: np.random.Generator) -> Excerpts:
    """Each fall turned on the wrist, softer or harder, slower or faster, on a sensor of any range.

    The falls come oversampled, and their middle stays within a quarter of a second of the impact.
    """
    count, length, _ = falls.shape
    speed, shift = random.uniform(0.85, 1.15, (count, 1)), random.uniform(-0.5, 0.5, (count, 1)) * rate_hz
    places = np.clip((np.arange(length) - length / 2) * speed + length / 2 + shift, 0, length - 1.001)
    rows, left = np.arange(count)[:, np.newaxis], places.astype(np.intp)
    falls = falls[rows, left] + (places - left)[..., np.newaxis] * (falls[rows, left + 1] - falls[rows, left])
    posture = uniform_filter1d(falls, round(OVERSAMPLING * rate_hz), axis=1)
    falls = _turned(posture + (falls - posture) * random.uniform(0.75, 1.15, (count, 1, 1)), random)
    falls = falls * random.uniform(0.95, 1.05, (count, 1, 3)) + random.normal(0, 0.03, (count, 1, 3))
    ranges = random.choice(_RANGES_G, (count, 1, 1), p=_RANGE_SHARES)
    falls = falls.clip(-ranges, ranges)
    # Some devices sample without a filter.
    filtered = resample_poly(falls, 1, OVERSAMPLING, axis=1, padtype="edge")
    return _noisy(np.where(random.random((count, 1, 1)) < 0.2, falls[:, ::OVERSAMPLING], filtered), random)


def varied_impacts(impacts: Excerpts, random: np.random.Generator) -> Excerpts:
    """Each impact turned on the wrist, with its peaks raised.

    Days of ordinary life often come from sensors that clip at 2 g, and acted falls from ones that do not.
    Left so, a detector learns that whatever passes 2 g is a fall.
    """
    excess = np.clip(np.linalg.norm(impacts, axis=2, keepdims=True) - 1.9, 0, 1)
    return _noisy(
        _turned(impacts * (1 + excess * random.uniform(0, 0.5, (len(impacts), 1, 1))), random), random
    )


def _turned(excerpts: Excerpts, random: np.random.Generator) -> Excerpts:
    turns = Rotation.from_quat(random.standard_normal((len(excerpts), 4))).as_matrix()
    return np.asarray(excerpts @ turns, dtype=np.float32)


def _noisy(excerpts: Excerpts, random: np.random.Generator) -> Excerpts:
    noise = random.standard_normal(excerpts.shape, np.float32) * random.uniform(
        0, _NOISE_G, (len(excerpts), 1, 1)
    )
    return np.asarray(excerpts + noise, dtype=np.float32)
