"""Trees, forests and boosting. Scaling is folded into the thresholds, which compare the features' counts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.dummy import DummyClassifier, DummyRegressor

from codegen.builder import Signal
from codegen.errors import InputError
from codegen.operators._trees import Split
from codegen.operators.base import Array
from codegen.operators.forest import Forest
from codegen.operators.tree_sum import TreeSum
from codegen.ranges import Range
from hartrain.features.curves import tabulated
from hartrain.features.probability import fixed_point, softmax
from hartrain.models.sklearn.affine import HEADROOM, WORD, Floats, Inputs
from hartrain.models.sklearn.decision import Decision, against_zero

_FULL_VOTE = 255
_PROJECTED = Range(-(1 << 24), 1 << 24)
_BEYOND_ANY_COUNT = 2.0**63  # a split between missing values and all others has an infinite threshold
_SUM_ERROR = 2e-4  # from rounded leaves: of a logit, or as a share of what a regression can span

Row = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Tree:
    """Arrays over the nodes. Children come after their parent."""

    feature: Array  # negative at a leaf
    boundary: Floats  # values up to this go below
    below: Array
    above: Array
    values: Floats  # a row a node
    splits_at_examples: bool = False  # so that many values equal a boundary

    @classmethod
    def of(cls, estimator: Any) -> Tree:
        tree = estimator.tree_
        values = tree.value.reshape(tree.node_count, -1)
        return cls(
            tree.feature, _float32_boundary(tree.threshold), tree.children_left, tree.children_right, values
        )

    @classmethod
    def of_histograms(cls, predictor: Any) -> Tree:
        nodes = predictor.nodes
        if nodes["is_categorical"].any():
            raise InputError("categorical features are not supported")
        feature = np.where(nodes["is_leaf"], -1, nodes["feature_idx"])
        return cls(
            feature, nodes["num_threshold"], nodes["left"], nodes["right"], nodes["value"][:, None], True
        )

    @property
    def leaves(self) -> Floats:
        return self.values[self.feature < 0]


def trees_of(model: Any) -> list[Tree]:
    """None for an estimator of another family. A boosted model's are in order of round, and then of class."""
    if hasattr(model, "_predictors"):
        return [Tree.of_histograms(predictor) for stage in model._predictors for predictor in stage]
    estimators = np.ravel(np.array(getattr(model, "estimators_", [model]), dtype=object))
    trees = [Tree.of(member) for member in estimators if hasattr(member, "tree_")]
    for index, columns in enumerate(getattr(model, "estimators_features_", ())):
        if len(columns) < model.n_features_in_:
            feature = trees[index].feature
            trees[index] = replace(
                trees[index], feature=np.where(feature < 0, -1, columns[feature.clip(min=0)])
            )
    return trees


def lower_trees(model: Any, inputs: Inputs) -> Decision:
    trees = [replace(t, values=t.values / t.values.sum(axis=1, keepdims=True)) for t in trees_of(model)]
    classes, are_pure = len(model.classes_), all((tree.leaves.max(axis=1) == 1).all() for tree in trees)
    full = 1 if are_pure else _FULL_VOTE
    shares = [np.rint(tree.values * full) for tree in trees]

    def probabilities() -> Signal:
        vector, listed, rows = _listed(trees, shares, inputs)
        op = TreeSum.model_validate({"trees": listed, "leaves": rows, "offsets": [0] * classes})
        return vector.builder.apply(op, vector, scale=1 / (full * len(trees)))

    votes = shares if len(trees) > 1 else [np.eye(classes)[trees[0].values.argmax(axis=1)]]
    vector, listed, rows = _listed(trees, votes, inputs)
    op = Forest.model_validate({"trees": listed, "votes": rows})
    return Decision(vector.builder.apply(op, vector), probabilities=probabilities)


def lower_regression_trees(model: Any, inputs: Inputs) -> Signal:
    trees = trees_of(model)
    trees = [replace(tree, values=tree.values / len(trees)) for tree in trees]
    return _summed(trees, np.zeros(model.n_outputs_), inputs)


def lower_boosted_regressor(model: Any, inputs: Inputs) -> Signal:
    return _summed(*_boosted(model), inputs)


def lower_boosted_classifier(model: Any, inputs: Inputs) -> Decision:
    sums = _summed(*_boosted(model), inputs, unit=1)
    if model.loss != "exponential":
        return Decision.from_logits(sums)
    logits = against_zero(sums[0].with_scale(2 * sums.scale))
    return replace(Decision.from_scores(sums), probabilities=lambda: softmax(logits))


def lower_isolation_forest(forest: Any, inputs: Inputs) -> Decision:
    """A row's score is -2 to the power of minus its mean depth, over that of a random tree."""
    trees, usual = [], len(forest.estimators_) * float(_mean_path(np.array(forest.max_samples_))) or 1.0
    for tree, member in zip(trees_of(forest), forest.estimators_, strict=True):
        depths = member.tree_.compute_node_depths() - 1 + _mean_path(member.tree_.n_node_samples)
        trees.append(replace(tree, values=depths[:, None] / usual))
    depth = _summed(trees, np.zeros(1), inputs, unit=1 / 8)[0]
    score = tabulated(fixed_point(depth, 12), lambda x: -(2.0**-x), 2.0**-15, 2e-4)
    decision = Decision.from_margin(score - score.counts(forest.offset_))
    return replace(decision, label=depth >= depth.counts(-math.log2(-forest.offset_)), normality=score)


def _mean_path(examples: NDArray[Any]) -> Floats:
    """Of a failed search in a binary tree of that many examples."""
    n = np.maximum(examples, 2.0)
    depth = 2 * (np.log(n - 1) + np.euler_gamma) - 2 * (n - 1) / n
    return np.asarray(np.where(examples <= 2, examples - 1.0, depth))


