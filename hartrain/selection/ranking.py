"""Ranking features by a random forest or by ReliefF, and finding how many of the best to keep."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.stats import rankdata
from sklearn.ensemble import RandomForestClassifier

from codegen.operators.base import Array
from hartrain.data.recording import Floats

Fold = tuple[Array, Array]  # the rows to train on, and the rows to test on


def forest_importances(values: NDArray[Any], labels: Array, seed: int, trees: int = 60) -> Floats:
    """Each column's share of the fall in Gini impurity, with every class weighing the same."""
    forest = RandomForestClassifier(trees, min_samples_leaf=2, class_weight="balanced", random_state=seed)
    return np.asarray(forest.fit(values, labels).feature_importances_)


def relieff_weights(
    values: NDArray[Any], labels: Array, seed: int, neighbours: int = 10, probes: int = 500
) -> Floats:
    """How much more each column differs between near rows of two classes than between those of one."""
    spread = np.ptp(values, axis=0).astype(np.float64)
    scaled = (values - values.min(axis=0)) / np.where(spread > 0, spread, 1)
    members = {label: np.flatnonzero(labels == label) for label in np.unique(labels)}
    probed = np.random.default_rng(seed).permutation(len(values))[:probes]
    weights = np.zeros(values.shape[1])
    for row in probed:
        distances = cdist(scaled[row : row + 1], scaled, "cityblock")[0]
        strangers = len(values) - len(members[labels[row]])
        for label, rows in members.items():
            others = rows[rows != row]
            if len(others):
                nearest = others[np.argsort(distances[others], kind="stable")[:neighbours]]
                difference = np.abs(scaled[nearest] - scaled[row]).mean(axis=0)
                weights += -difference if label == labels[row] else difference * len(rows) / strangers
    return weights / len(probed)


def best_first(weights: Floats) -> list[int]:
    """Column indices. Of equal columns, the earlier comes first."""
    return [int(column) for column in np.argsort(-weights, kind="stable")]


def collinear_last(order: Sequence[int], values: NDArray[Any], likeness: float = 0.97) -> list[int]:
    """Moves back each column that orders the rows as a better one does, as variance and deviation do."""
    kept = without_collinear(order, rankdata(values, axis=0), likeness)
    return kept + [column for column in order if column not in kept]


def without_collinear(order: Sequence[int], values: Floats, likeness: float) -> list[int]:
    """These columns, less each that correlates by `likeness` or more with an earlier one that was kept."""
    centred = values - values.mean(axis=0)
    centred /= np.maximum(np.linalg.norm(centred, axis=0), np.finfo(float).tiny)
    alike = np.abs(centred.T @ centred) >= likeness
    kept: list[int] = []
    for column in order:
        if not alike[column, kept].any():
            kept.append(column)
    return kept


def subject_folds(labels: Array, subjects: NDArray[Any], folds: int) -> list[Fold]:
    """Folds that share no subject. Subjects are dealt so that the rarest class is spread over them.

    Where one subject holds all of a class, each class is cut into consecutive stretches instead.
    A fold that would leave a class out of training is dropped.
    """
    classes, codes = np.unique(labels, return_inverse=True)
    names, owners = np.unique(subjects, return_inverse=True)
    counts = np.zeros((len(names), len(classes)), dtype=np.int64)
    np.add.at(counts, (owners, codes), 1)
    if np.count_nonzero(counts, axis=0).min() > 1:
        turn = np.argsort(-counts[:, counts.sum(axis=0).argmin()], kind="stable")
        fold_of = (np.argsort(turn) % folds)[owners]
    else:
        fold_of = np.empty(len(labels), dtype=np.int64)
        for code, count in enumerate(counts.sum(axis=0)):
            fold_of[codes == code] = np.arange(count) * folds // count
    splits = [
        (np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold)) for fold in np.unique(fold_of)
    ]
    return [(train, test) for train, test in splits if len(np.unique(codes[train])) == len(classes)]


@dataclass(frozen=True)
class Sweep:
    columns: list[int]  # those to keep
    scores: dict[int, float]  # by the number of features


def sweep(
    order: Sequence[int],
    score: Callable[[list[int]], float],
    counts: Sequence[int] | None = None,
    tolerance: float = 0.002,
) -> Sweep:
    """Scores the best 1, 2, ... columns, and keeps the fewest within `tolerance` of the top score."""
    scores = {count: score(list(order[:count])) for count in counts or range(1, len(order) + 1)}
    kept = min(count for count, value in scores.items() if value >= max(scores.values()) - tolerance)
    return Sweep(list(order[:kept]), scores)
