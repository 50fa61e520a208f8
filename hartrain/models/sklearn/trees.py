"""Decision trees and forests. Scaling is folded into the thresholds, which compare the features' counts."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from codegen.builder import Signal
from codegen.operators.forest import Forest, Split
from codegen.ranges import Range
from hartrain.models.sklearn.affine import HEADROOM, Floats, Inputs
from hartrain.models.sklearn.decision import Decision

_FULL_VOTE = 255
_PROJECTED = Range(-(1 << 24), 1 << 24)

Votes = tuple[int, ...]


def lower_trees(model: Any, inputs: Inputs) -> Decision:
    trees = [member.tree_ for member in getattr(model, "estimators_", [model])]
    used = sorted({int(feature) for tree in trees for feature in tree.feature if feature >= 0}) or [0]
    vector, limits, slopes, starts = _compared_values(inputs.only(used))
    shares = [tree.value[:, 0] / tree.value[:, 0].sum(axis=1, keepdims=True) for tree in trees]
    are_pure = all(
        (s[tree.feature < 0].max(axis=1) == 1).all() for s, tree in zip(shares, trees, strict=True)
    )
    rows: dict[Votes, int] = {}
    listed = []
    for tree, share in zip(trees, shares, strict=True):
        if are_pure or len(trees) == 1:
            votes = np.eye(share.shape[1], dtype=np.int64)[share.argmax(axis=1)]
        else:
            votes = np.rint(share * _FULL_VOTE).astype(np.int64)
        columns = np.searchsorted(used, tree.feature)
        thresholds = np.floor((_float32_boundary(tree.threshold) - starts[columns]) / slopes[columns])
        splits = [
            (int(column), int(threshold)) for column, threshold in zip(columns, thresholds, strict=True)
        ]
        nodes = _simplified(tree, splits, [tuple(row) for row in votes.tolist()], limits)
        listed.append([rows.setdefault(node[0], len(rows)) if len(node) == 1 else node for node in nodes])
    op = Forest.model_validate({"trees": listed, "votes": list(rows)})
    return Decision(vector.builder.apply(op, vector))


def _compared_values(inputs: Inputs) -> tuple[Signal, list[Range], Floats, Floats]:
    """A vector, the range of each element, and the line that gives what the trees were trained on."""
    if inputs.sources is not None:
        features = [inputs.features[source] for source in inputs.sources]
        vector = features[0].builder.pack(features)
        return vector, [feature.range for feature in features], inputs.matrix.max(axis=1), inputs.offset
    length = len(inputs.offset)
    gain = 2.0 ** math.floor(math.log2((1 << 18) / (HEADROOM * max(np.abs(inputs.examples).max(), 1e-12))))
    vector = inputs.on_grid(gain, np.zeros(length), _PROJECTED)
    return vector, [vector.range] * length, np.full(length, 1 / gain), np.zeros(length)


def _float32_boundary(thresholds: Floats) -> Floats:
    """scikit-learn rounds a value to 32-bit float before it compares: this is where its answer changes."""
    below = thresholds.astype(np.float32)
    below = np.where(below > thresholds, np.nextafter(below, np.float32(-np.inf)), below)
    return np.asarray((below.astype(np.float64) + np.nextafter(below, np.float32(np.inf))) / 2)


def _simplified(tree: Any, splits: list[Split], votes: list[Votes], limits: list[Range]) -> list[Any]:
    """The nodes in the operator's order, less the splits that decide nothing. A leaf is `(votes,)`."""
    below, above = tree.children_left, tree.children_right
    subtrees: dict[int, list[Any]] = {}
    for node in reversed(range(tree.node_count)):  # children come after their parent
        if below[node] < 0:
            subtrees[node] = [(votes[node],)]
            continue
        (column, threshold), low, high = splits[node], subtrees.pop(below[node]), subtrees.pop(above[node])
        if low == high or threshold >= limits[column].high:
            subtrees[node] = low
        else:
            subtrees[node] = high if threshold < limits[column].low else [splits[node], *low, *high]
    return subtrees[0]
