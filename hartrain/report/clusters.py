"""What `cluster` shows: the clusters over time, an example of each, and their scores."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from hartrain._support.presentation import Cell, Plot, Section, Table
from hartrain.clustering.methods import METHODS
from hartrain.clustering.result import Clustering
from hartrain.data.channels import sensor_of, standard_unit
from hartrain.data.recording import Recording
from hartrain.report.page import Headline, ShadedTable, render_page
from hartrain.report.plots import INK, PALETTE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TIMELINES = 12
_MOST_POINTS = 1500
_EXAMPLES_A_ROW = 3


def cluster_page(result: Clustering, names: Sequence[str]) -> str:
    headlines = [Headline(str(len(result.clusters)), "clusters")]
    if result.score:
        headlines.append(Headline(f"{result.score.ari:.2f}", "adjusted Rand index"))
        headlines.append(Headline(f"{result.score.hungarian_accuracy:.0%}", "Hungarian accuracy"))
    sections = cluster_sections(result, names)
    return render_page("Activities found", sections, headlines=headlines, simulated=result.simulated)


def cluster_sections(result: Clustering, names: Sequence[str]) -> list[Section]:
    """`names` has a text for each cluster, which may be empty."""
    titles = [f"{number} {name}".strip() for number, name in enumerate(names)]
    rows = -(-len(titles) // _EXAMPLES_A_ROW)
    examples = Plot(
        "The most typical window of each cluster", partial(_draw_examples, result, titles), (9, 2 * rows)
    )
    return [
        Section("Clusters", [_method(result), _summary(result, titles), examples]),
        Section("Over time", _timelines(result, titles)),
        Section("Against the labels", _scores(result, titles)),
    ]


def _method(result: Clustering) -> str:
    settings, table = result.settings, result.windows.table
    return (
        f"{len(table):,} {'simulated ' * result.simulated}windows of {settings.window_s:g} s, "
        f"clustered by {METHODS[settings.method].title}{' and smoothed by an HMM' * bool(settings.bout_s)}. "
        f"{'The number of clusters was chosen by silhouette. ' * (settings.clusters is None)}"
        f"Features: {', '.join(table.names)}."
    )


def _summary(result: Clustering, titles: Sequence[str]) -> Table:
    table, labels, times = result.windows.table, result.clusters.labels, result.windows.times()
    starts = np.r_[True, (np.diff(labels) != 0) | (np.diff(table.piece) != 0)]
    minutes, bouts = np.bincount(labels) * result.windows.hop_s / 60, np.bincount(labels[starts])
    rows: list[list[Cell]] = [
        [title, float(own), f"{own / minutes.sum():.0%}", int(count), _place(result, row, times[row])]
        for title, own, count, row in zip(titles, minutes, bouts, result.clusters.examples, strict=True)
    ]
    return Table(["cluster", "minutes", "share", "bouts", "typical window"], rows)


def _place(result: Clustering, row: int, time: float) -> str:
    table = result.windows.table
    return f"{table.pieces[table.piece[row]].source} at {time:.1f} s"


def _scores(result: Clustering, titles: Sequence[str]) -> list[str | Table]:
    if not result.score or not result.unsmoothed_score:
        return []
    scores = {"with the HMM": result.score} if result.settings.bout_s else {}
    scores["without the HMM"] = result.unsmoothed_score
    counts = zip(result.classes, result.score.counts.tolist(), strict=True)
    return [
        "The labels played no part in the clustering. A window is scored by the label at its centre, "
        "unless that is empty or a blend.",
        Table(
            ["", "adjusted Rand index", "Hungarian accuracy"],
            [[how, score.ari, score.hungarian_accuracy] for how, score in scores.items()],
        ),
        ShadedTable(["label", *titles], [[name, *row] for name, row in counts], "Windows in each cluster"),
    ]


def _timelines(result: Clustering, titles: Sequence[str]) -> list[Plot]:
    stretches: dict[str, list[tuple[Recording, slice]]] = {}
    for piece, rows in result.windows.by_piece():
        stretches.setdefault(piece.source, []).append((piece, rows))
    which = f" (of {len(stretches)} recordings, the first {_MOST_TIMELINES} are shown)"
    return [
        Plot(
            source + which * (len(stretches) > _MOST_TIMELINES),
            partial(_draw_timeline, result, titles, pieces),
            (9, 1.8 + 0.17 * len(titles)),
        )
        for source, pieces in list(stretches.items())[:_MOST_TIMELINES]
    ]


def _shown_channels(piece: Recording) -> dict[str, str]:
    """With the legend of each."""
    names = [name for name in piece.channels if sensor_of(name) == "acc"] or list(piece.channels)[:3]
    return {name: f"{name} ({standard_unit(name)})".removesuffix(" ()") for name in names}


def _draw_timeline(
    result: Clustering, titles: Sequence[str], pieces: Sequence[tuple[Recording, slice]], figure: Figure
) -> None:
    above, below = figure.subplots(2, sharex=True, height_ratios=(6, len(titles) + 1))
    first, last = pieces[0][0].time[0], pieces[-1][0].time[-1]
    unit, seconds = ("h", 3600) if last - first > 3 * 3600 else ("s", 1)
    origin = first if first > 1e6 else 0  # a date is shown as the time since the start
    times, hop = (result.windows.times() - origin) / seconds, result.windows.hop_s / seconds
    step = 1 + sum(len(piece) for piece, _ in pieces) // _MOST_POINTS
    bouts: list[list[tuple[float, float]]] = [[] for _ in titles]
    for index, (piece, rows) in enumerate(pieces):
        blocks = np.arange(0, len(piece), step)
        for (name, legend), colour in zip(_shown_channels(piece).items(), PALETTE, strict=False):
            low, high = (ufunc.reduceat(piece.channels[name], blocks) for ufunc in (np.minimum, np.maximum))
            time, label = (piece.time[blocks] - origin) / seconds, None if index else legend
            above.fill_between(time, low, high, color=colour, alpha=0.7, linewidth=0.5, label=label)
        labels = result.clusters.labels[rows]
        starts = np.flatnonzero(np.diff(labels, prepend=-1))
        for start, length in zip(starts, np.diff(starts, append=len(labels)), strict=True):
            bouts[labels[start]].append((times[rows][start] - hop / 2, length * hop))
    for number, own in enumerate(bouts):
        below.broken_barh(own, (number - 0.4, 0.8), color=INK, linewidth=0)
    above.legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=3)
    below.set_yticks(range(len(titles)), titles)
    below.set(ylim=(len(titles) - 0.4, -0.6), xlabel=f"time ({unit})", ylabel="cluster")
    below.grid(axis="y")


def _draw_examples(result: Clustering, titles: Sequence[str], figure: Figure) -> None:
    table, length = result.windows.table, result.windows.length
    grid = figure.subplots(-(-len(titles) // _EXAMPLES_A_ROW), _EXAMPLES_A_ROW, sharey=True, squeeze=False)
    for axes, title, row in zip(grid.flat, titles, result.clusters.examples, strict=False):
        window = table.pieces[table.piece[row]][table.sample[row] + 1 - length : table.sample[row] + 1]
        for name, legend in _shown_channels(window).items():
            axes.plot(window.time - window.time[0], window.channels[name], linewidth=1, label=legend)
        axes.set_title(f"cluster {title}")
    for axes in grid.flat[len(titles) :]:
        axes.remove()
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    figure.supxlabel("time (s)", fontsize="medium")
