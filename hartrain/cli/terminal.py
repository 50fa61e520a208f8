"""Results on standard output: sections for people, JSON for scripts."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Iterable, Mapping

from hartrain._support.presentation import Section, Table, format_cell
from hartrain._support.progress import printable

_WIDTH_WITHOUT_TERMINAL = 160


def print_sections(sections: Iterable[Section]) -> None:
    """Plots are left to the report."""
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable

    width = None if sys.stdout.isatty() else _WIDTH_WITHOUT_TERMINAL
    console = Console(markup=False, highlight=False, emoji=False, width=width)
    for section in sections:
        parts = [part for part in section.parts if isinstance(part, str | Table)]
        if not parts:
            continue
        console.print(printable(section.title), style="bold")
        for part in parts:
            if isinstance(part, str):
                console.print(printable(part), soft_wrap=width is not None)
                continue
            table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
            for index, column in enumerate(part.columns):
                is_text = any(isinstance(row[index], str) for row in part.rows)
                table.add_column(printable(column), justify="left" if is_text else "right", overflow="fold")
            for row in part.rows:
                table.add_row(*(printable(format_cell(cell)) for cell in row))
            console.print(f"\n{printable(part.caption)}" if part.caption else "")
            console.print(table)
        console.print()


def print_json(result: object) -> None:
    """A figure that is undefined becomes null, since JSON has no NaN."""
    print(json.dumps(_without_nan(result), indent=2, allow_nan=False))


def _without_nan(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
