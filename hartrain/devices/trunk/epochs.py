"""The baseline: a tree over the features of separate 5 s epochs, chosen by ReliefF."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from codegen.builder import Signal
from codegen.errors import InputError
from hartrain.data.recording import Recording
from hartrain.devices.trunk import labels
from hartrain.devices.trunk.settings import TrunkSettings
from hartrain.features.catalogue import build_feature
from hartrain.features.curves import altitude
from hartrain.features.signals import AXES, Signals
from hartrain.features.span import Span
from hartrain.features.table import measure
from hartrain.models.sklearn import ClassifierSettings, fit_classifier
from hartrain.models.sklearn.window_features import window_labels

EPOCH_S = 5
_FEWEST_EPOCHS = 4
_STATISTICS = ("mean", "deviation", "minimum", "maximum", "intensity", "kurtosis", "iqr")
_TREE = ClassifierSettings(kind="tree", ranking="relieff", depth=7, max_features=16)


def add_epoch_model(
    recordings: Sequence[Recording], signals: Signals, settings: TrunkSettings, seed: int, jobs: int
) -> dict[str, Any]:
    """Trains the tree and adds its outputs. Gives the classifier's details."""
    span = Span.of_seconds(signals, EPOCH_S, EPOCH_S)
    features = _features(span, settings)
    table = measure(features, recordings)
    found = window_labels(table, labels.LABELS, span.length)
    if not settings.barometer:
        found = np.where(found < 0, -1, np.take(labels.ACTIVITY_OF, found))
    kept = np.flatnonzero(np.bincount(found[found >= 0]) >= _FEWEST_EPOCHS).tolist()
    if len(kept) < 2:
        raise InputError(
            f"training needs {_FEWEST_EPOCHS} epochs of {EPOCH_S} s each of two activities or more"
        )
    answers = np.where(np.isin(found, kept), np.searchsorted(kept, found), -1)
    tree = fit_classifier(table, answers, [labels.LABELS[index] for index in kept], _TREE, seed, jobs)
    label = tree.lower([features[name] for name in tree.features], "epoch_class").label

    def output(name: str, meanings: Sequence[int], names: Sequence[str]) -> None:
        value = label.lookup([meanings[index] for index in kept])
        signals.builder.output(name, value, labels=names, lag=span.length - 1)

    output("activity", labels.ACTIVITY_OF, labels.ACTIVITIES)
    if settings.barometer:
        output("elevation", labels.ELEVATION_OF, labels.ELEVATIONS)
    return tree.details()


def _features(span: Span, settings: TrunkSettings) -> dict[str, Signal]:
    groups = ("acc", "gyro") if settings.gyroscope else ("acc",)
    sources = ["magnitude", "jerk", *(f"{group}_{axis}" for group in groups for axis in AXES)]
    names = [f"{statistic}_{source}" for source in sources for statistic in _STATISTICS]
    features = {name: build_feature(name, span) for name in names}
    if settings.barometer:
        span.signals["altitude"] = altitude(span["pressure"]).rescaled(0.01).named("altitude")
        heights, half = span.samples(span["altitude"]), span.length // 2
        slope = heights[span.length - half :].reduce("sum") - heights[:half].reduce("sum")
        features["slope_altitude"] = slope.with_scale(slope.scale / half).named("slope_altitude")
        features["range_altitude"] = heights.reduce("max") - heights.reduce("min")
        features |= {name: build_feature(name, span) for name in ("iqr_altitude", "deviation_altitude")}
    return features
