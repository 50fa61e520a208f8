"""Forward selection: prune what is correlated, shortlist the best alone, then add one at a time."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hartrain._support.progress import track
from hartrain.data.recording import Floats
from hartrain.selection.ranking import without_collinear

CORRELATED = 0.98


def uncorrelated(values: Floats) -> list[int]:
    """The columns that vary, less each that correlates with an earlier one that was kept."""
    return without_collinear(np.flatnonzero(np.ptp(values, axis=0)).tolist(), values, CORRELATED)


def select_forward(
    values: Floats, score: Callable[[list[int]], float], shortlist: int = 20, most: int = 10
) -> dict[int, float]:
    """Columns in the order of choice, each with the score so far, up to the best score. Ties go first."""
    alone = {column: score([column]) for column in track(uncorrelated(values), "Scoring features alone")}
    left = sorted(alone, key=lambda column: -alone[column])[:shortlist]
    chosen: dict[int, float] = {}
    for _ in track(range(min(most, len(left))), "Adding features"):
        scores = [score([*chosen, column]) if chosen else alone[column] for column in left]
        chosen[left.pop(int(np.argmax(scores)))] = max(scores)
    best = int(np.argmax(list(chosen.values()))) if chosen else 0
    return dict(list(chosen.items())[: best + 1])
