"""The bracelet's parts, joined in one graph."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from codegen.ir.graph import Graph
from hartrain.devices.bracelet import levels
from hartrain.devices.bracelet.alarms import Controls, Wrist, watch
from hartrain.devices.bracelet.evidence import LearntEvidence
from hartrain.devices.bracelet.rules import (
    ALARMS,
    FALL_EVENT,
    POSSIBLE_FALL_EVENT,
    AlarmRule,
    EvidenceSettings,
    machine_of,
    rules_in_use,
)
from hartrain.devices.fall import FallDetector
from hartrain.devices.fall.network import NetworkDetector
from hartrain.features.signals import Signals
from hartrain.models.gffsm import TrainedGffsm
from hartrain.models.sax import TrainedSax


@dataclass(frozen=True)
class Bracelet:
    recogniser: TrainedSax | TrainedGffsm
    usual_movement: Mapping[str, float]  # of each activity, in g
    detector: FallDetector | NetworkDetector | None
    levels: levels.LevelSettings
    rules: Mapping[str, AlarmRule]
    peer_timeout_s: float
    evidence: EvidenceSettings | None = None  # none in the thesis's bracelet
    learnt: LearntEvidence | None = None

    def graph(self, signals: Signals) -> Graph:
        builder, sensor, tick = signals.builder, signals.sensor, levels.tick_samples(signals)
        signals.axes("acc")
        builder.every(tick).named("tick", "the alarm rules advance")
        controls = Controls.declare(builder)
        labels = (
            self.recogniser.labels if isinstance(self.recogniser, TrainedSax) else self.recogniser.classes
        )
        activity = self.recogniser.lower(signals).activity
        detected = self.detector.lower(signals) if self.detector else None
        flags = {"fall": detected.fall, "possible_fall": detected.possible} if detected else {}
        with builder.stage("fall events"):
            falls = {
                name: (flag & controls.worn).named(name) for name, flag in flags.items() if flag is not None
            }

        moved = levels.movement(signals)
        moving = [self.usual_movement.get(label, 0) >= self.levels.rest_g for label in labels]
        level = levels.level_of(moved, activity, moving, self.levels)
        brief_step = levels.brief_step(moved, levels.BRIEF_BESIDE_EPOCH_G if self.evidence else levels.STEP_G)
        step = levels.epoch_step(signals, moved) if self.evidence else brief_step
        bits = {"fall": FALL_EVENT, "possible_fall": POSSIBLE_FALL_EVENT}
        wrist = Wrist(level, step, brief_step, {bits[name]: flag for name, flag in falls.items()}, tick)
        rules = rules_in_use(self.rules, falls)
        machine = machine_of(rules, tick / sensor.rate_hz, self.evidence)
        weighing = (self.learnt.weights, self.learnt.limit) if self.learnt else ((), 0)
        watched = watch(machine, controls, wrist, sensor.samples(self.peer_timeout_s), *weighing)

        knows_all = self.evidence or any(rule.alarm == ALARMS[-1] for rule in rules.values())
        note = "that of the highest priority, latched until acknowledged"
        builder.output("alarm", watched.alarm, note, labels=ALARMS if knows_all else ALARMS[:-1])
        if detected is None:
            builder.output("fall", builder.constant(0), "always 0: the training data had no falls")
        else:
            builder.output("fall", falls["fall"], "1 for one sample, once a fall", lag=detected.lag)
        builder.output("activity", activity, "of this wrist", labels=labels, lag=self.recogniser.lag)
        builder.output("resting_level", watched.level, "unknown while not worn", labels=levels.LEVELS)
        builder.output("status", watched.status, "send it to the other wrist about once a second; never 0")
        if watched.prompt is not None:
            builder.output("prompt", watched.prompt, "1 shortly before a grave alarm: sound a buzzer")
        return builder.finish()
