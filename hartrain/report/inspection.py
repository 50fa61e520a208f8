"""What `inspect` shows: how a recording was understood, and what looks wrong with it."""

from __future__ import annotations

import datetime
from collections import Counter
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hartrain._support.presentation import Section, Table
from hartrain.data.channels import AXES, SIDES, sensor_of, standard_unit
from hartrain.data.labels import parse_label
from hartrain.data.merge import leading_stream
from hartrain.data.reader import Reading
from hartrain.data.recording import Floats, Recording, concatenate
from hartrain.data.schema.timestamps import UNIX_TIMES
from hartrain.data.timing import longest_step, sample_rate
from hartrain.report.recording_plot import draw_recording

if TYPE_CHECKING:
    from matplotlib.figure import Figure

IMBALANCE = 10  # times as many samples in the largest class as in the smallest
CLIPPED_SAMPLES = 3
FULL_SCALES = {"acc": 1.9, "gyro": 120.0}  # just under the smallest ranges that sensors have
PLOT_POINTS = 4000
LISTED = 100


@dataclass
class _Statistics:
    total: float = 0.0
    squares: float = 0.0
    low: float = np.inf
    high: float = -np.inf
    at_low: int = 0
    at_high: int = 0

    def add(self, values: Floats) -> None:
        self.total += float(values.sum())
        self.squares += float(np.square(values).sum())
        low, high = min(self.low, float(values.min())), max(self.high, float(values.max()))
        self.at_low = self.at_low * (low == self.low) + int(np.sum(values == low))
        self.at_high = self.at_high * (high == self.high) + int(np.sum(values == high))
        self.low, self.high = low, high

    def clipped(self, name: str) -> int:
        """Samples that sit exactly on a large extreme, which a moving sensor otherwise touches once."""
        least = FULL_SCALES.get(sensor_of(name), np.inf)
        ends = ((self.low, self.at_low), (self.high, self.at_high))
        return sum(count for end, count in ends if abs(end) >= least and count >= CLIPPED_SAMPLES)


