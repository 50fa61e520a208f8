"""How a model's inputs were chosen."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from hartrain._support.presentation import Plot, Section, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEASURES = {"icc": "ICC", "mutual-information": "mutual information (bits)", "pca-vote": "PCA vote"}


def explain_selection(found: Mapping[str, Any]) -> list[Section]:
    parts: list[str | Table | Plot] = [f"Of {found['candidates']} candidates: {', '.join(found['chosen'])}."]
    if ranking := found.get("ranking"):
        measure = _MEASURES[found["filter"]]
        draw = partial(_draw_ranking, ranking, found["chosen"], measure)
        parts.append(Plot("The filter's ranking; the inputs are dark", draw, (6, 0.7 + 0.19 * len(ranking))))
        parts.append(Table(["feature", measure], list(ranking.items()), "Kept by the filter"))
    if subsets := found.get("subsets"):
        rows = [[", ".join(each["features"]), each["mae"], each["cost"]] for each in subsets]
        caption = f"The best of the {found['tried']} subsets that the wrapper tried"
        parts.append(Table(["features", "validation MAE", "cost term"], rows, caption))
    return [Section("Feature selection", parts)]


def _draw_ranking(ranking: Mapping[str, float], chosen: Sequence[str], measure: str, figure: Figure) -> None:
    axes = figure.subplots()
    colours = [("C0", 1.0 if name in chosen else 0.35) for name in ranking]
    axes.barh(list(ranking), list(ranking.values()), color=colours)
    axes.set(xlabel=measure, ylim=(len(ranking) - 0.5, -0.5))
