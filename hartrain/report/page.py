"""Sections as one HTML page that needs no other file, no network and no script."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from itertools import takewhile
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from codegen.resources import resource_folder
from hartrain._support.presentation import Plot, Section, Table, format_cell
from hartrain.report.plots import inline_plot

_LONGEST_OPEN_TABLE = 10


@dataclass(frozen=True)
class Headline:
    """A figure at the top of the page."""

    value: str
    label: str


@dataclass(frozen=True)
class Verdict:
    """The sentence that opens the page."""

    passed: bool
    text: str


@dataclass(frozen=True)
class ShadedTable(Table):
    """On a page, each number after the first column is shaded by its share of the row."""


def render_page(
    title: str,
    sections: Sequence[Section],
    *,
    summary: str = "",
    verdict: Verdict | None = None,
    headlines: Sequence[Headline] = (),
    simulated: bool = False,
) -> str:
    jinja = Environment(
        loader=FileSystemLoader(resource_folder("templates") / "report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    page = jinja.get_template("page.html.j2").render(
        title=title,
        summary=summary,
        verdict=verdict,
        headlines=headlines,
        simulated=simulated,
        sections=[
            (section.title, list(map(_laid_out, _plots_first(section.parts))))
            for section in sections
            if section.parts
        ],
        version=version("hartrain"),
    )
    return page.encode(errors="replace").decode()  # a file name need not be valid Unicode


def _plots_first(parts: Sequence[str | Table | Plot]) -> list[str | Table | Plot]:
    """After the opening text, which says what is shown. Folded plots come last."""
    opening = list(takewhile(lambda part: isinstance(part, str), parts))
    rest = parts[len(opening) :]
    plots = [part for part in rest if isinstance(part, Plot)]
    return [
        *opening,
        *(plot for plot in plots if not plot.is_folded),
        *(part for part in rest if not isinstance(part, Plot)),
        *(plot for plot in plots if plot.is_folded),
    ]


def _laid_out(part: str | Table | Plot) -> dict[str, Any]:
    if isinstance(part, str):
        return {"kind": "text", "lines": part.split("\n")}
    if isinstance(part, Plot):
        return {
            "kind": "plot",
            "caption": part.caption,
            "source": inline_plot(part),
            "width": part.size_inches[0],
            "is_folded": part.is_folded,
        }
    is_text = [any(isinstance(row[index], str) for row in part.rows) for index in range(len(part.columns))]
    rows = []
    for row in part.rows:
        counts = [cell if isinstance(cell, int) and isinstance(part, ShadedTable) else 0 for cell in row]
        shares = [count / (sum(counts) or 1) for count in counts]
        rows.append(list(zip(map(format_cell, row), is_text, shares, strict=True)))
    return {
        "kind": "table",
        "caption": part.caption,
        "columns": list(zip(part.columns, is_text, strict=True)),
        "rows": rows,
        "is_folded": len(rows) > _LONGEST_OPEN_TABLE,
    }
