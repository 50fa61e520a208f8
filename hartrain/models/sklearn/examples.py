"""The rows that set a conversion's scales: the user's, less outliers, and more if they cover too little."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import SelectorMixin
from sklearn.impute import SimpleImputer
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler

from codegen.ranges import INT16, INT32, Range
from hartrain.models.sklearn.affine import HEADROOM, Floats
from hartrain.models.sklearn.steps import dense_array, members, steps_of
from hartrain.models.sklearn.trees import trees_of

FEWEST_ROWS = 30
_MADE_UP_ROWS = 1000
_FENCE = 8  # widths of a column's bulk, beyond which a value is an outlier
_COVERED = 1.5  # deviations either side of the training data's mean, that typical rows must leave room for
_LEAST_COUNTS_A_DEVIATION = 256


@dataclass(frozen=True, eq=False)
class Examples:
    given: Floats
    mean: Floats  # of each column of the training data, as the pipeline remembers it; NaN where it does not
    deviation: Floats

    @classmethod
    def of(cls, pipeline: Any, given: Floats) -> Examples:
        return cls(given, *_remembered(steps_of(pipeline), given.shape[1]))

    @property
    def are_typical(self) -> bool:
        """False for a few rows, or for one corner of the training data."""
        low, high = reach(self.given, HEADROOM)
        room = _COVERED * self.deviation - 1e-6 * np.abs(self.mean)
        return (
            len(self.given) >= FEWEST_ROWS
            and not ((self.mean - room < low) | (self.mean + room > high)).any()
        )

    @property
    def are_whole(self) -> NDArray[np.bool_]:
        """The columns of whole numbers. A few rows can be whole by chance."""
        whole = np.asarray((self.given == np.rint(self.given)).all(axis=0))
        return whole if self.are_typical else whole & [len(set(column)) >= 5 for column in self.given.T]

    def made_up(self, seed: int) -> Floats:
        """Rows with the training data's spread, if the given ones lack it. Where that is unknown, a guess."""
        if self.are_typical:
            return self.given[:0]
        own_mean, own = self.given.mean(axis=0), self.given.std(axis=0)
        guess = own if len(self.given) >= FEWEST_ROWS else np.maximum(own, np.abs(own_mean) / 2)
        is_known = self.deviation > 0
        normal = np.random.default_rng(seed).normal(size=(_MADE_UP_ROWS, len(own))).clip(-3, 3)
        rows = np.where(is_known, self.mean + self.deviation * normal, own_mean + guess * normal)
        return np.asarray(np.where(self.are_whole, np.rint(rows), rows))


def reach(rows: Floats, headroom: float) -> tuple[Floats, Floats]:
    """Each column's range, stretched about its middle."""
    low, high = rows.min(axis=0), rows.max(axis=0)
    margin = (headroom - 1) * (high - low) / 2
    return low - margin, high + margin


def without_outliers(rows: Floats) -> Floats:
    """An outlier moves to its column's last ordinary value. A common code, such as -9999, counts once."""
    trimmed = rows.copy()
    for column in trimmed.T:
        values = np.unique(column)
        low, high = np.quantile(values, 0.1, method="higher"), np.quantile(values, 0.9, method="lower")
        if high > low:
            kept = values[(low - _FENCE * (high - low) <= values) & (values <= high + _FENCE * (high - low))]
            column.clip(kept[0], kept[-1], out=column)
    return trimmed


def encoding(column: Floats, is_whole: bool, wide: bool) -> tuple[Range, float]:
    """An input's range and scale. Whole numbers stay as they are; other scales are powers of two."""
    size = HEADROOM * float(np.abs(column).max())
    if is_whole and size <= INT32.range.high:
        return INT16.range if size <= INT16.range.high else INT32.range, 1.0
    scale = 2.0 ** math.ceil(math.log2((size or 1) / INT16.range.high))
    if wide or (np.ptp(column) and column.std() < _LEAST_COUNTS_A_DEVIATION * scale):
        return INT32.range, scale / (1 << 16)
    return INT16.range, scale


def _remembered(steps: list[Any], width: int) -> Floats:
    """Two rows: the mean and the deviation of each column that the first step takes."""
    known = np.full((2, width), np.nan)
    first, *later = steps or [None]
    if isinstance(first, ColumnTransformer):
        for name, transform, _ in first.transformers_:
            if columns := first._transformer_to_input_indices[name]:
                known[:, columns] = _remembered(steps_of(transform), len(columns))
    elif isinstance(first, SelectorMixin):
        known[:, first.get_support()] = _remembered(later, first.get_support().sum())
    elif isinstance(first, SimpleImputer):
        if len(first.get_feature_names_out()) == width:
            return _remembered(later, width)
    elif members(first):
        return _remembered(steps_of(members(first)[0]), width)
    elif trees := trees_of(first):
        feature, boundary = np.hstack([(tree.feature, tree.boundary) for tree in trees])
        for column in np.unique(feature[(feature >= 0) & np.isfinite(boundary)]):
            splits = without_outliers(boundary[(feature == column) & np.isfinite(boundary), None])
            known[:, int(column)] = _spanning(splits.min(), splits.max())
    elif (found := _statistics(first)) is not None:
        known[:] = found
    return known


def _statistics(step: Any) -> tuple[Any, Any] | None:
    match step:
        case StandardScaler() if step.var_ is not None:
            return step.mean_, np.sqrt(step.var_)
        case RobustScaler() if step.with_centering and step.with_scaling:
            return step.center_, np.where(
                step.scale_ == 1, np.nan, step.scale_ / 1.5
            )  # 1 stands for no spread
        case MinMaxScaler():
            return _spanning(step.data_min_, step.data_max_)
        case MaxAbsScaler():
            return np.zeros_like(step.max_abs_), step.max_abs_ / 4
    if (
        points := getattr(step, "support_vectors_", getattr(step, "_fit_X", None))
    ) is not None and points.size:
        points = without_outliers(dense_array(points))
        return _spanning(points.min(axis=0), points.max(axis=0))
    if hasattr(step, "explained_variance_") and hasattr(step, "mean_"):
        return step.mean_, np.sqrt(step.explained_variance_ @ step.components_**2)
    if (means := getattr(step, "theta_", getattr(step, "means_", None))) is not None:
        return _spanning(means.min(axis=0), means.max(axis=0))
    return None


def _spanning(low: Any, high: Any) -> tuple[Any, Any]:
    return (low + high) / 2, (high - low) / (2 * _COVERED)
