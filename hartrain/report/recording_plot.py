"""A picture of a recording."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hartrain.data.channels import sensor_of, split_side, standard_unit
from hartrain.data.recording import Recording

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_PANELS = 8
MAX_CLASSES = 20


def draw_recording(figure: Figure, recording: Recording, gaps: Sequence[tuple[float, float]]) -> None:
    panels: dict[str, list[str]] = {}
    for name in recording.channels:
        sensor = "angles" if standard_unit(name) == "deg" else sensor_of(name)
        panels.setdefault(split_side(name)[0] + sensor if sensor else name, []).append(name)
    groups = list(panels.values())[:MAX_PANELS]
    classes = recording.labels.classes()[:MAX_CLASSES]
    heights = [2.0] * len(groups) + [0.4 + 0.2 * len(classes)] * bool(classes)
    figure.set_size_inches(11, 0.8 + sum(heights))
    axes = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    breaks = np.searchsorted(recording.time, [end for _, end in gaps])

    def broken(values: Any) -> Any:
        return np.insert(np.asarray(values, dtype=float), breaks, np.nan)

    time = broken(recording.time)
    for axis, names in zip(axes, groups, strict=False):
        for name in names:
            axis.plot(time, broken(recording.channels[name]), linewidth=0.7, label=name)
        axis.set_ylabel(standard_unit(names[0]))
        axis.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    if classes:
        for row, shares in enumerate(recording.labels.shares(classes).T):
            axes[-1].fill_between(
                time, row - 0.4 * broken(shares), row + 0.4 * broken(shares), color="0.35", linewidth=0
            )
        axes[-1].set_yticks(range(len(classes)), [name[:30] for name in classes], parse_math=False)
    for axis in axes:
        axis.margins(x=0)
    axes[-1].set_xlabel("time (s)")
    axes[0].set_title(recording.caption, loc="left", parse_math=False)
