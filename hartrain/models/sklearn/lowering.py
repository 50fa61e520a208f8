"""From a fitted scikit-learn pipeline to graph nodes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError
from sklearn import ensemble, linear_model, svm, tree
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.decomposition import PCA, IncrementalPCA, TruncatedSVD
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import SelectorMixin
from sklearn.impute import SimpleImputer
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import FixedThresholdClassifier, TunedThresholdClassifierCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler
from sklearn.utils.validation import check_is_fitted

from codegen.builder import Builder, Signal
from codegen.errors import InputError, first_problem
from codegen.ir.reference import Reference
from codegen.operators.base import Array
from hartrain.models.sklearn import gaussians, kernels, networks, trees, wrappers
from hartrain.models.sklearn.affine import Floats, Inputs
from hartrain.models.sklearn.decision import Decision
from hartrain.models.sklearn.reduced_set import ReducedSvc
from hartrain.models.sklearn.steps import members, named_steps, steps_of, transformed


def _among(module: Any, names: str) -> list[type]:
    return [getattr(module, name) for name in names.split()]


_LINEAR_CLASSIFIERS = (
    *_among(linear_model, "LogisticRegression LogisticRegressionCV RidgeClassifier RidgeClassifierCV"),
    *_among(linear_model, "SGDClassifier Perceptron"),
    svm.LinearSVC,
    LinearDiscriminantAnalysis,
)
_LINEAR_REGRESSORS = (
    *_among(
        linear_model, "LinearRegression Ridge RidgeCV Lasso LassoCV ElasticNet ElasticNetCV Lars LassoLars"
    ),
    *_among(linear_model, "BayesianRidge ARDRegression HuberRegressor QuantileRegressor TheilSenRegressor"),
    linear_model.SGDRegressor,
    svm.LinearSVR,
)


def _trees(role: str) -> list[type]:
    return _among(tree, f"DecisionTree{role} ExtraTree{role}") + _among(
        ensemble, f"RandomForest{role} ExtraTrees{role}"
    )


def _boosters(role: str) -> list[type]:
    return _among(ensemble, f"GradientBoosting{role} HistGradientBoosting{role}")


# By exact type: a subclass may predict in a way of its own. A regressor gives a vector of its targets.
_LOWERINGS: dict[type, Callable[[Any, Inputs], Decision | Signal]] = {
    **dict.fromkeys((svm.SVC, svm.NuSVC), kernels.lower_svc),
    **dict.fromkeys((svm.SVR, svm.NuSVR), kernels.lower_svr),
    svm.OneClassSVM: kernels.lower_one_class_svm,
    ReducedSvc: kernels.lower_one_against_rest,
    KNeighborsClassifier: kernels.lower_neighbours,
    **dict.fromkeys(_LINEAR_CLASSIFIERS, networks.lower_linear),
    **dict.fromkeys(_LINEAR_REGRESSORS, networks.linear_scores),
    MLPClassifier: networks.lower_network,
    MLPRegressor: networks.last_layer,
    **dict.fromkeys(_trees("Classifier"), trees.lower_trees),
    **dict.fromkeys(_trees("Regressor"), trees.lower_regression_trees),
    **dict.fromkeys(_boosters("Classifier"), trees.lower_boosted_classifier),
    **dict.fromkeys(_boosters("Regressor"), trees.lower_boosted_regressor),
    ensemble.IsolationForest: trees.lower_isolation_forest,
    GaussianNB: gaussians.lower_naive_bayes,
    GaussianMixture: gaussians.lower_mixture,
}
_WRAPPERS: dict[type, Callable[[Any, Inputs, wrappers.Lower], Decision | Signal]] = {
    CalibratedClassifierCV: wrappers.lower_calibrated,
    TunedThresholdClassifierCV: wrappers.lower_threshold,
    FixedThresholdClassifier: wrappers.lower_threshold,
    OneVsRestClassifier: wrappers.lower_one_vs_rest,
    TransformedTargetRegressor: wrappers.lower_transformed_target,
}
# All are affine, for rows without missing values.
_TRANSFORMS = (
    *(StandardScaler, MinMaxScaler, MaxAbsScaler, RobustScaler, SimpleImputer, ColumnTransformer),
    *(PCA, IncrementalPCA, TruncatedSVD, LinearDiscriminantAnalysis),
)
# The values that a parameter may have, in any step that has it.
_OPTIONS: dict[str, tuple[object, ...]] = {
    "kernel": ("rbf", "poly", "linear"),
    "break_ties": (False,),
    "clip": (False,),
    "weights": ("uniform", "distance", None),
    "effective_metric_": ("euclidean", "l2"),
}
_LOSSES_WITH_A_LINK = "poisson", "gamma"


def lower_pipeline(
    pipeline: Any, features: Sequence[Signal], examples: Floats, name: str = "label"
) -> Decision:
    """Adds the classifier to the features' graph, on their clock.

    `examples` are rows of features in physical units, as the pipeline takes them. They set the ranges.
    """
    kind = type(supported_steps(pipeline)[-1]).__name__
    with features[0].builder.stage("classifier"):
        decision = lower(pipeline, Inputs.of(features, examples))
    if not isinstance(decision, Decision):
        raise InputError(f"{kind} is not a classifier")
    decision.label.named(name, f"the class that the {kind} chooses")
    return decision


def lower(pipeline: Any, inputs: Inputs) -> Decision | Signal:
    """For a pipeline that `supported_steps` has passed."""
    *transforms, last = steps_of(pipeline)
    inputs = inputs.through(partial(transformed, transforms)) if transforms else inputs
    try:
        if type(last) in _WRAPPERS:
            return _WRAPPERS[type(last)](last, inputs, lower)
        return _LOWERINGS[type(last)](last, inputs)
    except ValidationError as error:
        raise InputError(f"{type(last).__name__} passes a limit: {first_problem(error)}") from None
    except InputError as error:
        raise type(error)(f"{type(last).__name__}: {error}") from None


def integer_labels(pipeline: Any, features: Sequence[Signal], examples: Floats, counts: Array) -> Array:
    """What the nodes of `lower_pipeline` answer for rows of the features' counts."""
    builder = Builder(1)
    inputs = [builder.input(f"x{index}", x.range, x.scale) for index, x in enumerate(features)]
    builder.output("label", lower_pipeline(pipeline, inputs, examples).label)
    return Reference(builder.finish()).run({f"x{index}": x for index, x in enumerate(counts.T)})["label"]


