"""A fall detector for any wearing position."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from codegen.errors import InputError
from hartrain._support.presentation import Section
from hartrain._support.progress import log
from hartrain._support.settings import changed
from hartrain.data.channels import AXES
from hartrain.data.epochs import is_epochs
from hartrain.data.folder import load_recordings
from hartrain.data.ordinary_life import is_ordinary, thinned
from hartrain.data.recording import Recording
from hartrain.data.resample import resample
from hartrain.devices.fall.settings import WornFallSettings
from hartrain.devices.fall.worn import explain_worn_detector, train_worn_detector
from hartrain.metrics import false_alarms
from hartrain.metrics.base import Metrics, totals
from hartrain.metrics.events import event_metrics
from hartrain.metrics.false_alarms import Excerpt, FalseAlarms
from hartrain.model import Model
from hartrain.recipes.base import Fitted, Recipe, describe_sources
from hartrain.runtime.playback import play_stretch

# Alone on a chip, the classifier can afford more support vectors than as a part of a device.
_ON_ITS_OWN = {"classifier": {"flash_bytes": 3200, "gamma": (0.5, 1, 2)}}
_SHOWN_S = 8, 4  # of the signal before and after a false alarm


class FallRecipe(Recipe):
    recipe: str = "fall"
    fall: WornFallSettings = changed(WornFallSettings(), _ON_ITS_OWN, "fall")

    def base_for(self, tables: Mapping[str, Any]) -> Recipe:
        return self.model_copy(update={"fall": self.fall.base_for(tables.get("fall"))})

    def read(self, paths: Sequence[Path]) -> list[Recording]:
        recordings = load_recordings(paths, self.reading, collect=partial(thinned, self.sensor.rate_hz))
        if epochs := list(filter(is_epochs, recordings)):
            problem = (
                f"{describe_sources(epochs)}: epochs hold no impacts, so they neither train nor score falls"
            )
            if len(epochs) == len(recordings):
                raise InputError(problem)
            log.info("%s", problem)
        return [recording for recording in recordings if not is_epochs(recording)]

    def fit(self, recordings: Sequence[Recording], jobs: int) -> Fitted:
        raw = [recording for recording in recordings if not is_epochs(recording)]
        detector = train_worn_detector(raw, self.signals(), self.fall, self.seed, jobs)
        signals = self.signals()
        lowered = detector.lower(signals)
        signals.builder.output("fall", lowered.fall, "1 for one sample, once a fall", lag=lowered.lag)
        return Fitted(signals.builder.finish(), details=detector.details())

    def score(self, model: Model, recording: Recording) -> dict[str, Metrics]:
        return {} if is_epochs(recording) else totals(self._scores(model, recording))

    def explain(self, model: Model) -> list[Section]:
        return explain_worn_detector(model.details)

    def _scores(self, model: Model, recording: Recording) -> Iterator[tuple[str, Metrics]]:
        output, axes = model.graph.output("fall"), [f"acc_{axis}" for axis in AXES]
        if output is None:
            raise InputError("the model's recipe is fall, but it has no output of that name")
        for piece in resample(recording, model.graph.rate_hz):
            raised = list[tuple[float, Excerpt | None]]()
            for trace in play_stretch(model, piece):
                metrics = event_metrics(trace, output, self.fall.labels)
                raised += [
                    (time, Excerpt.of(trace.recording, axes, time, *_SHOWN_S))
                    for _, time in metrics.false_alarms
                ]
                yield "fall", metrics
            if is_ordinary(recording):
                yield (
                    false_alarms.TOPIC,
                    FalseAlarms.of(["fall"], piece, 1 / model.graph.rate_hz, {"fall": raised}),
                )
