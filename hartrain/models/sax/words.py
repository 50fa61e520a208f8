"""From a signal to symbols, and the distance between symbols."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from codegen.builder import Signal
from codegen.operators.sax_matcher import FULL
from hartrain.data.recording import Floats

_BREAKPOINT_BITS = 10


def breakpoints(symbols: int) -> Floats:
    """In deviations from the mean. They cut a normal distribution into equal shares."""
    return np.array([NormalDist().inv_cdf(cut / symbols) for cut in range(1, symbols)])


def segment_means(x: Signal, samples: int) -> Signal:
    """Piecewise aggregate approximation. The sum stands for the mean, so no bit is lost."""
    return x.block("sum", samples).with_scale(x.scale / samples)


def symbol_of(segment: Signal, mean: Signal, deviation: Signal, symbols: int) -> Signal:
    """How many breakpoints the segment has reached. They are scaled to it, which saves a division."""
    cuts = segment.builder.constant([round(cut * (1 << _BREAKPOINT_BITS)) for cut in breakpoints(symbols)])
    cuts = cuts.named("breakpoints")
    above_mean = ((segment - mean) << _BREAKPOINT_BITS).named("above_mean")
    return ((cuts * deviation.during(segment)).with_scale(above_mean.scale) <= above_mean).reduce("sum")


def distance_cells(symbols: int, segments: int, reach: float) -> tuple[tuple[int, ...], ...]:
    """MINDIST's table, squared, and scaled so that words `reach` apart in each segment are 255 apart.

    A last symbol, which only patterns use, is at no distance from any other.
    """
    cuts = breakpoints(symbols)
    floors, ceilings = np.r_[-np.inf, cuts], np.r_[cuts, np.inf]
    gaps = np.maximum(floors[:, None] - ceilings, 0)
    squares = np.rint(((gaps + gaps.T) * FULL / reach) ** 2 / segments)
    return tuple(map(tuple, np.pad(np.minimum(squares, FULL * FULL), (0, 1)).astype(int).tolist()))
