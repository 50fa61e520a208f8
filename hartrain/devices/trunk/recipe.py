"""The trunk monitor: postures, walking, stairs and lifts, by hierarchical fuzzy inference."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from codegen.errors import InputError
from hartrain._support.presentation import Section
from hartrain._support.progress import log, track
from hartrain.data.recording import Recording
from hartrain.devices.trunk import labels
from hartrain.devices.trunk.diary import Diary, diary_section
from hartrain.devices.trunk.epochs import add_epoch_model
from hartrain.devices.trunk.explain import explain_monitor
from hartrain.devices.trunk.settings import TrunkSettings
from hartrain.devices.trunk.training import train_monitor
from hartrain.features.quantization import require_channels
from hartrain.metrics.base import Metrics
from hartrain.metrics.classification import ClassMetrics
from hartrain.model import Model
from hartrain.models.sklearn import explain_classifier
from hartrain.recipes.base import Fitted, Recipe, describe_sources
from hartrain.runtime.playback import play

_TOPICS = {
    "activity": (labels.ACTIVITIES, labels.activity_shares),
    "elevation": (labels.ELEVATIONS, labels.elevation_shares),
}


class TrunkRecipe(TrunkSettings, Recipe):
    recipe: str = "trunk"

    def fit(self, recordings: Sequence[Recording], jobs: int) -> Fitted:
        recordings = [self._scored(recording) for recording in recordings]
        for recording in recordings:
            require_channels(recording, ("acc_x", "acc_y", "acc_z"))
        if not any(labels.activity_shares(recording.labels).any() for recording in recordings):
            raise InputError(f"{describe_sources(recordings)}: no label is one of {', '.join(labels.LABELS)}")
        settings, signals = self._for_sensors_in(recordings), self.signals()
        if self.method == "epochs":
            details = add_epoch_model(recordings, signals, settings, self.seed, jobs)
        else:
            monitor = train_monitor(recordings, signals, settings)
            monitor.lower(signals)
            details = monitor.details()
        return Fitted(signals.builder.finish(), labels.ACTIVITIES, details)

    def score(self, model: Model, recording: Recording) -> dict[str, Metrics]:
        all_metrics: dict[str, Metrics] = {}
        for trace in play(model, self._scored(recording)):
            for name, (classes, shares) in _TOPICS.items():
                if output := model.graph.output(name):
                    metrics = ClassMetrics.of(
                        classes, classes, shares(trace.recording.labels), trace.aligned(output)
                    )
                    all_metrics[name] = all_metrics[name] + metrics if name in all_metrics else metrics
        return all_metrics

    def explain(self, model: Model) -> list[Section]:
        if self.method == "epochs":
            return explain_classifier(model.details)
        return explain_monitor(self, model)

    def findings(self, model: Model, recordings: Sequence[Recording]) -> list[Section]:
        diaries: dict[str, Diary] = defaultdict(Diary)
        for recording in track(recordings, "Adding up postures"):
            for trace in play(model, recording):
                diaries[recording.subject or recording.source].add(model.graph, trace)
        return [diary_section(model.graph, diaries)] if diaries else []

    def _scored(self, recording: Recording) -> Recording:
        if unknown := [name for name in self.classes if name not in labels.LABELS]:
            raise InputError(f"classes: {unknown[0]!r} is none of {', '.join(labels.LABELS)}")
        return labels.keeping(recording, self.classes) if self.classes else recording

    def _for_sensors_in(self, recordings: Sequence[Recording]) -> TrunkSettings:
        lacking = [recording for recording in recordings if "pressure" not in recording.channels]
        if not (self.barometer and lacking):
            return self
        log.warning(
            "%s: no pressure column, so the model uses no barometer and has no elevation output",
            describe_sources(lacking),
        )
        return self.model_copy(update={"barometer": False})
