"""`from_sklearn`: a model from a pipeline that was fitted elsewhere."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import is_classifier
from sklearn.mixture import GaussianMixture
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from codegen.errors import InputError
from codegen.ir.graph import Node
from codegen.operators.base import Array
from codegen.operators.forest import Forest
from codegen.operators.sources import Input
from codegen.operators.tree_sum import TreeSum
from hartrain._support.progress import log
from hartrain.model import Model
from hartrain.models.sklearn.budget import fitted_to, require_within, size
from hartrain.models.sklearn.compression import Budget
from hartrain.models.sklearn.conversion import PROBABILITY_TOLERANCE, VALUE_TOLERANCE, Conversion
from hartrain.models.sklearn.examples import FEWEST_ROWS, Examples
from hartrain.models.sklearn.fidelity import EXPECTED_AGREEMENT, Fidelity
from hartrain.models.sklearn.lowering import supported_steps
from hartrain.models.sklearn.steps import transformed
from hartrain.models.sklearn.window_features import WindowFeatures
from hartrain.runtime.rows import RowModel, as_rows, from_columns

_MEASURES = {
    "value": f"is within {VALUE_TOLERANCE:.1%} of the target's range from the pipeline's value",
    "probabilities": f"is within {PROBABILITY_TOLERANCE} of the pipeline's probabilities",
}


@dataclass(frozen=True, repr=False)
class ConvertedModel(Model):
    """A `Model` that `from_sklearn` made. Its file is an ordinary model file."""

    def __repr__(self) -> str:
        return f"<Model of a {self.details['classifier']}, agreeing on {self.agreement:.2%} of rows>"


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
    probabilities: bool = False,
    threshold: float | None = None,
) -> ConvertedModel:
    """Compiles a fitted classifier, regressor or anomaly detector, or a pipeline that ends in one.

    The rows `X`, usually those it was fitted on, set the scales. With `features` the model takes sensor
    samples; without, it takes one input for each column of `X`. `scores` and `probabilities` each add an
    output with a number a class. With `majority_vote` a forest's trees cast one vote each, which is smaller
    and faster than averaging their probabilities. With `compact`, trees are tables and not code: the same
    answers in less flash, but slower. `flash_bytes` and `instructions` are a budget for the estimator: a
    classifier that passes it is refitted smaller, to `y` or else to its own answers. With `threshold`, a
    Gaussian mixture calls a row an anomaly if its `score_samples` is lower, in place of naming a component.
    """
    steps = supported_steps(pipeline)
    if not hasattr(steps[0], "n_features_in_"):
        raise InputError(f"{type(steps[0]).__name__} is not fitted")
    fitted_names = list(getattr(steps[0], "feature_names_in_", []))
    examples = Examples.of(pipeline, as_rows(X, steps[0].n_features_in_, fitted_names))
    names = _column_names(fitted_names or list(getattr(X, "columns", [])), examples.given.shape[1], features)
    conversion = Conversion(pipeline, names, examples.are_whole, features, scores, probabilities, threshold)
    _check_request(conversion, flash_bytes, instructions)
    try:
        with threadpool_limits(1):
            model, rows = _converted(
                conversion, examples, y, Budget(flash_bytes, instructions), majority_vote, compact
            )
    except InputError:
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"{type(steps[-1]).__name__} cannot be converted: {error}") from error
    layout = rows.layout.model_copy(update={"named": bool(fitted_names) and fitted_names == names})
    simulated = getattr(X, "attrs", {}).get("simulated", features is not None and features.saw_simulated)
    return replace(
        model, simulated=bool(simulated), details=model.details | {"table": layout.model_dump(mode="json")}
    )


def _converted(
    conversion: Conversion, examples: Examples, y: Any, budget: Budget, majority_vote: bool, compact: bool
) -> tuple[ConvertedModel, RowModel]:
    *transforms, estimator = supported_steps(conversion.pipeline)
    given, output = examples.given, conversion.output
    expected = conversion.float_answers(given)[output]
    truth = (
        expected if y is None or not is_classifier(estimator) else _indices(y, conversion.classes, len(given))
    )

    def refit(rows: Array) -> Any:
        if not is_classifier(estimator) or (budget == Budget() and not majority_vote):
            return conversion.pipeline
        seen, labels = transformed(transforms, given[rows]), conversion.classes[truth[rows]]
        smaller = fitted_to(budget, estimator, seen, labels, majority_vote)
        return conversion.pipeline if smaller is estimator else make_pipeline(*transforms, smaller)

    fidelity = Fidelity(conversion, examples, refit)
    compiled, scales = fidelity.best()
    rows = fidelity.with_limits(compiled.rows, scales)
    graph = replace(
        compiled.graph, nodes=tuple(_finished(node, rows, compact) for node in compiled.graph.nodes)
    )
    if compact and not any(isinstance(node.op, Forest | TreeSum) for node in graph.nodes):
        raise InputError("compact=True is only for a tree or a forest")
    require_within(budget, from_columns(graph, rows.layout.columns), estimator, conversion.probabilities)
    agreement = fidelity.agreement(rows, scales)
    count, parts = size(supported_steps(fidelity.pipeline)[-1])
    details: dict[str, Any] = {"classifier": type(estimator).__name__, "parts": parts, "size": count}
    details |= {"original_size": size(estimator)[0], "agreement": agreement[output]}
    if conversion.probabilities:
        details["probability_agreement"] = agreement["probabilities"]
    if y is not None and is_classifier(estimator):
        details["accuracy"] = float(np.mean(rows.outputs(given)[output] == truth))
        details["original_accuracy"] = float(np.mean(expected == truth))
    worst = output if agreement[output] < EXPECTED_AGREEMENT else min(agreement, key=agreement.__getitem__)
    if agreement[worst] < EXPECTED_AGREEMENT:
        is_refitted = fidelity.pipeline is not conversion.pipeline
        log.warning(
            "the integer model %s on only %.1f%% of rows. %s",
            _MEASURES.get(worst, "agrees with the pipeline"),
            math.floor(1000 * agreement[worst]) / 10,
            fidelity.cause(rows, _refitting(details, majority_vote) if is_refitted else ""),
        )
    _warn_of_examples(conversion, examples, expected, rows)
    return ConvertedModel(graph, tuple(conversion.labels), details=details), rows


def _refitting(details: dict[str, Any], majority_vote: bool) -> str:
    if details["size"] < details["original_size"]:
        return (
            f"The budget cut it from {details['original_size']:,} to {details['size']:,} {details['parts']}. "
            "Raise the budget, or check its accuracy on rows that it has not seen"
        )
    because = "majority_vote=True" if majority_vote else "The budget"
    return f"{because} gives each tree one vote, where the forest averages its leaves' probabilities"


def _warn_of_examples(
    conversion: Conversion, examples: Examples, answers: NDArray[Any], rows: RowModel
) -> None:
    given, columns = examples.given, rows.layout.columns
    is_unknown = any(
        column.node and np.isnan(mean) for column, mean in zip(columns, examples.mean, strict=True)
    )
    lacks_classes = is_classifier(conversion.estimator) and len(set(answers)) < len(conversion.classes)
    if is_unknown and (len(given) < FEWEST_ROWS or lacks_classes):
        log.warning(
            "X has %s, and the pipeline does not remember its training data's spread, so the inputs' limits "
            "are a guess and the agreement may flatter. Give the rows that it was fitted on",
            f"only {len(given)} rows" if len(given) < FEWEST_ROWS else "no row of some classes",
        )
    if conversion.features is not None:
        steps = np.array([column.scale for column in columns])
        gaps = np.abs(given - np.rint(given / steps) * steps)
        if (odd := (gaps > 0.05 * steps + 1e-6 * (1 + np.abs(given))).mean(axis=0) > 0.5).any():
            log.warning(
                "X's %s is not what the device computes: take X from these features' extract()",
                columns[int(odd.argmax())].name,
            )


def _finished(node: Node, rows: RowModel, compact: bool) -> Node:
    """An input's comment says where it is valid, and trees take the form that was asked for."""
    if compact and isinstance(node.op, Forest | TreeSum):
        return replace(node, op=node.op.model_copy(update={"compact": True}))
    for column in rows.layout.columns:
        if isinstance(node.op, Input) and column.node == node.name and column.valid:
            low, high = (round(end / column.scale) for end in column.valid)
            if (low, high) != (node.op.low, node.op.high):
                return replace(node, note=f"valid from {low} to {high}, and may saturate beyond")
    return node


