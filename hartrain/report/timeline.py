"""A recording against time: its signals, its labels, and what the model said."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from codegen.ir.graph import Graph
from codegen.operators.base import Array
from codegen.ranges import FLAG
from hartrain._support.presentation import Plot, Section
from hartrain.data.channels import sensor_of
from hartrain.data.epochs import is_epochs
from hartrain.data.labels import Labels, parse_label, runs_of
from hartrain.data.recording import Floats, Recording
from hartrain.model import Model
from hartrain.report.plots import FAINT, INK, PALETTE
from hartrain.runtime.playback import play
from hartrain.runtime.player import Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = 1400  # about one a pixel: more samples than these are drawn as their envelope
_MOST_RECORDINGS = 3
_LONGEST_S = 24 * 3600
_MOST_SENSORS = 3
_MOST_LEGEND_ENTRIES = 20
_LINE_COLOURS = INK, "#7f93ad", "#d09a55"  # unlike those of the classes
_RAISED = "raised"
_QUIET = ("", "none", "flat")


@dataclass(frozen=True)
class _Strip:
    """A band of colours: a name for each column of the plot. The empty name is left blank."""

    title: str
    names: Sequence[str]
    is_scored: bool = False  # against the truth, and so drawn next to it
    levels: Sequence[str] = ()  # names that are neither classes nor alarms, and are drawn in greys


def timeline_section(trials: Sequence[tuple[Model, Recording]], note: str = "") -> Section:
    """A few of the recordings, each on its model, chosen so that as many labels as possible are seen."""
    trials = [(model, recording) for model, recording in trials if not is_epochs(recording)]
    labels = {recording: set(recording.labels.classes()) for _, recording in trials}
    unseen = {name for model, recording in trials for name in labels[recording] if _can_say(model, name)}
    plots: list[Plot] = []
    for attempt in range(_MOST_RECORDINGS):
        if not trials or (attempt and not unseen):
            break
        model, recording = max(trials, key=lambda trial: len(unseen & labels[trial[1]]))
        unseen -= labels[recording]
        shown = recording[: np.searchsorted(recording.time, recording.time[0] + _LONGEST_S)]
        if traces := list(play(model, shown)):
            plots.append(_timeline(model, recording, traces))
    return Section("Timeline", [*([note] if note and plots else []), *plots])


def _can_say(model: Model, label: str) -> bool:
    return any(label == output.name or label in output.labels for output in model.graph.outputs)


def _timeline(model: Model, recording: Recording, traces: Sequence[Trace]) -> Plot:
    devices: dict[str, list[Trace]] = {}
    for trace in traces:
        devices.setdefault(trace.prefix.replace("_", " "), []).append(trace)
    start, end = traces[0].recording.time[0], traces[-1].recording.time[-1] + 1 / model.graph.rate_hz
    edges = np.linspace(start, end, min(_COLUMNS, round((end - start) * model.graph.rate_hz)) + 1)
    curves: dict[str, dict[str, Floats]] = {}
    strips = []
    for side, own in devices.items():
        time = np.concatenate([trace.recording.time for trace in own]) + 0.5 / model.graph.rate_hz
        columns = _Columns(np.searchsorted(time, edges))
        curves |= {f"{side}{name}": lines for name, lines in _sensors(model.graph, own, columns).items()}
        strips += _said(model, own, columns, side)
    strips = _truth(model, own, columns) + sorted(strips, key=lambda strip: not strip.is_scored)
    divisor, unit = (1, "s") if end - start < 900 else (60, "min") if end - start < 10_800 else (3600, "h")
    draw = partial(_draw, (edges - start) / divisor, unit, curves, strips, model.classes)
    return Plot(recording.caption, draw, (9.0, 0.95 + 1.25 * len(curves) + 0.27 * len(strips)))


@dataclass(frozen=True)
class _Columns:
    bounds: NDArray[np.intp]  # column i holds the samples from bounds[i] up to bounds[i + 1]

    def reduced(self, how: np.ufunc, values: NDArray[Any], blank: float) -> NDArray[Any]:
        result = how.reduceat(np.append(values, values[-1]), self.bounds)[:-1]
        return np.where(np.diff(self.bounds) > 0, result, blank)

    def names(self, codes: Array, names: Sequence[str], events: Collection[str]) -> list[str]:
        """The name at the start of each column, unless it holds an event, which could be too short to see."""
        is_event = np.array([name in events for name in names])
        event = self.reduced(np.maximum, np.where(is_event[codes], codes, -1), -1)
        first = np.where(np.diff(self.bounds) > 0, codes[np.minimum(self.bounds[:-1], len(codes) - 1)], -1)
        return ["" if code < 0 else names[code] for code in np.where(event < 0, first, event)]


def _sensors(graph: Graph, traces: Sequence[Trace], columns: _Columns) -> dict[str, dict[str, Floats]]:
    """The least and the greatest value of each column, by sensor and input."""
    sensors: dict[str, dict[str, Floats]] = {}
    standard = [node for node in graph.inputs if sensor_of(node.name)]
    for node in standard or graph.inputs:
        values = np.concatenate([trace.inputs[node.name] for trace in traces]) * node.scale
        envelope = np.column_stack([columns.reduced(how, values, np.nan) for how in (np.minimum, np.maximum)])
        sensor = "angle" if node.unit == "deg" else sensor_of(node.name) or node.name
        sensors.setdefault(sensor + (f" ({node.unit})" if node.unit else ""), {})[node.name] = envelope
    return dict(list(sensors.items())[:_MOST_SENSORS])


def _truth(model: Model, traces: Sequence[Trace], columns: _Columns) -> list[_Strip]:
    labels = Labels.concatenate([trace.recording.labels for trace in traces])
    largest = [max(shares, key=shares.__getitem__, default="") for shares in map(parse_label, labels.texts)]
    names = columns.names(labels.codes.astype(np.int64), largest, set(largest) - {*model.classes, *_QUIET})
    return [_Strip("truth", names)] if any(names) else []


def _said(model: Model, traces: Sequence[Trace], columns: _Columns, side: str) -> list[_Strip]:
    """A strip for each output that is a name or a flag."""
    strips = []
    for output in model.graph.outputs:
        value = model.graph.values[output.node]
        names = output.labels or (("", _RAISED) if value.range in FLAG else ())
        if names and value.length is None:
            codes = np.concatenate([trace.aligned(output) for trace in traces])
            events = names[1:] if names[0] in _QUIET else ()
            is_scored = bool(set(names) & set(model.classes))
            levels = () if events or is_scored or not model.classes else names
            title = side + output.name.replace("_", " ")
            strips.append(_Strip(title, columns.names(codes, names, events), is_scored, levels))
    return strips


def _draw(
    edges: Floats,
    unit: str,
    curves: Mapping[str, Mapping[str, Floats]],
    strips: Sequence[_Strip],
    classes: Sequence[str],
    figure: Figure,
) -> None:
    heights = [1.25] * len(curves) + [0.27 * len(strips)] * bool(strips)
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, (title, lines) in zip(panels, curves.items(), strict=False):
        drawn = [
            axes.plot(np.repeat(edges[:-1], 2), envelope.ravel(), linewidth=0.7, color=colour)[0]
            for envelope, colour in zip(lines.values(), cycle(_LINE_COLOURS))
        ]
        axes.set_ylabel(title)
        axes.legend(drawn, list(lines), loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1)
    if strips:
        _draw_strips(figure, panels[-1], edges, strips, classes)
    panels[-1].set(xlim=(edges[0], edges[-1]), xlabel=f"time ({unit})")


def _draw_strips(
    figure: Figure, axes: Axes, edges: Floats, strips: Sequence[_Strip], classes: Sequence[str]
) -> None:
    from matplotlib.patches import Patch

    shown = dict.fromkeys(name for strip in strips for name in strip.names if name not in _QUIET)
    greys = {
        name: str(0.88 - 0.6 * index / len(strip.levels))
        for strip in strips
        for index, name in enumerate(strip.levels)
    }
    coloured = dict.fromkeys(name for name in (*classes, *shown) if name not in (*greys, _RAISED))
    colours = dict(zip(coloured, cycle(PALETTE))) | greys | {_RAISED: INK}
    for row, strip in enumerate(strips):
        axes.broken_barh([(edges[0], edges[-1])], (row - 0.4, 0.8), color=FAINT, linewidth=0, alpha=0.5)
        for name in shown:
            times = edges[runs_of(np.array([each == name for each in strip.names]))]
            runs = [(start, end - start) for start, end in times]
            is_rare_pulse = name == _RAISED and len(runs) < 20  # an outline makes it wide enough to see
            axes.broken_barh(runs, (row - 0.4, 0.8), color=colours[name], linewidth=1.5 * is_rare_pulse)
    axes.set_yticks(range(len(strips)), [strip.title for strip in strips])
    axes.set_ylim(len(strips) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    if listed := [name for name in colours if name in shown and name != _RAISED][:_MOST_LEGEND_ENTRIES]:
        patches = [Patch(color=colours[name]) for name in listed]
        figure.legend(patches, listed, loc="outside lower center", ncols=min(len(listed), 7), handlelength=1)
