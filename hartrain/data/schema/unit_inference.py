"""Units from the numbers themselves: the size of gravity, and how fast its direction turns."""

from __future__ import annotations

import math

import numpy as np

from hartrain.data.channels import STANDARD_GRAVITY
from hartrain.data.recording import Floats

STEADY_S = 2.0
FASTEST_RAD_S = 40  # gyroscopes end at about 2000 deg/s


def _block_means(values: Floats, size: int) -> Floats:
    size = max(1, min(size, len(values)))
    means: Floats = values[: len(values) // size * size].reshape(-1, size, *values.shape[1:]).mean(axis=1)
    return means


def gravity_size(vectors: Floats, rate_hz: float) -> float:
    """The usual length of samples x 3 accelerations, or 0 if no steady pull is behind it."""
    vectors = vectors[np.abs(vectors).sum(axis=1) > 0]  # a sleeping sensor writes zeros
    if not len(vectors):
        return 0.0
    size = float(np.median(np.linalg.norm(vectors, axis=1)))
    steady = np.median(np.linalg.norm(_block_means(vectors, round(STEADY_S * rate_hz)), axis=1))
    return size if steady >= 0.5 * size else 0.0


def size_along(vectors: Floats, rate_hz: float, gravity: Floats, gravity_hz: float) -> float:
    """How hard accelerations pull along the gravity recorded beside them, or 0 if they do not follow it."""
    time = np.arange(len(vectors)) / rate_hz
    rows = np.flatnonzero(np.isfinite(vectors).all(axis=1) & (time * gravity_hz < len(gravity)))
    known = np.flatnonzero(np.isfinite(gravity).all(axis=1))
    if not len(rows) or not len(known):
        return 0.0
    down = np.column_stack([np.interp(time[rows], known / gravity_hz, axis) for axis in gravity[known].T])
    pull, down = (_block_means(each, round(rate_hz)) for each in (vectors[rows], down))
    along = abs(np.median((pull * down).sum(axis=1) / (np.linalg.norm(down, axis=1) + 1e-12)))
    return float(along) if along > 0.85 * np.median(np.linalg.norm(pull, axis=1)) else 0.0


def is_one_g(size: float) -> bool:
    return 0.7 <= size <= 2


def acceleration_unit(size: float, is_whole: bool) -> str | None:
    """The unit in which gravity has this size. Whole numbers may be a sensor's counts."""
    if is_one_g(size):
        return "g"
    if is_one_g(size / STANDARD_GRAVITY):
        return "m/s2"
    if 900 <= size <= 1150:
        return "mg"
    counts = 2 ** round(math.log2(size)) if size > 50 else 0
    return f"1/{counts}g" if is_whole and 64 <= counts <= 16384 and abs(size / counts - 1) < 0.12 else None


def rotation_unit(gyro: Floats, acceleration: Floats | None, rate_hz: float) -> str | None:
    """Gravity turns against the sensor's rotation, so their ratio tells radians from degrees."""
    size = max(1, round(rate_hz / 4))
    if acceleration is not None and len(gyro) >= 12 * size:
        down = _block_means(acceleration, size)
        down /= np.linalg.norm(down, axis=1, keepdims=True) + 1e-12
        seen = (down[2:] - down[:-2]).ravel() * rate_hz / size / 2
        expected = np.cross(down, _block_means(gyro, size))[1:-1].ravel()
        if seen @ expected > 0.4 * np.linalg.norm(seen) * np.linalg.norm(expected) > 0:
            ratio = float(seen @ expected / (expected @ expected))
            if 0.25 < ratio < 2 or 0.25 < math.degrees(ratio) < 2:
                return "rad/s" if ratio > 0.25 else "deg/s"
    return "deg/s" if np.abs(gyro).max() > FASTEST_RAD_S else None


def pressure_unit(values: Floats) -> str | None:
    """Air pressure is between 300 and 1100 hPa wherever people are."""
    usual = float(np.median(values))
    return next(
        (unit for unit, hpa in (("hpa", 1), ("kpa", 10), ("pa", 0.01)) if 300 <= usual * hpa <= 1100), None
    )
