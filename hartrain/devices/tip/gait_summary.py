"""The gait indicators of many cycles, summed up for a therapist."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from codegen.ir.graph import Graph
from hartrain._support.presentation import Cell, Plot, Section, Table
from hartrain.devices.tip.activities import activity_of_cycles
from hartrain.devices.tip.outputs import CYCLE_KINDS
from hartrain.runtime.player import Trace

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AT_REST = ("stand", "sit", "unknown")
_MOST_PLOTTED = 24
# The heading of each output, and the factor to its unit.
_LOADS = {
    "cycle_time": ("cycle time (s)", 1),
    "stance_share": ("stance (%)", 100),
    "peak_load": ("peak load (N)", 1),
    "mean_load": ("mean load (N)", 1),
    "peak_load_share": ("peak (% of weight)", 100),
    "mean_load_share": ("mean (% of weight)", 100),
}
_ANGLES = {
    "anteroposterior_at_start": ("forward at start", 1),
    "anteroposterior_at_peak": ("at peak load", 1),
    "anteroposterior_at_end": ("at end", 1),
    "amplitude_anteroposterior": ("forward amplitude", 1),
    "lateromedial_at_peak": ("leftward at peak load", 1),
    "amplitude_lateromedial": ("sideways amplitude", 1),
}


def cycle_table(graph: Graph, trace: Trace) -> pd.DataFrame:
    """A row for each real cycle, in the units of the headings."""
    ends = np.flatnonzero(trace.outputs["cycle"] == CYCLE_KINDS.index("real"))
    table = pd.DataFrame(
        {"subject": trace.recording.subject or trace.recording.source, "activity": "all"}, ends
    )
    if activity := graph.output("activity"):
        table["activity"] = np.array(activity.labels)[activity_of_cycles(trace, ends)]
    for name, (_, factor) in (_LOADS | _ANGLES).items():
        if output := graph.output(name):
            table[name] = trace.outputs[name][ends] * output.scale * factor
    return table


def summarise_gait(graph: Graph, traces: Iterable[Trace], body_weight_kg: float) -> list[Section]:
    tables = [cycle_table(graph, trace) for trace in traces]
    steps = pd.concat(tables).query("activity not in @_AT_REST") if tables else pd.DataFrame()
    if steps.empty:
        return [Section("Gait", ["The crutch took no step in these recordings."])]
    parts: list[str | Table | Plot] = [
        f"{len(steps):,} crutch cycles, by the activity that the model named. Each cell is the median, "
        f"with the quartiles in brackets. Shares of weight are of {body_weight_kg:g} kg for everyone: set "
        "body_weight_kg to the user's.",
        _summary(steps, _LOADS, "Timing and load"),
    ]
    if set(_ANGLES) <= set(steps.columns):
        parts.append(_summary(steps, _ANGLES, "The crutch's lean during the stance, in degrees"))
    parts.append(Plot("Each subject's cycles, all activities together", partial(_draw, steps), (9, 4.5)))
    return [Section("Gait", parts)]


def _summary(steps: pd.DataFrame, columns: dict[str, tuple[str, int]], caption: str) -> Table:
    rows: list[list[Cell]] = []
    for (subject, activity), group in steps.groupby(["subject", "activity"]):
        cells = []
        for name in columns:
            low, middle, high = (
                np.round(np.percentile(group[name], [25, 50, 75]), 2 if name == "cycle_time" else 0) + 0.0
            )
            cells.append(f"{middle:g} ({low:g} to {high:g})")
        rows.append([str(subject), str(activity), len(group), *cells])
    return Table(
        ["subject", "activity", "cycles", *(heading for heading, _ in columns.values())], rows, caption
    )


def _draw(steps: pd.DataFrame, figure: Figure) -> None:
    subjects = list(steps.groupby("subject"))[:_MOST_PLOTTED]
    for axes, name in zip(figure.subplots(2, sharex=True), ("peak_load", "cycle_time"), strict=True):
        axes.boxplot([group[name] for _, group in subjects], showfliers=False)
        axes.set_ylabel(_LOADS[name][0])
        axes.set_xticks(range(1, len(subjects) + 1), [str(name) for name, _ in subjects], parse_math=False)