def _boosted(model: Any) -> tuple[list[Tree], Floats]:
    """The trees, and the scores that they start from."""
    if hasattr(model, "_predictors"):
        return trees_of(model), np.ravel(model._baseline_prediction)
    if model.init_ != "zero" and not isinstance(model.init_, DummyClassifier | DummyRegressor):
        raise InputError(f"init={model.init!r} is not supported; leave it out")
    start = model._raw_predict_init(np.zeros((1, model.n_features_in_), dtype=np.float32))[0]
    return [replace(tree, values=tree.values * model.learning_rate) for tree in trees_of(model)], start


def _summed(trees: Sequence[Tree], start: Floats, inputs: Inputs, unit: float = 0) -> Signal:
    """Leaves get the fewest bits that keep the sum precise, as small numbers make for short instructions."""
    floors, spans = zip(*((t.leaves.min(axis=0), np.ptp(t.leaves, axis=0)) for t in trees), strict=True)
    unit = unit or float(np.sum(spans, axis=0).clip(min=1e-30).min()) / 8
    wanted = math.sqrt(len(trees) / 12) / (_SUM_ERROR * unit)
    gain = 2.0 ** math.floor(math.log2(min(2 * wanted, WORD / max(np.max(spans), 1e-30))))
    if not np.max(spans):
        gain = 2.0**20 / max(np.abs(floors).max(), np.abs(start).max(), 1e-30)
    start = start + np.reshape(floors, (-1, len(start))).sum(axis=0)
    counts = [np.rint((tree.values - floor) * gain) for tree, floor in zip(trees, floors, strict=True)]
    vector, listed, rows = _listed(trees, counts, inputs)
    offsets = np.rint(start * gain).astype(np.int64)
    is_near = np.abs(offsets).max() < 1 << 30
    op = TreeSum.model_validate({"trees": listed, "leaves": rows, "offsets": (offsets * is_near).tolist()})
    sums = vector.builder.apply(op, vector, scale=1 / gain)
    return sums if is_near else sums + vector.builder.constant(offsets.tolist())


def _listed(
    trees: Sequence[Tree], counts: Sequence[Floats], inputs: Inputs
) -> tuple[Signal, list[list[Any]], list[Row]]:
    """The vector that the trees read, their nodes as the operators list them, and their leaves' rows."""
    used = sorted({int(feature) for tree in trees for feature in tree.feature if feature >= 0}) or [0]
    vector, limits, slopes, starts, are_rounded = _compared_values(inputs.only(used))
    rows: dict[Row, int] = {}
    listed = []
    for tree, leaves in zip(trees, counts, strict=True):
        columns = np.searchsorted(used, tree.feature)
        thresholds = (tree.boundary - starts[columns]) / slopes[columns]
        if tree.splits_at_examples:
            thresholds += np.where(are_rounded[columns], 0.5, 1e-6)
        thresholds = np.floor(thresholds).clip(-_BEYOND_ANY_COUNT, _BEYOND_ANY_COUNT)
        splits = [(column, int(limit)) for column, limit in zip(columns.tolist(), thresholds, strict=True)]
        nodes = _simplified(tree, splits, [tuple(row) for row in leaves.astype(np.int64).tolist()], limits)
        listed.append([rows.setdefault(node[0], len(rows)) if len(node) == 1 else node for node in nodes])
    return vector, listed, list(rows)


def _compared_values(inputs: Inputs) -> tuple[Signal, list[Range], Floats, Floats, NDArray[np.bool_]]:
    """A vector, and of each element its range, the line that gives what the trees were trained on, and
    whether rounding moves the examples."""
    if inputs.sources is not None:
        features, counts = [inputs.features[i] for i in inputs.sources], inputs.counts[:, inputs.sources]
        vector, ranges = features[0].builder.pack(features), [feature.range for feature in features]
        are_rounded = np.asarray((np.abs(counts - np.rint(counts)) > 1e-6).any(axis=0))
        return vector, ranges, inputs.matrix.max(axis=1), inputs.offset, are_rounded
    length = len(inputs.offset)
    gain = 2.0 ** math.floor(math.log2((1 << 18) / (HEADROOM * max(np.abs(inputs.examples).max(), 1e-12))))
    vector = inputs.on_grid(gain, np.zeros(length), _PROJECTED)
    return vector, [vector.range] * length, np.full(length, 1 / gain), np.zeros(length), np.ones(length, bool)


def _float32_boundary(thresholds: Floats) -> Floats:
    """scikit-learn rounds a value to 32-bit float before it compares: this is where its answer changes."""
    below = thresholds.astype(np.float32)
    below = np.where(below > thresholds, np.nextafter(below, np.float32(-np.inf)), below)
    return np.asarray((below.astype(np.float64) + np.nextafter(below, np.float32(np.inf))) / 2)


def _simplified(tree: Tree, splits: list[Split], leaves: list[Row], limits: list[Range]) -> list[Any]:
    """The nodes in the operator's order, less the splits that decide nothing. A leaf is `(row,)`."""
    subtrees: dict[int, list[Any]] = {}
    for node in reversed(range(len(splits))):
        if tree.feature[node] < 0:
            subtrees[node] = [(leaves[node],)]
            continue
        (column, threshold), low, high = (
            splits[node],
            subtrees.pop(tree.below[node]),
            subtrees.pop(tree.above[node]),
        )
        if low == high or threshold >= limits[column].high:
            subtrees[node] = low
        else:
            subtrees[node] = high if threshold < limits[column].low else [splits[node], *low, *high]
    return subtrees[0]
