"""From a fitted scikit-learn pipeline to graph nodes."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from pydantic import ValidationError
from sklearn.decomposition import PCA, IncrementalPCA, TruncatedSVD
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import SelectorMixin
from sklearn.linear_model import LogisticRegression, LogisticRegressionCV, RidgeClassifier, SGDClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler
from sklearn.svm import SVC, LinearSVC, NuSVC
from sklearn.tree import DecisionTreeClassifier, ExtraTreeClassifier
from sklearn.utils.validation import check_is_fitted

from codegen.builder import Builder, Signal
from codegen.errors import InputError, first_problem
from codegen.ir.reference import Reference
from codegen.operators.base import Array
from hartrain.models.sklearn.affine import Floats, Inputs
from hartrain.models.sklearn.decision import Decision
from hartrain.models.sklearn.kernels import lower_neighbours, lower_one_against_rest, lower_svc
from hartrain.models.sklearn.networks import dense_array, lower_linear, lower_network
from hartrain.models.sklearn.reduced_set import ReducedSvc
from hartrain.models.sklearn.trees import lower_trees

_LINEAR = LinearSVC, LogisticRegression, LogisticRegressionCV, LinearDiscriminantAnalysis
_TREES = DecisionTreeClassifier, ExtraTreeClassifier, RandomForestClassifier, ExtraTreesClassifier
# By exact type: a subclass may predict in a way of its own.
_LOWERINGS: dict[type, Callable[[Any, Inputs], Decision]] = {
    SVC: lower_svc,
    NuSVC: lower_svc,
    ReducedSvc: lower_one_against_rest,
    **dict.fromkeys((*_LINEAR, RidgeClassifier, SGDClassifier), lower_linear),
    KNeighborsClassifier: lower_neighbours,
    MLPClassifier: lower_network,
    **dict.fromkeys(_TREES, lower_trees),
}
_SCALERS = StandardScaler, MinMaxScaler, MaxAbsScaler, RobustScaler
_PROJECTIONS = PCA, IncrementalPCA, TruncatedSVD, LinearDiscriminantAnalysis
# The values that a parameter may have, in any step that has it.
_OPTIONS: dict[str, tuple[object, ...]] = {
    "kernel": ("rbf", "poly", "linear"),
    "break_ties": (False,),
    "clip": (False,),
    "weights": ("uniform", "distance", None),
    "effective_metric_": ("euclidean", "l2"),
}


def lower_pipeline(
    pipeline: Any, features: Sequence[Signal], examples: Floats, name: str = "label"
) -> Decision:
    """Adds the classifier to the features' graph, on their clock.

    `examples` are rows of features in physical units, as the pipeline takes them. They set the ranges.
    """
    *transforms, classifier = supported_steps(pipeline)
    scales = np.array([feature.scale for feature in features])
    # Every supported transform is affine, so a few probes give its matrix.
    sizes = np.maximum(np.abs(examples).max(axis=0), scales)
    probed = transformed(transforms, np.vstack([np.zeros(len(sizes)), np.diag(sizes)]))
    inputs = Inputs(features, examples / scales, (probed[1:] - probed[0]).T * (scales / sizes), probed[0])
    with features[0].builder.stage("classifier"):
        try:
            decision = _LOWERINGS[type(classifier)](classifier, inputs)
        except ValidationError as error:
            raise InputError(f"{type(classifier).__name__} passes a limit: {first_problem(error)}") from None
    decision.label.named(name, f"the class that the {type(classifier).__name__} chooses")
    return decision


def integer_labels(pipeline: Any, features: Sequence[Signal], examples: Floats, counts: Array) -> Array:
    """What the nodes of `lower_pipeline` answer for rows of the features' counts."""
    builder = Builder(1)
    inputs = [builder.input(f"x{index}", x.range, x.scale) for index, x in enumerate(features)]
    builder.output("label", lower_pipeline(pipeline, inputs, examples).label)
    return Reference(builder.finish()).run({f"x{index}": x for index, x in enumerate(counts.T)})["label"]


def supported_steps(pipeline: Any) -> list[Any]:
    """The transforms and then the classifier. Any step that cannot be compiled is refused by name."""
    named = list(_flattened(pipeline, ""))
    if not named:
        raise InputError("the pipeline has no classifier")
    for position, (name, step) in enumerate(named, 1):
        place = f"step {name!r} ({type(step).__name__})" if name else type(step).__name__
        if position == len(named):
            if type(step) not in _LOWERINGS:
                known = ", ".join(kind.__name__ for kind in _LOWERINGS if kind is not ReducedSvc)
                raise InputError(f"{place} is not a supported classifier; these are: {known}")
        elif type(step) not in (*_SCALERS, *_PROJECTIONS) and not isinstance(step, SelectorMixin):
            known = ", ".join(kind.__name__ for kind in (*_SCALERS, *_PROJECTIONS))
            raise InputError(f"{place} is not a supported transform; these are: {known} and any selector")
        _check_options(place, step)
    return [step for _, step in named]


def transformed(transforms: Sequence[Any], values: Floats) -> Floats:
    with unnamed_columns():
        for step in transforms:
            values = dense_array(step.transform(values.copy()))
    return values


def float_labels(pipeline: Any, values: Floats) -> Array:
    """The pipeline's own answers, as indices into its classes."""
    *transforms, classifier = supported_steps(pipeline)
    with unnamed_columns():
        answers = classifier.predict(transformed(transforms, values))
    return np.asarray(np.searchsorted(classifier.classes_, answers), dtype=np.int64)


@contextmanager
def unnamed_columns() -> Iterator[None]:
    """Steps that were fitted on a data frame warn of a plain array, though its order has been checked."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "X does not have valid feature names")
        yield


def _flattened(step: Any, name: str) -> Iterator[tuple[str, Any]]:
    if hasattr(step, "best_estimator_"):
        yield from _flattened(step.best_estimator_, name)
    elif isinstance(step, Pipeline):
        for inner_name, inner in step.steps:
            yield from _flattened(inner, inner_name)
    elif not (step is None or (isinstance(step, str) and step == "passthrough")):
        yield name, step


def _check_options(place: str, step: Any) -> None:
    try:
        check_is_fitted(step)
    except NotFittedError:
        raise InputError(f"{place} is not fitted") from None
    for option, allowed in _OPTIONS.items():
        if (value := getattr(step, option, allowed[0])) not in allowed:
            name = option.removeprefix("effective_").rstrip("_")
            raise InputError(f"{place}: {name}={value!r} is not supported; use {allowed[0]!r}")
    classes = getattr(step, "classes_", [0, 1])
    is_multilabel = getattr(getattr(step, "_label_binarizer", None), "y_type_", "").startswith("multilabel")
    if is_multilabel or np.ndim(classes[0]) or len(classes) < 2:
        raise InputError(f"{place} must give one label a row, out of two or more")
