"""Terms on a grid: an output is read at a few points, and an input takes only some values."""

from __future__ import annotations

import numpy as np

from codegen.operators.base import Array
from codegen.operators.mamdani import Knots

_LEAST_PEAK = 0.5


def reaching(knots: Knots, grid: Array) -> Knots:
    """The term, widened if the grid would miss it, so that it is full at the nearest point."""
    a, b, c, d = knots
    rising = np.where(grid >= b, 1.0, (grid - a) / max(b - a, 1))
    falling = np.where(grid <= c, 1.0, (d - grid) / max(d - c, 1))
    if np.minimum(rising, falling).max() >= _LEAST_PEAK:
        return knots
    nearest = int(grid[np.abs(grid - (b + c) / 2).argmin()])
    return min(a, nearest), min(b, nearest), max(c, nearest), max(d, nearest)
