"""The bracelet's parts, joined in one graph."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from codegen.ir.graph import Graph
from hartrain.devices.bracelet.alarms import Controls, watch
from hartrain.devices.bracelet.levels import LEVELS, LevelSettings, level_of, movement, tick_samples
from hartrain.devices.bracelet.rules import ALARMS, AlarmRule, machine_of
from hartrain.devices.fall import FallDetector
from hartrain.features.signals import Signals
from hartrain.models.gffsm import TrainedGffsm
from hartrain.models.sax import TrainedSax


@dataclass(frozen=True)
class Bracelet:
    recogniser: TrainedSax | TrainedGffsm
    usual_movement: Mapping[str, float]  # of each activity, in g
    detector: FallDetector | None
    levels: LevelSettings
    rules: Mapping[str, AlarmRule]
    peer_timeout_s: float

    def graph(self, signals: Signals) -> Graph:
        builder, sensor, tick = signals.builder, signals.sensor, tick_samples(signals)
        signals.axes("acc")
        builder.every(tick).named("tick", "the alarm rules advance")
        controls = Controls.declare(builder)
        labels = (
            self.recogniser.labels if isinstance(self.recogniser, TrainedSax) else self.recogniser.classes
        )
        activity = self.recogniser.lower(signals).activity
        detected = self.detector.lower(signals) if self.detector else None
        fall = (detected.fall & controls.worn) if detected else None

        moved = movement(signals)
        moving = [self.usual_movement.get(label, 0) >= self.levels.rest_g for label in labels]
        level = level_of(moved, activity, moving, self.levels)
        machine = machine_of(self.rules, tick / sensor.rate_hz, has_falls=fall is not None)
        watched = watch(machine, controls, moved, level, fall, tick, sensor.samples(self.peer_timeout_s))

        builder.output("alarm", watched.alarm, "the gravest one, latched until acknowledged", labels=ALARMS)
        if detected is None or fall is None:
            builder.output("fall", builder.constant(0), "always 0: the training data had no falls")
        else:
            builder.output("fall", fall, "1 for one sample, once a fall", lag=detected.lag)
        builder.output("activity", activity, "of this wrist", labels=labels, lag=self.recogniser.lag)
        builder.output("resting_level", watched.level, "unknown while not worn", labels=LEVELS)
        builder.output("status", watched.status, "send it to the other wrist about once a second; never 0")
        return builder.finish()
