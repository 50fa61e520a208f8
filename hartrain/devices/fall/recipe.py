"""A fall detector for any wearing position."""

from __future__ import annotations

from collections.abc import Sequence

from codegen.errors import InputError
from hartrain._support.presentation import Section
from hartrain._support.settings import changed
from hartrain.data.recording import Recording
from hartrain.devices.fall import FallSettings, explain_fall_detector, train_fall_detector
from hartrain.metrics.base import Metrics, totals
from hartrain.metrics.events import event_metrics
from hartrain.model import Model
from hartrain.recipes.base import Fitted, Recipe
from hartrain.runtime.playback import play

# Alone on a chip, the detector can afford more support vectors than as a part of a device.
_ON_ITS_OWN = {"classifier": {"flash_bytes": 3200, "gamma": (0.5, 1, 2)}}


class FallRecipe(Recipe):
    recipe: str = "fall"
    fall: FallSettings = changed(FallSettings(), _ON_ITS_OWN, "fall")

    def fit(self, recordings: Sequence[Recording], jobs: int) -> Fitted:
        detector = train_fall_detector(recordings, self.signals(), self.fall, self.seed, jobs)
        signals = self.signals()
        lowered = detector.lower(signals)
        signals.builder.output("fall", lowered.fall, "1 for one sample, once a fall", lag=lowered.lag)
        return Fitted(signals.builder.finish(), details=detector.details())

    def score(self, model: Model, recording: Recording) -> dict[str, Metrics]:
        output = model.graph.output("fall")
        if output is None:
            raise InputError("the model's recipe is fall, but it has no output of that name")
        traces = play(model, recording)
        return totals(("fall", event_metrics(trace, output, self.fall.labels)) for trace in traces)

    def explain(self, model: Model) -> list[Section]:
        return explain_fall_detector(model.details)
