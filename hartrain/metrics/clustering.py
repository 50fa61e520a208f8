"""How well clusters match the labels, where there are any."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score

from codegen.operators.base import Array


@dataclass(frozen=True, eq=False)
class Agreement:
    ari: float
    hungarian_accuracy: float  # under the best pairing of one cluster with one class
    counts: Array  # classes x clusters

    def as_json(self) -> dict[str, float]:
        return {"ari": self.ari, "hungarian_accuracy": self.hungarian_accuracy}


def agreement(true: Array, clusters: Array) -> Agreement:
    """Over the windows whose class is not -1."""
    counts = np.zeros((true.max() + 1, clusters.max() + 1), dtype=np.int64)
    true, clusters = true[true >= 0], clusters[true >= 0]
    np.add.at(counts, (true, clusters), 1)
    paired = counts[linear_sum_assignment(counts, maximize=True)].sum()
    return Agreement(float(adjusted_rand_score(true, clusters)), float(paired / len(true)), counts)
