"""Activities from window statistics, by a support vector machine or any other classifier."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field, PositiveFloat

from hartrain._support.presentation import Section
from hartrain._support.settings import Names
from hartrain.data.recording import Recording
from hartrain.features.catalogue import build_feature
from hartrain.features.table import feature_table
from hartrain.model import Model
from hartrain.models.hmm import SmoothingSettings, train_smoother
from hartrain.models.sklearn import ClassifierSettings, explain_classifier, fit_classifier
from hartrain.models.sklearn.window_features import fitting_span, window_labels, window_lag
from hartrain.recipes.base import Fitted, Recipe

# All come from the totals of whole hops, so no samples are kept.
_CANDIDATES = (
    *(f"{name}_acc_{axis}" for name in ("mean", "deviation", "intensity") for axis in "xyz"),
    *(f"{name}_magnitude" for name in ("mean", "deviation", "minimum", "maximum")),
    *(f"{name}_{pair}" for name in ("correlation", "circulation") for pair in ("xy", "xz", "yz")),
)


class SvmRecipe(Recipe):
    recipe: str = "activity-svm"
    window_s: PositiveFloat = 4.0
    hop_s: PositiveFloat = 0.8
    candidates: Annotated[Names, Field(min_length=1)] = _CANDIDATES
    classifier: ClassifierSettings = ClassifierSettings(
        max_features=20, c=(1, 4), gamma=(0.5, 1), flash_bytes=5000
    )
    smoothing: SmoothingSettings = SmoothingSettings()

    def fit(self, recordings: Sequence[Recording], jobs: int) -> Fitted:
        classes = self.classes_in(recordings)
        span = fitting_span(self.signals(), self.window_s, self.hop_s, recordings, classes)
        table = feature_table(span, self.candidates, recordings)
        labels = window_labels(table, classes, span.length)
        classifier = fit_classifier(table, labels, classes, self.classifier, self.seed, jobs)
        decision = classifier.lower([build_feature(name, span) for name in classifier.features])
        said = classifier.pipeline.predict(classifier.examples)
        smoother = train_smoother(labels, said, table.piece, len(classes), span, self.smoothing)
        builder = span.signals.builder
        lag = window_lag(span) + smoother.lag
        builder.output("activity", smoother.lower(decision.label), labels=classes, lag=lag)
        return Fitted(builder.finish(), classes, classifier.details())

    def explain(self, model: Model) -> list[Section]:
        return explain_classifier(model.details)
