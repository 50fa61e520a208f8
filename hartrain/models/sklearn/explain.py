"""What training found, for people."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from hartrain._support.presentation import Plot, Section, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RANKINGS = {"forest": "a random forest", "relieff": "ReliefF"}


def explain_classifier(details: Mapping[str, Any], title: str = "Classifier") -> list[Section]:
    """From `Classifier.details()`."""
    tuned = "".join(f", {name} = {value:g}" for name, value in details["tuned"].items())
    sizes = [
        [stage, found["size"], found["score"], f"{found['agreement']:.2%}"]
        for stage in ("full", "compressed")
        if (found := details.get(stage))
    ]
    parts: list[str | Table | Plot] = [
        f"{details['kind']}{tuned}, trained on {details['windows']:,} windows of: "
        f"{', '.join(details['features'])}.",
        Table(["model", details["parts"], "validation score", "integer agrees with float"], sizes),
        f"A validation score is the {details['metric']}, by window, over {details['folds']} folds of "
        "the training data. It guided these choices, so it flatters: `hartrain evaluate` gives a fair one.",
    ]
    if ranking := details.get("ranking"):
        kept = len(details["features"])
        rows = [
            [count, row["feature"], row["weight"], row["score"], "yes" if count <= kept else "no"]
            for count, row in enumerate(ranking, 1)
        ]
        caption = f"The best of {details['candidates']} features, by {_RANKINGS[details['ranked_by']]}"
        parts.append(Table(["rank", "feature", "weight", "score up to here", "kept"], rows, caption))
        parts.append(Plot("Validation score by the number of features", partial(_draw_sweep, ranking, kept)))
    return [Section(title, parts)]


def _draw_sweep(ranking: list[dict[str, Any]], kept: int, figure: Figure) -> None:
    scores = {count: row["score"] for count, row in enumerate(ranking, 1) if row["score"] is not None}
    axes = figure.subplots()
    axes.plot(list(scores), list(scores.values()), marker="o")
    axes.axvline(kept, color="grey", linestyle="--", label="kept")
    axes.set(xlabel="best features", ylabel="validation score", xticks=list(scores))
    axes.legend(loc="lower right")