class Summary:
    """Takes the whole recording in, a chunk at a time."""

    def __init__(self, reading: Reading) -> None:
        self._reading, self._stamps = reading, leading_stream(reading.channels).timestamps
        self._statistics = {name: _Statistics() for name in reading.channels}
        self._classes: Counter[str] = Counter()
        self._gaps: list[tuple[float, float]] = []
        self._outline: list[Recording] = []
        self._samples, self._steps, self._stepped_s = 0, 0, 0.0
        self._first = self._last = np.nan
        for chunk in reading.chunks:
            self._add(chunk)
        self._warn()

    def _add(self, chunk: Recording) -> None:
        self._samples += len(chunk)
        self._steps += len(chunk) - 1
        self._stepped_s += (len(chunk) - 1) / sample_rate(chunk.time)
        time = np.append(self._last, chunk.time)
        before = np.flatnonzero(np.diff(time) > longest_step(self._stamps.rate_hz))
        self._gaps += [(time[row], time[row + 1]) for row in before]
        self._first, self._last = np.fmin(self._first, chunk.time[0]), chunk.time[-1]
        for name, values in chunk.channels.items():
            self._statistics[name].add(values)
        for text, count in zip(chunk.labels.texts, np.bincount(chunk.labels.codes), strict=False):
            for name, share in (parse_label(text) or {"": 1.0}).items() if count else ():
                self._classes[name] += share * count
        for side in ("", *SIDES):
            if all(f"{side}acc_{axis}" in chunk.channels for axis in AXES):
                zeros = ~np.any([chunk.channels[f"{side}acc_{axis}"] for axis in AXES], axis=0)
                what = f"samples of {side}acc that are all zero, as from a sleeping sensor"
                self._reading.diagnostics.count(
                    what, int(zeros.sum()), f"at {chunk.time[zeros.argmax()]:.2f} s"
                )
        self._outline.append(_outline(chunk, PLOT_POINTS // (1 + len(self._outline)) + 50))

    def _warn(self) -> None:
        diagnostics = self._reading.diagnostics
        for name, statistics in self._statistics.items():
            if count := statistics.clipped(name):
                limit = f"{max(-statistics.low, statistics.high):.3g} {standard_unit(name)}"
                diagnostics.warn(f"{name} shows clipping: {count:,} samples at {limit}")
        if not any(sensor_of(name) or name.endswith("movement") for name in self._statistics):
            diagnostics.warn("no column is a known sensor; name them, as in --set reading.columns.acc_x=2")
        ranked = [(name, count) for name, count in self._classes.most_common() if name]
        if ranked and ranked[0][1] >= IMBALANCE * ranked[-1][1]:
            (most, many), (least, few) = ranked[0], ranked[-1]
            diagnostics.warn(f"class imbalance: {most!r} has {many / few:.0f} times the samples of {least!r}")

    def as_json(self) -> dict[str, Any]:
        diagnostics, origin = self._reading.diagnostics.all(), self._stamps.origin
        start = None
        if UNIX_TIMES[0] < origin < UNIX_TIMES[1]:
            start = (datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=origin)).isoformat(
                " ", "milliseconds"
            )
        return {
            "rate_hz": float(f"{self._steps / self._stepped_s if self._steps else self._stamps.rate_hz:.6g}"),
            "samples": self._samples,
            "duration_s": round(float(self._last - self._first), 6),
            "start": start,
            "time": self._stamps.description,
            "simulated": self._outline[0].simulated,
            "subject": self._outline[0].subject or None,
            "channels": {name: self._channel(name) for name in self._statistics},
            "labels": {name: round(count) for name, count in sorted(self._classes.items()) if name},
            "unlabelled": round(self._classes[""]),
            "gaps": [{"start_s": round(float(a), 6), "end_s": round(float(b), 6)} for a, b in self._gaps],
            "notes": [self._told(note.place, note.text) for note in diagnostics if not note.is_warning],
            "warnings": [self._told(note.place, note.text) for note in diagnostics if note.is_warning],
        }

    def _told(self, place: str, text: str) -> str:
        return text if place == self._reading.diagnostics.place else f"{place}: {text}"

    def _channel(self, name: str) -> dict[str, Any]:
        statistics, terms = self._statistics[name], self._reading.channels[name]
        mean = statistics.total / self._samples
        return {
            "unit": standard_unit(name),
            "mean": mean,
            "std": max(0, statistics.squares / self._samples - mean**2) ** 0.5,
            "min": statistics.low,
            "max": statistics.high,
            "column": " + ".join(
                channel.column.title
                + f" of {stream.source.name}" * (stream.source.place != self._reading.diagnostics.place)
                for stream, channel in terms
            ),
            "file_unit": terms[0][1].unit,
        }

    def sections(self) -> list[Section]:
        result = self.as_json()
        kind = "simulated samples" if result["simulated"] else "samples"
        start = f" from {result['start']}" if result["start"] else ""
        overview = (
            f"{result['samples']:,} {kind} at {result['rate_hz']:.5g} Hz, "
            f"over {result['duration_s']:,.1f} s{start}.\n"
            f"Time is from {result['time']}."
            + f" The subject is {result['subject']}."
            * bool(result["subject"])
        )
        keys = ("column", "file_unit", "unit", "mean", "std", "min", "max")
        rows = [[name, *(channel[key] for key in keys)] for name, channel in result["channels"].items()]
        headings = ("channel", "from", "in", "now in", "mean", "deviation", "least", "most")
        counts = [*result["labels"].items(), ("(unlabelled)", result["unlabelled"])]
        shares = [[name, count, f"{count / self._samples:.1%}"] for name, count in counts[:LISTED] if count]
        labels = Table(("label", "samples", "share"), shares) if result["labels"] else "\nIt has no labels."
        return [
            Section(self._reading.diagnostics.place, [overview, Table(headings, rows), labels]),
            Section("Inferred", [f"- {text}" for text in result["notes"]]),
            Section("Warnings", [f"- {text}" for text in result["warnings"]]),
        ]

    def draw(self, figure: Figure) -> None:
        """A panel for each sensor, over a strip of the labels."""
        draw_recording(figure, concatenate(self._outline), self._gaps)


def _outline(chunk: Recording, points: int) -> Recording:
    """Fewer samples that plot the same: the least and the most of each stretch."""
    if len(chunk) <= 2 * points:
        return chunk[np.arange(len(chunk))]
    starts = np.linspace(0, len(chunk), points, endpoint=False).astype(np.intp)
    channels = {
        name: np.column_stack([np.minimum.reduceat(x, starts), np.maximum.reduceat(x, starts)]).ravel()
        for name, x in chunk.channels.items()
    }
    return replace(chunk[starts.repeat(2)], channels=channels)
