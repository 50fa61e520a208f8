"""Scores a bracelet on one recording: raw or epochs, labelled or ordinary life."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from codegen.operators.alarm_machine import PROMPT, AlarmMachine
from hartrain.data.channels import AXES, SIDES
from hartrain.data.epochs import EPOCH_S, MOVEMENT, epoch_sides, is_epochs, stretches, to_epochs
from hartrain.data.labels import Labels
from hartrain.data.ordinary_life import is_ordinary
from hartrain.data.recording import Recording
from hartrain.data.resample import resample
from hartrain.data.wrists import one_wrist
from hartrain.devices.bracelet.evidence import healthy_epochs
from hartrain.devices.bracelet.metrics import AS_BUILT, TIME_FACTORS, AlarmMetrics
from hartrain.devices.bracelet.onsets import simulate_onsets
from hartrain.devices.bracelet.rules import FALL_EVENT, PARALYSIS_BITS, POSSIBLE_FALL_EVENT, alarm_bit
from hartrain.devices.bracelet.ticks import EpochPlayer, Raised, slowed, traced_ticks, unanswered
from hartrain.devices.bracelet.training import healthy_labels
from hartrain.metrics import false_alarms
from hartrain.metrics.base import Metrics
from hartrain.metrics.classification import class_metrics
from hartrain.metrics.events import event_metrics
from hartrain.metrics.false_alarms import Excerpt, FalseAlarms
from hartrain.model import Model
from hartrain.runtime.playback import play_stretch

_KINDS = {
    "paralysis": PARALYSIS_BITS,
    **{name: alarm_bit(name) for name in ("fall", "fall_no_recovery", "no_movement")},
    false_alarms.PROMPT: PROMPT,
}
# Seconds of signal that are shown before and after an alarm.
_SHOWN_S = {
    "paralysis": (1800, 600),
    "fall": (8, 4),
    "fall_no_recovery": (120, 30),
    "no_movement": (14_400, 1800),
}


@dataclass(frozen=True)
class Scorer:
    model: Model
    player: EpochPlayer
    fall_labels: Sequence[str]

    def score(self, recording: Recording) -> Iterator[tuple[str, Metrics]]:
        if is_epochs(recording):
            for stretch in stretches(recording):
                yield from self._epochs(stretch, is_ordinary(recording))
        else:
            for piece in resample(recording, self.model.graph.rate_hz):
                yield from self._raw(piece, is_ordinary(recording))
        for stretch in healthy_epochs([recording]):
            yield false_alarms.ONSETS_TOPIC, simulate_onsets(stretch, self.player)

    def _raw(self, piece: Recording, ordinary: bool) -> Iterator[tuple[str, Metrics]]:
        graph, wrists = self.model.graph, []
        traces = play_stretch(self.model, piece)
        for trace in traces:
            samples, rows = traced_ticks(graph, trace)
            raised = (
                unanswered(machine, rows) for machine in slowed(self.player.machine, rows, TIME_FACTORS)
            )
            wrists.append(
                (trace.recording, [replace(each, samples=samples[each.samples]) for each in raised])
            )
        yield "alarm", AlarmMetrics.of(wrists, graph.rate_hz, self.fall_labels)
        fall = graph.output("fall") if "fall" in self.model.details else None
        for trace in traces:
            if not ordinary:
                healthy = replace(trace, recording=healthy_labels(trace.recording))
                yield "activity", class_metrics(graph, self.model.classes, healthy)
            if fall is not None:
                yield "fall", event_metrics(trace, fall, self.fall_labels)
        if ordinary:
            yield false_alarms.TOPIC, self._false_alarms(piece, 1 / graph.rate_hz, wrists)

    def _epochs(self, stretch: Recording, ordinary: bool) -> Iterator[tuple[str, Metrics]]:
        wrists, tick_s = [], self.player.tick_s
        for side, rows in self.player.ticks(stretch):
            elapsed, own = np.arange(len(rows)) * tick_s, one_wrist(stretch, side)
            by_tick = own[(elapsed // EPOCH_S).astype(np.intp)]
            by_tick = replace(by_tick, time=stretch.time[0] + elapsed, labels=Labels.constant("", len(rows)))
            machines = slowed(self.player.machine, rows, TIME_FACTORS)
            wrists.append((by_tick, [unanswered(machine, rows) for machine in machines]))
        yield "alarm", AlarmMetrics.of(wrists, 1 / tick_s, self.fall_labels)
        if ordinary:
            found = self._false_alarms(stretch, EPOCH_S, wrists)
            yield false_alarms.TOPIC, replace(found, replayed_hours=found.hours)

    def _false_alarms(
        self, stretch: Recording, step_s: float, wrists: Sequence[tuple[Recording, Sequence[Raised]]]
    ) -> FalseAlarms:
        machine = self.player.machine
        possible = _possible(machine, is_pair=len(wrists) == len(SIDES), has_impacts=not is_epochs(stretch))
        raised = {
            kind: [
                (time, _excerpt(kind, stretch, wrist, time))
                for wrist, by_factor in wrists
                for time in wrist.time[by_factor[AS_BUILT].of(bits)].tolist()
            ]
            for kind, bits in _KINDS.items()
            if bits & possible
        }
        kinds = [
            kind for kind, bits in _KINDS.items() if bits & _possible(machine, is_pair=True, has_impacts=True)
        ]
        return FalseAlarms.of(kinds, stretch, step_s, raised)


def _possible(machine: AlarmMachine, is_pair: bool, has_impacts: bool) -> int:
    """The bits that the machine could raise on such a recording."""
    bits = machine.evidence.alarm | PROMPT if machine.evidence and is_pair else 0
    for rule in machine.rules:
        needs_impact = rule.events & (FALL_EVENT | POSSIBLE_FALL_EVENT)
        if (has_impacts or not needs_impact) and (is_pair or (rule.peer & 1 and not rule.after)):
            bits |= rule.alarm | (PROMPT if rule.prompt else 0)
    return bits


def _excerpt(kind: str, stretch: Recording, wrist: Recording, time_s: float) -> Excerpt | None:
    """Acceleration around a fall, and each wrist's movement around anything slower."""
    if kind not in _SHOWN_S:
        return None
    before_s, after_s = _SHOWN_S[kind]
    if not is_epochs(stretch):
        near = stretch[slice(*np.searchsorted(stretch.time, [time_s - before_s, time_s + after_s]))]
        if kind.startswith("fall") or np.ptp(near.time) < 2 * EPOCH_S:
            return Excerpt.of(wrist, [f"acc_{axis}" for axis in AXES], time_s, before_s, after_s)
        stretch = to_epochs([near])
    return Excerpt.of(
        stretch, [side + MOVEMENT for side in epoch_sides(stretch.channels)], time_s, before_s, after_s
    )
