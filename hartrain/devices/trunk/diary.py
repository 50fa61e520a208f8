"""What a wearer did, added up from the monitor's outputs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from codegen.ir.graph import Graph
from codegen.operators.base import Array
from hartrain._support.presentation import Cell, Plot, Section, Table
from hartrain.data.recording import Floats
from hartrain.devices.trunk.labels import ACTIVITIES, LIFT_DOWN, LIFT_UP, SIT, STAIRS_UP, STAND
from hartrain.runtime.player import Trace

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A landing, or a moment's doubt, does not end a climb or a ride.
_SAME_CLIMB_S = 8


@dataclass
class Diary:
    minutes: Floats = field(default_factory=lambda: np.zeros(len(ACTIVITIES)))
    sit_to_stands: int = 0
    climbs: int = 0
    stairs: int = 0
    lift_rides: int = 0

    def add(self, graph: Graph, trace: Trace) -> None:
        outputs = {output.name: trace.aligned(output) for output in graph.outputs}
        activity = outputs["activity"]
        self.minutes += np.bincount(activity, minlength=len(ACTIVITIES)) / graph.rate_hz / 60
        self.sit_to_stands += int(np.sum((activity[:-1] == SIT) & (activity[1:] >= STAND)))
        if (elevation := outputs.get("elevation")) is not None:
            gap = _SAME_CLIMB_S * graph.rate_hz
            self.climbs += _bouts(elevation, STAIRS_UP, gap)
            self.lift_rides += _bouts(elevation, LIFT_UP, gap) + _bouts(elevation, LIFT_DOWN, gap)
            if "footfall" in outputs:
                self.stairs += int(outputs["footfall"][elevation == STAIRS_UP].sum())


def diary_section(graph: Graph, diaries: dict[str, Diary]) -> Section:
    """A row for each subject."""
    counts = {"sit-to-stands": "sit_to_stands"}
    if graph.output("elevation"):
        counts |= {"stairs climbed": "stairs"} if graph.output("footfall") else {}
        counts |= {"climbs": "climbs", "lift rides": "lift_rides"}
    rows: list[Sequence[Cell]] = [
        [subject, *diary.minutes.tolist(), *(getattr(diary, name) for name in counts.values())]
        for subject, diary in diaries.items()
    ]

    def draw(figure: Figure) -> None:
        axes, minutes = figure.add_subplot(), np.array([diary.minutes for diary in diaries.values()])
        for index, name in enumerate(ACTIVITIES):
            axes.barh(list(diaries), minutes[:, index], left=minutes[:, :index].sum(axis=1), label=name)
        axes.set_xlabel("minutes")
        axes.invert_yaxis()
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))

    columns = ["subject", *(f"{name} (min)" for name in ACTIVITIES), *counts]
    return Section(
        "Postures, rises and stairs",
        [
            Table(columns, rows, "As the model saw them. A climb is one spell on the stairs, going up"),
            Plot("Time spent in each posture", draw, (9.0, min(1.2 + 0.3 * len(rows), 12))),
        ],
    )


def _bouts(values: Array, wanted: int, gap: float) -> int:
    return int(np.sum(np.diff(np.flatnonzero(values == wanted), prepend=-np.inf) > gap))
