"""What the search tried and chose, for people."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from hartrain._support.presentation import Plot, Section, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Row = Mapping[str, Any]

_COLUMNS = {
    "family": "family",
    "window_s": "window (s)",
    "smoothing_s": "smoothing (s)",
    "features": "features",
    "flash_bytes": "flash (B)",
    "ram_bytes": "RAM (B)",
}
_MOST_ROWS = 8


def explain_search(details: Mapping[str, Any]) -> list[Section]:
    chosen, candidates, budget = details["chosen"], details["candidates"], details["budget"]
    unit = "cycles" if budget["core"].startswith("atmega") else "instructions"
    smoothing = f", summed over {chosen['smoothing_s']:g} s" if chosen["smoothing_s"] else ""
    folds = (
        "folds by subject" if details["by_subject"] else "stretches of each class, as subjects were too few"
    )
    columns = _COLUMNS | {"time": f"{unit} a sample", "accuracy": "search accuracy"}
    return [
        Section(
            "The search",
            [
                f"Of {details['tried']:,} candidates within {budget['flash_bytes']:,} B of flash and "
                f"{budget['ram_bytes']:,} B of RAM on {budget['core']}, the best is "
                f"{details['classifier']}, on windows of {chosen['window_s']:g} s{smoothing}. Its answer "
                f"comes {details['delay_s']:.1f} s late. Its features: {', '.join(details['features'])}.",
                Table(
                    list(columns.values()),
                    [[row[key] for key in columns] for row in _frontier([chosen, *candidates])[:_MOST_ROWS]],
                    "The best, and each smaller one that nothing of its size beats. Costs are estimates",
                ),
                f"Search accuracy is over {folds}. It made the choice, so it flatters: `hartrain build` and "
                "`hartrain evaluate activity-auto` search again without the subjects that they score.",
                Plot(
                    "Candidates, each with its best smoothing",
                    partial(_draw, chosen, candidates, unit),
                    (9, 3.6),
                ),
            ],
        )
    ]


def _frontier(rows: Sequence[Row]) -> list[Row]:
    kept = [rows[0]]
    for row in rows[1:]:
        if row["flash_bytes"] < 0.95 * kept[-1]["flash_bytes"]:
            kept.append(row)
    return kept


def _draw(chosen: Row, candidates: Sequence[Row], unit: str, figure: Figure) -> None:
    panels = figure.subplots(1, 2, sharey=True)
    titles = {"flash_bytes": "flash (B), estimated", "time": f"{unit} a sample, estimated"}
    for axes, (key, title) in zip(panels, titles.items(), strict=True):
        for family in sorted({row["family"] for row in candidates}):
            points = [(row[key], row["accuracy"]) for row in candidates if row["family"] == family]
            axes.scatter(*zip(*points, strict=True), s=18, alpha=0.8, label=family)
        axes.scatter(
            chosen[key], chosen["accuracy"], s=150, facecolors="none", edgecolors="black", label="chosen"
        )
        axes.set_xlabel(title)
        axes.grid(True)
    panels[0].set_ylabel("search accuracy")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
