"""`from_sklearn`: a model from a pipeline that was fitted elsewhere."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from codegen.builder import Builder, Signal
from codegen.errors import InputError
from codegen.ir.graph import Graph
from codegen.operators.base import Array
from codegen.operators.forest import Forest
from codegen.ranges import INT16, INT32, Range
from hartrain._support.progress import log
from hartrain.features.catalogue import build_feature
from hartrain.model import Model
from hartrain.models.sklearn.affine import HEADROOM, Floats
from hartrain.models.sklearn.compression import Budget, compress_to_budget, size_of, with_majority_leaves
from hartrain.models.sklearn.decision import Decision
from hartrain.models.sklearn.lowering import (
    float_labels,
    integer_labels,
    lower_pipeline,
    supported_steps,
    transformed,
)
from hartrain.models.sklearn.window_features import WindowFeatures, window_lag

_EXPECTED_AGREEMENT = 0.995
_ENOUGH_FOR_16_BITS = 0.999
_LEAST_COUNTS_A_DEVIATION = 256


@dataclass(frozen=True, eq=False)
class _Conversion:
    """A pipeline, and the signals that feed it."""

    pipeline: Any
    inputs: Sequence[Signal]
    examples: Floats

    def labels(self, values: Floats) -> Array:
        low, high, scales = zip(*((x.range.low, x.range.high, x.scale) for x in self.inputs), strict=True)
        counts = np.clip(np.rint(values / scales), low, high).astype(np.int64)
        return integer_labels(self.pipeline, self.inputs, self.examples, counts)


@dataclass(frozen=True, repr=False)
class ConvertedModel(Model):
    """A `Model` that still knows its pipeline. Its file is an ordinary model file."""

    _conversion: _Conversion = field(kw_only=True, compare=False)

    @property
    def agreement(self) -> float:
        """The share of the examples on which the integer model gives the original pipeline's label."""
        return float(self.details["agreement"])

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The integer model's labels, of the type that the pipeline was fitted with, for rows of features."""
        steps = supported_steps(self._conversion.pipeline)
        return np.asarray(steps[-1].classes_[self._conversion.labels(_rows_for(steps[0], X))])

    def __repr__(self) -> str:
        return f"<Model of a {self.details['classifier']}, agreeing on {self.agreement:.2%} of its examples>"


def from_sklearn(
    pipeline: Any,
    X: ArrayLike,
    y: ArrayLike | None = None,
    *,
    features: WindowFeatures | None = None,
    scores: bool = False,
    majority_vote: bool = False,
    compact: bool = False,
    flash_bytes: int = 0,
    instructions: int = 0,
) -> ConvertedModel:
    """Compiles a fitted pipeline or classifier. The rows `X`, usually those it was fitted on, set the ranges.

    With `features` the model takes sensor samples; without, it takes one input for each column of `X`.
    `scores` adds a score a class to the outputs. With `majority_vote` a forest's trees cast one vote each,
    which is smaller and faster than averaging their probabilities. With `compact`, trees are tables and not
    code: the same answers in about half the flash, but slower. `flash_bytes` and `instructions` are a
    budget for the classifier: one that passes it is refitted smaller, to `y` or else to its own answers.
    """
    steps = supported_steps(pipeline)
    values, classes = _rows_for(steps[0], X), steps[-1].classes_
    names = [str(name) for name in getattr(steps[0], "feature_names_in_", getattr(X, "columns", []))]
    expected = float_labels(pipeline, values)
    truth = expected if y is None else _indices(y, classes, len(values))
    with threadpool_limits(1):
        seen, budget = transformed(steps[:-1], values), Budget(flash_bytes, instructions)
        classifier = with_majority_leaves(steps[-1]) if majority_vote or budget != Budget() else steps[-1]
        classifier = compress_to_budget(classifier, seen, classes[truth], budget, seed=0)
        compiled = make_pipeline(*steps[:-1], classifier)
        if features is None:
            names = names if names and not names[0].isdigit() else [f"x{i}" for i in range(values.shape[1])]
            conversion, output, lag = _on_a_vector(compiled, names, values), "label", 0
        else:
            if len(features.names) != values.shape[1] or names not in ([], list(features.names)):
                raise InputError(f"X must have the features' columns, in order: {', '.join(features.names)}")
            span = features.span()
            inputs = [build_feature(name, span) for name in features.names]
            conversion, output, lag = _Conversion(compiled, inputs, values), "activity", window_lag(span)
        decision = lower_pipeline(compiled, conversion.inputs, values, output)
        answers = conversion.labels(values)
    builder = cast(Builder, decision.label.builder)
    _add_outputs(builder, decision, output, classes, lag, scores)
    size, parts = size_of(classifier)
    details: dict[str, Any] = {"classifier": type(steps[-1]).__name__, "parts": parts, "size": size}
    details |= {"original_size": size_of(steps[-1])[0], "agreement": float(np.mean(answers == expected))}
    if y is not None:
        details |= {
            "accuracy": float(np.mean(answers == truth)),
            "original_accuracy": float(np.mean(expected == truth)),
        }
    if classifier is steps[-1] and details["agreement"] < _EXPECTED_AGREEMENT:
        log.warning(
            "the integer model agrees with the pipeline on only %.1f%% of X. Standardise the features, "
            "or regularise the classifier more",
            100 * details["agreement"],
        )
    graph = builder.finish()
    graph = _with_compact_trees(graph) if compact else graph
    return ConvertedModel(graph, tuple(map(str, classes)), details=details, _conversion=conversion)


