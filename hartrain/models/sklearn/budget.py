"""What a budget does to a converted estimator: the families that can shrink do, and the rest are measured."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.linear_model._base import LinearClassifierMixin
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC, NuSVC
from sklearn.tree import DecisionTreeClassifier

from codegen.emitter import emit_library
from codegen.errors import InputError
from codegen.ir.graph import Graph
from codegen.verification import Unavailable, measure
from hartrain._support.progress import log
from hartrain.models.sklearn.affine import Floats
from hartrain.models.sklearn.compression import Budget, compress_to_budget, size_of, with_majority_leaves
from hartrain.models.sklearn.steps import members, steps_of
from hartrain.models.sklearn.trees import trees_of

_FORESTS = RandomForestClassifier | ExtraTreesClassifier
_ESTIMATED = (
    SVC
    | NuSVC
    | KNeighborsClassifier
    | DecisionTreeClassifier
    | _FORESTS
    | MLPClassifier
    | LinearClassifierMixin
)
_INSTRUCTIONS_A_VOTE = 6


def fitted_to(
    budget: Budget, classifier: Any, values: Floats, labels: NDArray[Any], majority_vote: bool
) -> Any:
    """The classifier itself, unless the budget or a vote by majority changes it."""
    if not isinstance(classifier, _ESTIMATED):
        return classifier
    mixed = [tree.leaves[tree.leaves.max(axis=1) < tree.leaves.sum(axis=1)] for tree in trees_of(classifier)]
    if not (isinstance(classifier, _FORESTS) and any(map(len, mixed))):
        return compress_to_budget(classifier, values, labels, budget, seed=0)
    voting = with_majority_leaves(classifier)
    smaller = compress_to_budget(voting, values, labels, budget, seed=0)
    if majority_vote or smaller is not voting:
        return smaller
    # Mixed leaves need a table of votes on top.
    classes = len(classifier.classes_)
    extra = classes * sum(map(len, mixed)), _INSTRUCTIONS_A_VOTE * classes * len(mixed)
    left = (limit and max(limit - more, 1) for limit, more in zip(vars(budget).values(), extra, strict=True))
    with suppress(InputError):
        if compress_to_budget(voting, values, labels, Budget(*left), seed=0) is voting:
            return classifier
    return voting


def require_within(budget: Budget, graph: Graph, estimator: Any, probabilities: bool) -> None:
    """Measures, on an emulated Cortex-M4, what `fitted_to` has no estimate for."""
    if budget == Budget() or (isinstance(estimator, _ESTIMATED) and not probabilities):
        return
    try:
        costs = measure(emit_library(graph), "cortex-m4")
    except Unavailable as error:
        log.warning("the budget was not checked: %s", error)
        return
    if 0 < budget.flash_bytes < costs.flash_bytes or 0 < budget.instructions < costs.worst:
        raise InputError(
            f"{type(estimator).__name__} cannot be cut down to its budget: it needs {costs.flash_bytes:,} B "
            f"of flash and {costs.worst:,} instructions. Raise the budget, or fit a smaller one"
        )


def size(estimator: Any) -> tuple[int, str]:
    """How many parts it has, and what they are."""
    if inside := [size(steps_of(member)[-1]) for member in members(estimator)]:
        return sum(count for count, _ in inside), inside[0][1]
    if trees := trees_of(estimator):
        return sum(len(tree.leaves) for tree in trees), "leaves"
    if (
        not hasattr(estimator, "coef_")
        and (means := getattr(estimator, "theta_", getattr(estimator, "means_", None))) is not None
    ):
        return int(np.size(means)), "means"
    return size_of(estimator)
