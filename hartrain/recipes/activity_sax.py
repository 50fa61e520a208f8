"""The recipe `activity-sax`: activities by their typical SAX words."""

from __future__ import annotations

from collections.abc import Sequence

from hartrain._support.presentation import Section
from hartrain.data.recording import Recording
from hartrain.model import Model
from hartrain.models.sax import SaxSettings, train_sax
from hartrain.models.sax.calibration import calibrate_sax
from hartrain.models.sax.explain import explain_sax
from hartrain.recipes.base import Fitted, Recipe


class SaxRecipe(Recipe):
    recipe: str = "activity-sax"
    sax: SaxSettings = SaxSettings()

    def fit(self, recordings: Sequence[Recording], jobs: int) -> Fitted:
        classes, signals = self.classes_in(recordings), self.signals()
        trained = train_sax(recordings, self.signals(), classes, self.sax)
        recognised, builder = trained.lower(signals), signals.builder
        builder.output(
            "activity", recognised.activity, "the most certain class", labels=trained.labels, lag=trained.lag
        )
        chosen = builder.constant(range(len(classes))).equals(recognised.activity)
        builder.output("activation", chosen, "1 for the activity", elements=classes, lag=trained.lag)
        builder.output(
            "certainty", recognised.activation, "they need not sum to 255", elements=classes, lag=trained.lag
        )
        return Fitted(builder.finish(), classes, {"sax": trained.details()})

    def explain(self, model: Model) -> list[Section]:
        return explain_sax(model.details["sax"])

    def calibrate(self, model: Model, wrists: Sequence[Recording]) -> dict[str, float]:
        return calibrate_sax(model.details["sax"], wrists, self.signals(), self.sax)
