"""What there is to show about a model or a score, free of where it is shown: terminal or report."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Cell = str | int | float | None


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""


@dataclass(frozen=True)
class Plot:
    """Drawn only where it can be shown, so that the terminal never pays for matplotlib."""

    caption: str
    draw: Callable[[Figure], None]
    size_inches: tuple[float, float] = (9.0, 3.0)
    is_folded: bool = False  # a detail, which a page shows last and on request


@dataclass(frozen=True)
class Section:
    """Each string is a paragraph of plain text, never markup."""

    title: str
    parts: Sequence[str | Table | Plot]


def format_cell(cell: Cell) -> str:
    if cell is None or cell != cell:
        return "-"
    if isinstance(cell, float):
        return f"{cell:,.0f}" if abs(cell) >= 1000 else f"{cell:.1f}" if abs(cell) >= 10 else f"{cell:.3f}"
    return f"{cell:,}" if isinstance(cell, int) else cell