def _column_names(given: list[Any], width: int, features: WindowFeatures | None) -> list[str]:
    names = [str(name) for name in given]
    if features is not None:
        if not isinstance(features, WindowFeatures):
            raise InputError("features must be the hartrain.WindowFeatures that gave X")
        if len(features.names) != width or names not in ([], list(features.names)):
            raise InputError(f"X must have the features' columns, in order: {', '.join(features.names)}")
        return list(features.names)
    if not names or names[0].isdigit():
        return [f"x{index}" for index in range(width)]
    if unusable := [name for name in names if not name.strip() or names.count(name) > 1]:
        raise InputError(
            f"each column of X needs a name of its own, for its input; {unusable[0]!r} is not one"
        )
    return names


def _check_request(conversion: Conversion, *limits: Any) -> None:
    estimator = conversion.estimator
    kind = type(estimator).__name__
    if not all(isinstance(limit, int | float | np.number) and limit >= 0 for limit in limits):
        raise InputError("flash_bytes and instructions must be numbers, and 0 sets no limit")
    if conversion.threshold is not None:
        if not isinstance(estimator, GaussianMixture) or conversion.probabilities:
            raise InputError("threshold is only for a GaussianMixture, and without probabilities")
        if not (
            isinstance(conversion.threshold, int | float | np.number) and math.isfinite(conversion.threshold)
        ):
            raise InputError(
                "threshold must be a finite number, such as a low percentile of score_samples(X)"
            )
    if conversion.probabilities and not hasattr(estimator, "predict_proba"):
        remedy = "; fit it inside a CalibratedClassifierCV" if is_classifier(estimator) else ""
        raise InputError(f"this {kind} has no probabilities{remedy}")
    if conversion.scores and conversion.output == "value":
        raise InputError(f"scores=True is for classes, and {kind} is a regressor")


def _indices(y: ArrayLike, classes: NDArray[Any], rows: int) -> Array:
    positions, labels = {label: index for index, label in enumerate(classes.tolist())}, np.ravel(y).tolist()
    if len(labels) != rows or not set(labels) <= set(positions):
        raise InputError("y must have a label for each row of X, and only labels that the pipeline knows")
    return np.array([positions[label] for label in labels])
