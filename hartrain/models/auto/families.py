"""The classifiers that the search tries, each as large as its room allows."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from codegen.operators.base import Array
from hartrain.data.recording import Floats
from hartrain.models.auto.budget import Size

Family = Literal["logistic", "mlp", "forest", "logistic+forest", "mlp+forest"]

_HIDDEN_UNITS = 32, 24, 16, 8
_LEAVES = 4000, 2800, 2000, 1400, 1000, 800, 640, 520, 400, 300, 200, 140, 100, 60  # in all the trees
_VOTES = 4  # that a leaf shares out, so that many leaves have the same row of the table


@dataclass(frozen=True)
class Member:
    """One classifier. A family with several averages their probabilities."""

    kind: str
    parts: int = 0  # hidden units, or leaves

    def __str__(self) -> str:
        sizes = {
            "mlp": f"an MLP of {self.parts} units",
            "forest": f"{self._trees} extra trees of {self.parts:,} leaves",
        }
        return sizes.get(self.kind, "logistic regression")

    @property
    def _trees(self) -> int:
        return round(0.6 * math.sqrt(self.parts))

    def size(self, features: int, classes: int) -> Size:
        if self.kind == "forest":
            rows = min(self.parts, classes * (classes + 9))
            walk = self._trees * (14 * np.log2(self.parts / self._trees) + 7 * classes + 20)
            return Size(300 + 8 * features, 8 * self.parts + rows * classes, 2 * features + 4 * classes, walk)
        layers = [(features, self.parts), (self.parts, classes)] if self.parts else [(features, classes)]
        weights, results = sum(a * b for a, b in layers), sum(b for _, b in layers)
        work = 4 * weights + 25 * results + 8 * features + 90 * classes
        return Size(500 + 22 * features, 2 * weights + 4 * results + 160, 2 * features + 4 * results, work)

    def fit(self, values: Floats, labels: Array, seed: int) -> Any:
        if self.kind == "logistic":
            return make_pipeline(StandardScaler(), LogisticRegression(C=0.1, max_iter=60)).fit(values, labels)
        if self.kind == "mlp":
            network = MLPClassifier((self.parts,), solver="lbfgs", alpha=5, max_iter=80, random_state=seed)
            return make_pipeline(StandardScaler(), network).fit(values, labels)
        leaves = self.parts // self._trees
        forest = ExtraTreesClassifier(self._trees, max_leaf_nodes=leaves, max_features=0.3, random_state=seed)
        for tree in forest.fit(values, labels).estimators_:
            shares = tree.tree_.value[:, 0]
            votes = np.rint(shares * _VOTES)
            votes[np.arange(len(votes)), shares.argmax(axis=1)] += ~votes.any(axis=1)
            shares[:] = votes / votes.sum(axis=1, keepdims=True)
        return forest


def largest(family: Family, fits: Callable[[Sequence[Member]], bool]) -> tuple[Member, ...]:
    """The family's members, as large as `fits` allows; none if even the smallest are too large."""
    first, *_ = kinds = family.split("+")
    heads = [Member(first, units) for units in _HIDDEN_UNITS] if first == "mlp" else [Member(first)]
    options: list[tuple[Member, ...]]
    if "forest" not in kinds:
        options = [(head,) for head in heads]
    else:
        heads = heads[:1] * (first != "forest")
        options = [(*heads, Member("forest", leaves)) for leaves in _LEAVES]
    return next(filter(fits, options), ())
