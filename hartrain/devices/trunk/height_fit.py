"""A half-sine step and a bounded drift, fitted to a window of altitude."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from codegen.builder import Signal
from codegen.operators.step_fit import FULL_STEP, LARGEST_SIZE, LARGEST_VALUE, StepFit
from hartrain.data.recording import Floats

# In points of the window. The longest is nearly a straight ramp across it.
_DURATIONS = (2, 4, 6, 9, 13, 18, 26, 40)
_LEAST_SHARE_SEEN = 0.3


def half_sine(time: Floats, middle: float, duration: float) -> Floats:
    """Rises from 0 to 1."""
    return np.asarray(0.5 + 0.5 * np.sin(np.pi * np.clip((time - middle) / duration, -0.5, 0.5)))


def step_shapes(length: int) -> Floats:
    """Steps x points: each duration at even spaces along the window, scaled to the part that is seen."""
    time, shapes = np.arange(length, dtype=np.float64), []
    for duration in _DURATIONS:
        spacing = max(1.5, duration / 5)
        for middle in (length - 1) / 2 + spacing * np.arange(-length, length + 1):
            shape = half_sine(time, middle, duration)
            if np.ptp(shape) >= _LEAST_SHARE_SEEN:
                shapes.append((shape - shape[0]) / np.ptp(shape))
    return np.array(shapes)


@dataclass(frozen=True)
class HeightFit:
    rise: Signal  # of the step within the window, without the drift
    speed: Signal  # of the step, at one point
    misfit: Signal  # root mean square


def fit_height(heights: Signal, point: int, period_s: float, max_drift_m_s: float) -> HeightFit:
    """`heights` is a vector with `period_s` between elements, and `point` is where the speed is wanted."""
    shapes = np.rint(FULL_STEP * step_shapes(heights.pending.value.vector())).astype(np.int64)
    relative = (heights - heights[point]).clamp(-LARGEST_VALUE, LARGEST_VALUE)
    op = StepFit(
        shapes=tuple(map(tuple, shapes.tolist())),
        max_drift=round(max_drift_m_s * period_s / heights.scale * FULL_STEP / 2),
    )
    fit = heights.builder.apply(op, relative).named("height_fit", "shape, size, drift and mean square error")
    rise = fit[1].clamp(-LARGEST_SIZE, LARGEST_SIZE).with_scale(heights.scale, "m")
    slopes = (shapes[:, point + 1] - shapes[:, point - 1]).tolist()
    slope = fit[0].clamp(0, len(shapes) - 1).lookup(slopes, 1 / (2 * FULL_STEP * period_s))
    return HeightFit(
        rise,
        (rise * slope).with_scale(rise.scale * slope.scale, "m/s"),
        fit[3].clamp(low=0).sqrt().with_scale(heights.scale, "m"),
    )
