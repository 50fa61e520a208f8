"""Taking a fitted pipeline apart, and running its steps in floats."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import FixedThresholdClassifier, TunedThresholdClassifierCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from hartrain.data.recording import Floats


def dense_array(values: Any) -> Floats:
    return np.asarray(values.toarray() if issparse(values) else values, dtype=np.float64)


def named_steps(step: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """The steps that do something, through nested pipelines and fitted searches."""
    if isinstance(step, FrozenEstimator):
        yield from named_steps(step.estimator, name)
    elif hasattr(step, "best_estimator_"):
        yield from named_steps(step.best_estimator_, name)
    elif isinstance(step, Pipeline):
        for inner_name, inner in step.steps:
            yield from named_steps(inner, inner_name)
    elif not (step is None or isinstance(step, str) or (type(step) is FunctionTransformer and not step.func)):
        yield name, step


def steps_of(pipeline: Any) -> list[Any]:
    return [step for _, step in named_steps(pipeline)]


def members(wrapper: Any) -> list[Any]:
    """The fitted estimators or transforms inside a wrapper; none for any other step."""
    match wrapper:
        case CalibratedClassifierCV():
            return [member.estimator for member in wrapper.calibrated_classifiers_]
        case OneVsRestClassifier():
            return list(wrapper.estimators_)
        case TunedThresholdClassifierCV() | FixedThresholdClassifier():
            return [getattr(wrapper, "estimator_", wrapper.estimator)]
        case TransformedTargetRegressor():
            return [wrapper.regressor_]
        case ColumnTransformer():
            return [transform for _, transform, columns in wrapper.transformers_ if np.size(columns)]
    return []


def innermost(pipeline: Any) -> Any:
    """The estimator that does the work: the last step, or that of a wrapper's first member."""
    last = steps_of(pipeline)[-1]
    return innermost(inside[0]) if (inside := members(last)) else last


def as_fitted(step: Any, values: Floats) -> Any:
    """The rows under the column names that the step was fitted with, if it had any."""
    names = getattr(step, "feature_names_in_", None)
    return values.copy() if names is None else pd.DataFrame(values, columns=names, copy=True)


def transformed(transforms: Sequence[Any], values: Floats) -> Floats:
    for step in transforms:
        values = dense_array(step.transform(as_fitted(step, values)))
    return values


def float_answers(pipeline: Any, values: Floats, method: str = "predict") -> Any:
    *transforms, last = steps_of(pipeline)
    return np.asarray(getattr(last, method)(as_fitted(last, transformed(transforms, values))))