def supported_steps(pipeline: Any) -> list[Any]:
    """The transforms and then the estimator. Any step that cannot be compiled is refused by name."""
    named = list(named_steps(pipeline))
    if not named:
        raise InputError("give a fitted scikit-learn estimator, or a pipeline that ends in one")
    for name, step in named[:-1]:
        _check_transform(name, step)
    place, last = _place(*named[-1]), named[-1][1]
    if type(last) not in _LOWERINGS | _WRAPPERS:
        known = ", ".join(kind.__name__ for kind in _LOWERINGS | _WRAPPERS if kind is not ReducedSvc)
        raise InputError(f"{place} is not a supported estimator; these are: {known}")
    _check_options(place, last)
    classes = getattr(last, "classes_", [0, 1])
    binarizer = getattr(last, "_label_binarizer", getattr(last, "label_binarizer_", None))
    if getattr(binarizer, "y_type_", "").startswith("multilabel") or np.ndim(classes[0]) or len(classes) < 2:
        raise InputError(f"{place} must give one label a row, out of two or more")
    for member in members(last):
        supported_steps(member)
    return [step for _, step in named]


def _place(name: str, step: Any) -> str:
    return f"step {name!r} ({type(step).__name__})" if name else type(step).__name__


def _check_transform(name: str, step: Any) -> None:
    if type(step) not in _TRANSFORMS and not isinstance(step, SelectorMixin):
        known = ", ".join(kind.__name__ for kind in _TRANSFORMS)
        raise InputError(
            f"{_place(name, step)} is not a supported transform; these are: {known} and any selector"
        )
    _check_options(_place(name, step), step)
    for member in members(step):
        for inner_name, inner in named_steps(member, name):
            _check_transform(inner_name, inner)


def _check_options(place: str, step: Any) -> None:
    try:
        check_is_fitted(step)
    except NotFittedError:
        raise InputError(f"{place} is not fitted") from None
    for option, allowed in _OPTIONS.items():
        if (value := getattr(step, option, allowed[0])) not in allowed:
            name = option.removeprefix("effective_").rstrip("_")
            raise InputError(f"{place}: {name}={value!r} is not supported; use {allowed[0]!r}")
    if getattr(step, "loss", "") in _LOSSES_WITH_A_LINK:
        raise InputError(f"{place}: loss={step.loss!r} is not supported; use 'squared_error'")
    if isinstance(step, SimpleImputer) and not pd.isna(step.missing_values):
        raise InputError(f"{place}: missing_values={step.missing_values!r} is not supported; use NaN")
