"""The tables that benchmarks publish. They are kept in results/, from which the manual's page is written."""

import json
import math
import sys
from collections.abc import Sequence
from pathlib import Path

FOLDER = Path(__file__).with_name("results")


def publish(title: str, columns: Sequence[str], rows: Sequence[Sequence[object]], method: str) -> None:
    """Prints a table, and stores it in place of this script's last one of that title.

    A run with `key=value` arguments is an experiment, and stores nothing.
    """
    cells = [[cell_text(cell) for cell in row] for row in rows]
    print(f"\n{title}\n\n{markdown(columns, cells)}\n\n{method}", flush=True)
    if any("=" in argument for argument in sys.argv[1:]):
        return
    script = Path(sys.argv[0]).resolve()
    script = script.parent if script.stem == "__main__" else script
    path = FOLDER / f"{script.stem}.json"
    tables = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    command = " ".join(["python", script.relative_to(FOLDER.resolve().parents[1]).as_posix(), *sys.argv[1:]])
    tables[title] = {"command": command, "method": method, "table": markdown(columns, cells).splitlines()}
    FOLDER.mkdir(exist_ok=True)
    path.write_text(json.dumps(tables, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def cell_text(cell: object) -> str:
    """Numbers keep three significant digits, or all of their whole part."""
    if isinstance(cell, str):
        return cell
    if cell is None or math.isnan(cell):
        return "-"
    return f"{cell:,.0f}" if abs(cell) >= 100 or cell == int(cell) else f"{cell:#.3g}"


def markdown(columns: Sequence[str], cells: Sequence[Sequence[str]]) -> str:
    is_text = [any(row[index].lstrip("`*")[:1].isalpha() for row in cells) for index in range(len(columns))]
    head, *body = (f"| {' | '.join(row)} |" for row in (columns, *cells))
    return "\n".join([head, "".join("|---" if text else "|--:" for text in is_text) + "|", *body])