def _with_compact_trees(graph: Graph) -> Graph:
    if not any(isinstance(node.op, Forest) for node in graph.nodes):
        raise InputError("compact=True is only for a tree or a forest")
    nodes = (
        replace(node, op=node.op.model_copy(update={"compact": True}))
        if isinstance(node.op, Forest)
        else node
        for node in graph.nodes
    )
    return replace(graph, nodes=tuple(nodes))


def _add_outputs(
    builder: Builder, decision: Decision, name: str, classes: NDArray[Any], lag: int, scores: bool
) -> None:
    labels = [str(label) for label in classes]
    builder.output(name, decision.label, labels=labels, lag=lag)
    if classes.dtype.kind in "iuf" and not np.array_equal(classes, np.arange(len(classes))):
        numbers = decision.label.lookup([int(label) for label in classes])
        builder.output(f"{name}_number", numbers, "the class as the number that it was trained with", lag=lag)
    if scores:
        if decision.scores is None:
            raise InputError("a tree or a forest gives only its label, so scores=True is not for it")
        builder.output("scores", decision.scores, "the greatest wins", elements=labels, lag=lag)


def _on_a_vector(pipeline: Any, names: Sequence[str], values: Floats) -> _Conversion:
    """Inputs have 16 bits, unless 32 are needed to keep the pipeline's answers."""
    expected, best = float_labels(pipeline, values), (-1.0, _Conversion(pipeline, (), values))
    for wide in (False, True):
        builder = Builder(rate_hz=1)
        inputs = [builder.input(name, *_encoding(x, wide)) for name, x in zip(names, values.T, strict=True)]
        conversion = _Conversion(pipeline, inputs, values)
        agreement = float(np.mean(conversion.labels(values) == expected))
        if agreement >= _ENOUGH_FOR_16_BITS:
            return conversion
        if agreement > best[0] + (1 - _ENOUGH_FOR_16_BITS):
            best = agreement, conversion
    return best[1]


def _encoding(column: Floats, wide: bool) -> tuple[Range, float]:
    """A range and a scale. Whole numbers stay as they are; other scales are powers of two."""
    reach = HEADROOM * float(np.abs(column).max())
    if np.array_equal(column, np.rint(column)) and reach <= INT32.range.high:
        return INT16.range if reach <= INT16.range.high else INT32.range, 1.0
    scale = 2.0 ** math.ceil(math.log2(reach / INT16.range.high))
    if wide or (np.ptp(column) and column.std() < _LEAST_COUNTS_A_DEVIATION * scale):
        return INT32.range, scale / (1 << 16)
    return INT16.range, scale


def _rows_for(first_step: Any, X: Any) -> Floats:
    fitted = list(getattr(first_step, "feature_names_in_", []))
    if fitted and hasattr(X, "columns") and list(X.columns) != fitted:
        raise InputError(
            f"X must have the columns that the pipeline was fitted on, in order: {', '.join(fitted)}"
        )
    try:
        values = np.asarray(X, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("X must be a dense table of numbers") from None
    if values.ndim != 2 or not len(values) or values.shape[1] != first_step.n_features_in_:
        raise InputError(f"X has the shape {values.shape}, not rows of {first_step.n_features_in_} features")
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(f"X[{row}, {column}] is {values[row, column]}: a device has no missing values")
    return values


def _indices(y: ArrayLike, classes: NDArray[Any], rows: int) -> Array:
    positions, labels = {label: index for index, label in enumerate(classes.tolist())}, np.ravel(y).tolist()
    if len(labels) != rows or not set(labels) <= set(positions):
        raise InputError("y must have a label for each row of X, and only labels that the pipeline knows")
    return np.array([positions[label] for label in labels])
