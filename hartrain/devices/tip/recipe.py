"""The sensorized crutch tip."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Annotated, Any

from pydantic import Field

from codegen.errors import InputError
from hartrain._support.presentation import Section
from hartrain.data.recording import Recording
from hartrain.devices.tip.activities import train_activities
from hartrain.devices.tip.crutch import add_crutch_signals, sensors_in
from hartrain.devices.tip.cycles import Cycles, CycleSettings
from hartrain.devices.tip.falls import CrutchFallSettings, UserFallSettings, train_two_stages
from hartrain.devices.tip.features import CycleFeatures
from hartrain.devices.tip.force import ForceSettings, explain_force
from hartrain.devices.tip.gait_summary import summarise_gait
from hartrain.devices.tip.metrics import tip_metrics
from hartrain.devices.tip.outputs import output_angles, output_falls, output_gait
from hartrain.features.sensor import Channel, Sensor
from hartrain.features.signals import Gravity
from hartrain.metrics.base import Metrics, totals
from hartrain.model import Model
from hartrain.models.sklearn import ClassifierSettings, explain_classifier
from hartrain.recipes.base import Fitted, Recipe, describe_sources
from hartrain.runtime.playback import play

_CHANNELS = {
    "force": Channel(counts_per_unit=4, low=-100, high=1024, unit="N"),
    "yaw": Channel(counts_per_unit=64, low=-180, high=360, unit="deg"),
}


class TipRecipe(Recipe):
    recipe: str = "tip"
    sensor: Sensor = Sensor(rate_hz=50, counts_per_g=1024, range_g=16, channels=_CHANNELS)
    gravity: Gravity = Gravity(cutoff_hz=1)
    body_weight_kg: Annotated[float, Field(ge=10, le=300)] = 70
    heading: bool = False
    force: ForceSettings = ForceSettings()
    cycles: CycleSettings = CycleSettings()
    classifier: ClassifierSettings = ClassifierSettings(max_features=7, activation="tanh", flash_bytes=6000)
    crutch_fall: CrutchFallSettings = CrutchFallSettings()
    user_fall: UserFallSettings = UserFallSettings()

    def fit(self, recordings: Sequence[Recording], jobs: int) -> Fitted:
        sensors = sensors_in(recordings)
        asked = self.classes_in(recordings) if self.classes else ()
        features = self.cycle_features(sensors)
        activities = train_activities(recordings, features, asked, self.classifier, self.seed, jobs)
        signals = self.cycle_features(sensors).cycles.signals
        falls = train_two_stages(
            recordings, signals, sensors, self.crutch_fall, self.user_fall, self.seed, jobs
        )
        if activities is None and falls is None:
            raise InputError(
                f"{describe_sources(recordings)}: the labels name too few activities and falls to learn"
            )

        # A new graph, so that the model asks only for the channels that it uses.
        features = self.cycle_features(sensors)
        signals = features.cycles.signals
        details: dict[str, Any] = {}
        if activities:
            note = "of the last cycle"
            signals.builder.output(
                "activity", activities.lower(features), note, activities.labels, lag=activities.lag
            )
            details["activity"] = activities.classifier.details()
        if falls:
            output_falls(signals.builder, falls.lower(signals))
            details |= falls.details()
        output_gait(features.cycles, self.body_weight_kg)
        if "attitude" in sensors:
            output_angles(features.cycles, features.angles)
        return Fitted(signals.builder.finish(), activities.classifier.classes if activities else (), details)

    def cycle_features(self, sensors: Collection[str]) -> CycleFeatures:
        """On a new graph."""
        signals = self.signals()
        add_crutch_signals(signals, self.force, sensors)
        return CycleFeatures(Cycles(signals, self.cycles), sensors, self.heading)

    def score(self, model: Model, recording: Recording) -> dict[str, Metrics]:
        pieces = (tip_metrics(model.graph, model.classes, trace) for trace in play(model, recording))
        return totals(topic for piece in pieces for topic in piece.items())

    def explain(self, model: Model) -> list[Section]:
        sections = explain_force(self.force)
        if details := model.details.get("activity"):
            sections += explain_classifier(details, "Activities")
        if details := model.details.get("crutch_fall"):
            sections += explain_classifier(details, "First stage: did the crutch fall?")
        if details := model.details.get("user_fall"):
            sections += explain_classifier(details, "Second stage: did its user fall with it?")
        return sections

    def findings(self, model: Model, recordings: Sequence[Recording]) -> list[Section]:
        traces = (trace for recording in recordings for trace in play(model, recording))
        return summarise_gait(model.graph, traces, self.body_weight_kg)
