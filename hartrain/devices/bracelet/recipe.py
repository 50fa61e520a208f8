"""The recipe `bracelet`: the one program that both wrists run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from hartrain._support.presentation import Section
from hartrain._support.progress import log
from hartrain._support.settings import Names
from hartrain.data.recording import Recording, with_any_of
from hartrain.data.resample import resample
from hartrain.devices.bracelet.alarm_sweep import alarm_metrics
from hartrain.devices.bracelet.calibration import calibrate_levels
from hartrain.devices.bracelet.explain import NO_FALLS, explain_bracelet, timelines
from hartrain.devices.bracelet.levels import LevelSettings
from hartrain.devices.bracelet.lowering import Bracelet
from hartrain.devices.bracelet.rules import DEFAULT_RULES, AlarmRule
from hartrain.devices.bracelet.training import healthy_labels, training_wrists, usual_movement
from hartrain.devices.fall import FallSettings, explain_fall_detector, train_fall_detector
from hartrain.metrics.base import Metrics, totals
from hartrain.metrics.classification import class_metrics
from hartrain.metrics.events import event_metrics
from hartrain.model import Model
from hartrain.models.gffsm import GffsmSettings, TrainedGffsm, train_gffsm
from hartrain.models.gffsm.explain import explain_gffsm
from hartrain.models.sax import SaxSettings, TrainedSax, train_sax
from hartrain.models.sax.calibration import calibrate_sax
from hartrain.models.sax.explain import explain_sax
from hartrain.recipes.base import Fitted, Recipe
from hartrain.runtime.peer_link import Link
from hartrain.runtime.playback import player_for


class BraceletRecipe(Recipe):
    recipe: str = "bracelet"
    activity: Literal["gffsm", "sax"] = "sax"
    mirrored_axes: tuple[Literal["x", "y", "z"], ...] = ("y",)
    peer_timeout_s: Annotated[float, Field(gt=0, le=3600)] = 10
    levels: LevelSettings = LevelSettings()
    alarms: dict[str, AlarmRule] = DEFAULT_RULES
    link: Link = Link()
    sax: SaxSettings = SaxSettings(signals=("body_sum", "gravity_x"), symbols=10, patterns=8)
    gffsm: GffsmSettings = GffsmSettings()
    fall: FallSettings = FallSettings(threshold=0.5)

    def fit(self, recordings: Sequence[Recording], jobs: int) -> Fitted:
        wrists = training_wrists(recordings, self.mirrored_axes)
        classes = self._activities(wrists)
        recogniser: TrainedSax | TrainedGffsm
        if self.activity == "sax":
            recogniser = train_sax(wrists, self.signals(), classes, self.sax)
        else:
            recogniser = train_gffsm(wrists, self.signals(), classes, self.gffsm, self.seed, jobs)
        usual = usual_movement(wrists, self.signals(), classes)
        details: dict[str, Any] = {self.activity: recogniser.details(), "usual_movement_g": usual}
        detector = None
        if with_any_of(wrists, self.fall.labels):
            detector = train_fall_detector(wrists, self.signals(), self.fall, self.seed, jobs)
            details["fall"] = detector.details()
        else:
            log.info(NO_FALLS)
        bracelet = Bracelet(recogniser, usual, detector, self.levels, self.alarms, self.peer_timeout_s)
        return Fitted(bracelet.graph(self.signals()), classes, details)

    def score(self, model: Model, recording: Recording) -> dict[str, Metrics]:
        found: list[tuple[str, Metrics]] = []
        fall = model.graph.output("fall") if "fall" in model.details else None
        for piece in resample(recording, model.graph.rate_hz):
            traces = player_for(model, piece.channels).feed(piece)
            found.append(("alarm", alarm_metrics(model.graph, traces, self.fall.labels)))
            for trace in traces:
                healthy = replace(trace, recording=healthy_labels(trace.recording))
                found.append(("activity", class_metrics(model.graph, model.classes, healthy)))
                if fall is not None:
                    found.append(("fall", event_metrics(trace, fall, self.fall.labels)))
        return totals(found)

    def explain(self, model: Model) -> list[Section]:
        explain_activity = explain_sax if self.activity == "sax" else explain_gffsm
        sections = explain_bracelet(self.alarms, self.levels, "fall" in model.details)
        sections += explain_activity(model.details[self.activity])
        return sections + (explain_fall_detector(model.details["fall"]) if "fall" in model.details else [])

    def findings(self, model: Model, recordings: Sequence[Recording]) -> list[Section]:
        return timelines(model, recordings)

    def calibrate(self, model: Model, wrists: Sequence[Recording]) -> dict[str, float]:
        wrists = [healthy_labels(wrist) for wrist in wrists]
        numbers = calibrate_levels(model.details["usual_movement_g"], wrists, self.signals(), self.levels)
        if self.activity == "sax":
            numbers |= calibrate_sax(model.details["sax"], wrists, self.signals(), self.sax)
        return numbers

    def _activities(self, wrists: Sequence[Recording]) -> Names:
        """Falls have their own detector, and `other` is no one activity."""
        classes = self.classes_in(wrists)
        wanted = tuple(name for name in classes if name not in (*self.fall.labels, "other"))
        return classes if self.classes or len(wanted) < 2 else wanted
