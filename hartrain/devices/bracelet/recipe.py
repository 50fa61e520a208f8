"""The recipes `bracelet` and `bracelet-thesis`: the one program that both wrists run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from codegen.errors import InputError
from codegen.operators.alarm_machine import AlarmMachine
from hartrain._support.presentation import Section
from hartrain._support.progress import log
from hartrain._support.settings import Names, changed
from hartrain.data.epochs import is_epochs
from hartrain.data.folder import load_recordings
from hartrain.data.ordinary_life import is_ordinary, thinned
from hartrain.data.recording import Recording, with_any_of
from hartrain.devices.bracelet.calibration import calibrate_levels
from hartrain.devices.bracelet.evidence import LearntEvidence, healthy_epochs, learn_evidence, wearer_limits
from hartrain.devices.bracelet.explain import NO_FALLS, explain_bracelet, explain_evidence, timelines
from hartrain.devices.bracelet.levels import LevelSettings, tick_samples
from hartrain.devices.bracelet.lowering import Bracelet
from hartrain.devices.bracelet.rules import (
    DEFAULT_RULES,
    THESIS_PARALYSIS_RULES,
    THESIS_RULES,
    AlarmRule,
    EvidenceSettings,
    machine_of,
    rules_in_use,
    stretched,
)
from hartrain.devices.bracelet.scoring import Scorer
from hartrain.devices.bracelet.ticks import EpochPlayer
from hartrain.devices.bracelet.training import healthy_labels, training_wrists, usual_movement
from hartrain.devices.fall.settings import FallSettings, WornFallSettings
from hartrain.devices.fall.worn import explain_worn_detector, train_worn_detector
from hartrain.metrics.base import Metrics, totals
from hartrain.model import Model
from hartrain.models.gffsm import GffsmSettings, TrainedGffsm, train_gffsm
from hartrain.models.gffsm.explain import explain_gffsm
from hartrain.models.sax import SaxSettings, TrainedSax, train_sax
from hartrain.models.sax.calibration import calibrate_sax
from hartrain.models.sax.explain import explain_sax
from hartrain.recipes.base import Fitted, Recipe, describe_sources
from hartrain.runtime.peer_link import Link
from hartrain.runtime.playback import link_of

Axes = tuple[Literal["x", "y", "z"], ...]


class ThesisRecipe(Recipe):
    recipe: str = "bracelet-thesis"
    activity: Literal["gffsm", "sax"] = "sax"
    mirrored_axes: Axes = ("y",)
    peer_timeout_s: Annotated[float, Field(gt=0, le=3600)] = 10
    levels: LevelSettings = LevelSettings()
    alarms: dict[str, AlarmRule] = THESIS_RULES  # the timed rules, a table for each
    link: Link = Link()
    sax: SaxSettings = SaxSettings(signals=("body_sum", "gravity_x"), symbols=10, patterns=8)
    gffsm: GffsmSettings = GffsmSettings()
    fall: FallSettings = FallSettings(threshold=0.5)

    def read(self, paths: Sequence[Path]) -> list[Recording]:
        return load_recordings(paths, self.reading, collect=partial(thinned, self.sensor.rate_hz))

    def fit(self, recordings: Sequence[Recording], jobs: int) -> Fitted:
        if self.recipe != "bracelet-thesis":
            log.info("This recipe names th1, th2 or th3, so it is trained as bracelet-thesis")
        bracelet, classes, details = self._fit_parts(recordings, jobs)
        return Fitted(bracelet.graph(self.signals()), classes, details)

    def score(self, model: Model, recording: Recording) -> dict[str, Metrics]:
        return totals(Scorer(model, self._epoch_player(model), self.fall.labels).score(recording))

    def explain(self, model: Model) -> list[Section]:
        explain_activity = explain_sax if self.activity == "sax" else explain_gffsm
        sections = explain_bracelet(self._rules(model), self.levels, model.details.get("fall", {}))
        sections += explain_activity(model.details[self.activity])
        return sections + (explain_worn_detector(model.details["fall"]) if "fall" in model.details else [])

    def findings(self, model: Model, recordings: Sequence[Recording]) -> list[Section]:
        return timelines(model, recordings)

    def calibrate(self, model: Model, wrists: Sequence[Recording]) -> dict[str, float]:
        wrists = [healthy_labels(wrist) for wrist in wrists]
        numbers = calibrate_levels(model.details["usual_movement_g"], wrists, self.signals(), self.levels)
        if self.activity == "sax":
            numbers |= calibrate_sax(model.details["sax"], wrists, self.signals(), self.sax)
        return numbers

    @property
    def _tick_s(self) -> float:
        return tick_samples(self.signals()) / self.sensor.rate_hz

    def _rules(self, model: Model) -> Mapping[str, AlarmRule]:
        return self.alarms

    def _epoch_player(self, model: Model) -> EpochPlayer:
        weights = model.details.get("evidence", {}).get("weights", ())
        return EpochPlayer.of(model.graph, link_of(model), self.peer_timeout_s, self._tick_s, weights)

    def _fit_parts(
        self, recordings: Sequence[Recording], jobs: int
    ) -> tuple[Bracelet, Names, dict[str, Any]]:
        raw = [recording for recording in recordings if not is_epochs(recording)]
        if all(map(is_ordinary, raw)):
            raise InputError(
                f"{describe_sources(recordings)}: a bracelet also learns activities, so it needs raw "
                "recordings with labels besides ordinary life"
            )
        wrists = training_wrists(raw, self.mirrored_axes)
        labelled = [wrist for wrist in wrists if not is_ordinary(wrist)]
        classes = self._activities(labelled)
        recogniser: TrainedSax | TrainedGffsm
        if self.activity == "sax":
            recogniser = train_sax(labelled, self.signals(), classes, self.sax)
        else:
            recogniser = train_gffsm(labelled, self.signals(), classes, self.gffsm, self.seed, jobs)
        usual = usual_movement(labelled, self.signals(), classes)
        details: dict[str, Any] = {self.activity: recogniser.details(), "usual_movement_g": usual}
        detector = None
        if with_any_of(labelled, self.fall.labels):
            detector = train_worn_detector(wrists, self.signals(), self.fall, self.seed, jobs)
            details["fall"] = detector.details()
        else:
            log.info(NO_FALLS)
        return (
            Bracelet(recogniser, usual, detector, self.levels, self.alarms, self.peer_timeout_s),
            classes,
            details,
        )

    def _activities(self, wrists: Sequence[Recording]) -> Names:
        """Falls have their own detector, and `other` is no one activity."""
        classes = self.classes_in(wrists)
        wanted = tuple(name for name in classes if name not in (*self.fall.labels, "other"))
        return classes if self.classes or len(wanted) < 2 else wanted


class BraceletRecipe(ThesisRecipe):
    recipe: str = "bracelet"
    alarms: dict[str, AlarmRule] = DEFAULT_RULES
    fall: WornFallSettings = WornFallSettings(threshold=0.5)
    false_alarms_per_day: Annotated[float, Field(gt=0, le=100)] = 0.85
    evidence: EvidenceSettings = EvidenceSettings()

    def base_for(self, tables: Mapping[str, Any]) -> Recipe:
        """Tables that name a rule of the thesis, and no key that it lacks, were written for it."""
        rules = tables["alarms"] if isinstance(tables.get("alarms"), Mapping) else {}
        named = {name: rule for name, rule in THESIS_PARALYSIS_RULES.items() if name in rules}
        own = _differences(self.model_dump(), BraceletRecipe().model_dump())
        if named and not any(map(_is_beyond_thesis, (tables, own))):
            return changed(ThesisRecipe(recipe=self.recipe), own, "--set")
        return self.model_copy(
            update={"alarms": named | self.alarms, "fall": self.fall.base_for(tables.get("fall"))}
        )

    def fit(self, recordings: Sequence[Recording], jobs: int) -> Fitted:
        bracelet, classes, details = self._fit_parts(recordings, jobs)
        limits_g = self.levels.still_g, self.levels.low_g, self.levels.active_g
        player = EpochPlayer(self._machine(1), self._tick_s, limits_g, self.link, self.peer_timeout_s)
        healthy = healthy_epochs(recordings) if self.evidence.enabled else []
        learnt = learn_evidence(healthy, player, self.false_alarms_per_day, self._machine)
        rules = stretched(self.alarms, learnt.stretch)
        graph = replace(bracelet, rules=rules, evidence=self.evidence, learnt=learnt).graph(self.signals())
        return Fitted(graph, classes, details | {"evidence": learnt.details()})

    def explain(self, model: Model) -> list[Section]:
        evidence = explain_evidence(self.evidence, self.false_alarms_per_day, model.details["evidence"])
        return [evidence] * self.evidence.enabled + super().explain(model)

    def calibrate_days(self, model: Model, recordings: Sequence[Recording]) -> dict[str, float]:
        healthy = healthy_epochs(recordings) if self.evidence.enabled else []
        return wearer_limits(healthy, self._epoch_player(model), model.details["evidence"])

    def _machine(self, stretch: float) -> AlarmMachine:
        rules = rules_in_use(stretched(self.alarms, stretch), ("fall", "possible_fall"))
        return machine_of(rules, self._tick_s, self.evidence.model_copy(update={"enabled": True}))

    def _rules(self, model: Model) -> Mapping[str, AlarmRule]:
        return stretched(self.alarms, LearntEvidence(**model.details["evidence"]).stretch)


def _is_beyond_thesis(tables: Mapping[str, Any]) -> bool:
    newer = {
        "": BraceletRecipe.model_fields.keys() - ThesisRecipe.model_fields.keys(),
        "fall": WornFallSettings.model_fields.keys() - FallSettings.model_fields.keys(),
        "alarms": DEFAULT_RULES.keys() - THESIS_RULES.keys(),
    }
    found = {name: tables.get(name) if name else tables for name in newer}
    if isinstance(found["alarms"], Mapping) and THESIS_PARALYSIS_RULES.keys() <= found["alarms"].keys():
        del found["alarms"]  # a whole stored recipe, whose own rules may have any name
    return any(isinstance(table, Mapping) and newer[name] & table.keys() for name, table in found.items())


def _differences(tables: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Without `fall.detector`, which the classifier's keys set."""
    return {
        key: _differences(value, defaults[key]) if isinstance(defaults.get(key), Mapping) else value
        for key, value in tables.items()
        if value != defaults.get(key) and (key, value) != ("detector", "classifier")
    }
