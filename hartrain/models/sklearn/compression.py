"""Making a fitted classifier fit an amount of flash or time."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.cluster import KMeans
from sklearn.neighbors import KNeighborsClassifier

from codegen.errors import InputError
from hartrain.models.sklearn.affine import Floats
from hartrain.models.sklearn.reduced_set import ReducedSvc


@dataclass(frozen=True)
class Budget:
    """For the classifier alone, on a Cortex-M4. Zero sets no limit."""

    flash_bytes: int = 0
    instructions: int = 0  # for one decision

    def allows(self, fixed: tuple[float, float], each: tuple[float, float]) -> float:
        """How many parts fit, given the bytes and instructions of the rest and of each part."""
        limits = zip((self.flash_bytes, self.instructions), fixed, each, strict=True)
        return min(((limit - rest) // part for limit, rest, part in limits if limit and part), default=np.inf)


def size_of(classifier: Any) -> tuple[int, str]:
    """How many parts it has, and what they are."""
    if getattr(classifier, "kernel", "linear") != "linear":
        return classifier.support_vectors_.shape[0], "support vectors"
    if isinstance(classifier, KNeighborsClassifier):
        return int(classifier.n_samples_fit_), "stored examples"
    if trees := _trees(classifier):
        return sum(int(tree.get_n_leaves()) for tree in trees), "leaves"
    layers = classifier.coefs_ if hasattr(classifier, "coefs_") else [classifier.coef_]
    return sum(int(np.prod(layer.shape)) for layer in layers), "weights"


def compress_to_budget(
    classifier: Any, values: Floats, labels: NDArray[Any], budget: Budget, seed: int
) -> Any:
    """The classifier itself if it fits, or else a smaller one, fitted to these rows."""
    (size, parts), features, classes = size_of(classifier), values.shape[1], len(classifier.classes_)
    fixed, each = _costs(classifier, features, classes)
    allowed = budget.allows(fixed, each)
    if size <= allowed:
        return classifier
    if len(np.unique(labels)) < classes:
        raise InputError("to refit the classifier within its budget, every class must be among the examples")
    trees = len(_trees(classifier))
    smallest = size if parts == "weights" else 2 * trees or classes
    if allowed < smallest:
        flash, time = (rest + part * smallest for rest, part in zip(fixed, each, strict=True))
        raise InputError(
            f"{type(classifier).__name__} cannot be cut down to its budget: it needs about {flash:,.0f} B of "
            f"flash and {time:,.0f} instructions. Raise the budget, or use fewer features, units or trees"
        )
    if trees:
        pruned = clone(classifier).set_params(max_leaf_nodes=int(allowed) // trees, random_state=seed)
        return with_majority_leaves(pruned.fit(values, labels))
    if isinstance(classifier, KNeighborsClassifier):
        return _condensed(classifier, values, labels, int(allowed) // classes, seed)
    return ReducedSvc(classifier, int(allowed), seed).fit(values, labels)


def with_majority_leaves(classifier: Any) -> Any:
    """A forest in which each tree gives its whole vote to one class. Any other classifier stays as it is."""
    if not hasattr(classifier, "estimators_"):
        return classifier
    forest = copy.deepcopy(classifier)
    for member in forest.estimators_:
        shares = member.tree_.value
        shares[:] = np.eye(shares.shape[2])[shares.argmax(axis=2)]
    return forest


def _costs(classifier: Any, features: int, classes: int) -> tuple[tuple[float, float], tuple[float, float]]:
    """Bytes and instructions: of what is always there, and of each part. Measured, and rounded up."""
    scaling, outputs = (36 * features, 12 * features), 1 if classes == 2 else classes
    if trees := _trees(classifier):
        depth = sum(tree.get_depth() for tree in trees)
        return (150 + 8 * features + 20 * len(trees), 5 * depth + 10 * (classes + len(trees))), (16, 0)
    if isinstance(classifier, KNeighborsClassifier):
        fixed = scaling[0] + 400 + 12 * features, scaling[1] + 100 * classifier.n_neighbors
        return fixed, (2 * features + 1, 2 * features + 8)
    if getattr(classifier, "kernel", "linear") == "linear":
        return (scaling[0] + 300, scaling[1] + 100), (2.5, 4.5)
    fixed = scaling[0] + 600 + 12 * features + 20 * outputs, scaling[1] + 50 + 10 * outputs
    kernel = 2 * features + 12 if classifier.kernel == "rbf" else 3 * features + 15 + 4 * classifier.degree
    return fixed, (2 * (features + outputs), kernel + 4 * outputs)


def _trees(classifier: Any) -> list[Any]:
    return list(getattr(classifier, "estimators_", [classifier] if hasattr(classifier, "tree_") else []))


def _condensed(model: Any, values: Floats, labels: NDArray[Any], each: int, seed: int) -> Any:
    """Each class keeps the centres of its clusters. One stands for many examples, so the nearest decides."""
    kept = {}
    for label in np.unique(labels):
        rows = np.unique(values[labels == label], axis=0)
        kept[label] = KMeans(min(each, len(rows)), n_init=1, random_state=seed).fit(rows).cluster_centers_
    kept_labels = np.repeat(list(kept), [len(centres) for centres in kept.values()])
    return clone(model).set_params(n_neighbors=1).fit(np.vstack(list(kept.values())), kept_labels)
