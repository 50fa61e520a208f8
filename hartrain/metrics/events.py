"""Scores for an output that signals events, such as falls."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codegen.ir.graph import Output
from hartrain._support.presentation import Cell, Table
from hartrain.data.labels import Labels, runs_of
from hartrain.data.recording import Floats
from hartrain.metrics.base import Metrics, ratio
from hartrain.runtime.player import Trace

# How long after the end of its label an event may still be signalled.
GRACE_S = 5.0
_SLACK_S = 1.0  # by which a label may miss its impact
_LISTED = 20

Place = tuple[str, float]  # a recording, and a time in it


@dataclass(frozen=True, eq=False)
class EventMetrics(Metrics):
    delays_s: tuple[float, ...]  # of each event that was detected
    missed: tuple[Place, ...]
    false_alarms: tuple[Place, ...]
    uneventful: int  # recordings without an event
    quiet: int  # those of them without an alarm
    hours: float  # observed outside events

    def __add__(self, other: EventMetrics) -> EventMetrics:
        return EventMetrics(*(getattr(self, part.name) + getattr(other, part.name) for part in fields(self)))

    def summary(self) -> dict[str, float]:
        hits, misses, false_alarms = len(self.delays_s), len(self.missed), len(self.false_alarms)
        return {
            "f_score": ratio(2 * hits, 2 * hits + misses + false_alarms) if hits + misses else float("nan"),
            "sensitivity": ratio(hits, hits + misses),
            "precision": ratio(hits, hits + false_alarms) if hits + misses else float("nan"),
            "specificity": ratio(self.quiet, self.uneventful),
            "false_alarms_per_hour": ratio(false_alarms, self.hours),
            "hours": self.hours,
            "delay_s": float(np.median(self.delays_s)) if hits else float("nan"),
        }

    def details(self) -> dict[str, Any]:
        return {
            "events": len(self.delays_s) + len(self.missed),
            "detected": len(self.delays_s),
            "longest_delay_s": max(self.delays_s, default=None),
            "recordings_without_events": self.uneventful,
            "missed": [{"recording": source, "time_s": time} for source, time in self.missed],
            "false_alarms": [{"recording": source, "time_s": time} for source, time in self.false_alarms],
        }

    def parts(self) -> Sequence[str | Table]:
        hits = len(self.delays_s)
        summary = (
            f"Detected {hits:,} of {hits + len(self.missed):,} events, with {len(self.false_alarms):,} false "
            f"alarms in {self.hours:.2f} hours. Of {self.uneventful:,} recordings without an event, "
            f"{self.quiet:,} raised no alarm."
        )
        mistakes: list[list[Cell]] = [["missed", *place] for place in self.missed[:_LISTED]]
        mistakes += [["false alarm", *place] for place in self.false_alarms[:_LISTED]]
        caption = f"Mistakes, up to {_LISTED} of each kind"
        return (
            [summary, Table(["mistake", "recording", "time (s)"], mistakes, caption)]
            if mistakes
            else [summary]
        )


def labelled_events(labels: Labels, names: Sequence[str]) -> list[slice]:
    """Each run of samples that these classes hold at least half of."""
    if not any(labels.texts):
        return []
    runs = runs_of(labels.shares(names).sum(axis=1) >= 0.5)
    return [slice(int(start), int(end)) for start, end in runs]


def impact_of(event: slice, time: Floats, channels: Mapping[str, NDArray[Any]]) -> int:
    """The sample of greatest acceleration in or beside the event; without an accelerometer, its first."""
    near = slice(*np.searchsorted(time, [time[event.start] - _SLACK_S, time[event.stop - 1] + _SLACK_S]))
    axes = [channels[name][near].astype(float) for name in ("acc_x", "acc_y", "acc_z") if name in channels]
    return int(near.start + np.argmax(sum(axis**2 for axis in axes)) if axes else event.start)


def event_metrics(trace: Trace, output: Output, labels: Sequence[str] = ("fall",)) -> EventMetrics:
    """An alarm is a rise of the output. The first from an event's start to `GRACE_S` past its end counts.

    Any other alarm is false, also a second one for the same event. Unlabelled samples hold no event.
    """
    recording = trace.recording
    time, events = recording.time, labelled_events(recording.labels, labels)
    alarms = time[np.diff((trace.outputs[output.name] != 0).astype(int), prepend=0) > 0].tolist()
    delays, missed = [], []
    for event in events:
        impact = float(time[impact_of(event, time, trace.inputs)])
        in_time = [alarm for alarm in alarms if time[event.start] <= alarm <= time[event.stop - 1] + GRACE_S]
        if in_time:
            alarms.remove(in_time[0])
            delays.append(in_time[0] - impact)
        else:
            missed.append((recording.source, round(impact, 2)))
    period_s = (time[-1] - time[0]) / max(len(time) - 1, 1)
    return EventMetrics(
        delays_s=tuple(delays),
        missed=tuple(missed),
        false_alarms=tuple((recording.source, round(alarm, 2)) for alarm in alarms),
        uneventful=int(not events),
        quiet=int(not events and not alarms),
        hours=float(period_s * (len(time) - sum(event.stop - event.start for event in events)) / 3600),
    )
