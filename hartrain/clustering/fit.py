"""From the features of windows to a cluster for each. No label comes in here."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from codegen.operators.base import Array
from hartrain.clustering.embedding import embed
from hartrain.clustering.methods import partition
from hartrain.clustering.settings import ClusterSettings
from hartrain.data.recording import Floats
from hartrain.models.hmm import viterbi


@dataclass(frozen=True, eq=False)
class Clusters:
    """Numbered from 0, the largest first."""

    labels: Array  # of each window
    unsmoothed: Array  # in a numbering of its own
    examples: list[int]  # of each cluster, the steady window nearest to its median

    def __len__(self) -> int:
        return len(self.examples)


def find_clusters(values: Floats, piece: Array, settings: ClusterSettings) -> Clusters:
    """`values` has a row a window, in order of time within each `piece`."""
    # One thread, since sums would otherwise depend on the machine.
    with threadpool_limits(1):
        points, is_steady = embed(values, piece, settings)
        found = partition(points[is_steady], settings.method, settings.clusters, settings.seed)
    distances = found.distances(points)
    labels = unsmoothed = distances.argmin(axis=1)
    if settings.bout_s and len(found) > 1:
        spread = max(found.spread(points[is_steady]), 1e-9)
        labels = _smoothed(
            -distances / (2 * spread) * settings.hop_s, piece, settings.hop_s / settings.bout_s
        )
    by_size = np.argsort(-np.bincount(labels, minlength=len(found)), kind="stable")
    labels = np.argsort(by_size)[labels]
    examples = [_typical(points, labels == label, is_steady) for label in range(labels.max() + 1)]
    return Clusters(labels, unsmoothed, examples)


def _typical(points: Floats, is_member: NDArray[np.bool_], is_steady: NDArray[np.bool_]) -> int:
    rows = np.flatnonzero(is_member & is_steady if is_steady[is_member].any() else is_member)
    return int(rows[np.abs(points[rows] - np.median(points[rows], axis=0)).sum(axis=1).argmin()])


def _smoothed(log_likelihoods: Floats, piece: Array, leaving: float) -> Array:
    count = log_likelihoods.shape[1]
    transitions = np.full((count, count), min(leaving / (count - 1), 1 / count))
    np.fill_diagonal(transitions, 1 - transitions[0, 1:].sum())
    pieces = np.split(log_likelihoods, np.flatnonzero(np.diff(piece)) + 1)
    return np.concatenate([viterbi(rows, transitions) for rows in pieces])
