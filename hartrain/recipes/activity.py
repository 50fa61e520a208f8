"""The recipe `activity`: a genetic fuzzy finite state machine."""

from __future__ import annotations

from collections.abc import Sequence

from hartrain._support.presentation import Section
from hartrain.data.recording import Recording
from hartrain.model import Model
from hartrain.models.gffsm import GffsmSettings, train_gffsm
from hartrain.models.gffsm.explain import explain_gffsm
from hartrain.models.gffsm.feature_selection import Selection, select_inputs
from hartrain.recipes.base import Fitted, Recipe
from hartrain.selection.explain import explain_selection


class ActivityRecipe(Recipe):
    recipe: str = "activity"
    gffsm: GffsmSettings = GffsmSettings()
    selection: Selection = Selection()

    def fit(self, recordings: Sequence[Recording], jobs: int) -> Fitted:
        classes = self.classes_in(recordings)
        settings, details = self.gffsm, {}
        if self.selection.is_wanted:
            found = select_inputs(
                recordings, self.signals(), classes, settings, self.selection, self.seed, jobs
            )
            settings = settings.model_copy(update={"features": tuple(found["chosen"])})
            details["selection"] = found
        trained = train_gffsm(recordings, self.signals(), classes, settings, self.seed, jobs)
        signals = self.signals()
        recognised, builder = trained.lower(signals), signals.builder
        builder.output(
            "activity", recognised.activity, "the most active class", labels=classes, lag=trained.lag
        )
        builder.output(
            "activation", recognised.activation, "they sum to 255", elements=classes, lag=trained.lag
        )
        return Fitted(builder.finish(), classes, details | {"gffsm": trained.details()})

    def explain(self, model: Model) -> list[Section]:
        selection = explain_selection(model.details["selection"]) if self.selection.is_wanted else []
        return selection + explain_gffsm(model.details["gffsm"])
