"""Writing CSV files in which text stays text."""

from __future__ import annotations

import gzip
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hartrain.data.channels import standard_unit
from hartrain.data.recording import Recording

DECIMALS = 6
BLOCK_ROWS = 1 << 16

# A spreadsheet runs a cell that starts like this. A leading apostrophe makes it text; reading removes it.
_FORMULA = re.compile(r"'*(?:[=@\t\r]|[+-](?!\d+\.?\d*$))")


def csv_text(text: str) -> str:
    """One CSV cell that no spreadsheet takes for a formula."""
    text = f"'{text}" if _FORMULA.match(text) else text
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def plain_text(cell: str) -> str:
    """Undoes the guard of `csv_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def write_table(file: IO[bytes], blocks: Iterable[Mapping[str, Any]]) -> None:
    """Each block maps the column names to arrays of numbers or to a `pandas.Categorical` of text."""
    for index, columns in enumerate(blocks):
        if index == 0:
            file.write((",".join(map(csv_text, columns)) + "\n").encode())
        for start in range(0, len(next(iter(columns.values()))), BLOCK_ROWS):
            cells = [_cells(values[start : start + BLOCK_ROWS]) for values in columns.values()]
            rows = pc.binary_join_element_wise(*cells, ",", null_handling="replace")
            file.write(pc.binary_join(pa.ListArray.from_arrays([0, len(rows)], rows), "\n")[0].as_buffer())
            file.write(b"\n")


def save_table(path: Path, blocks: Iterable[Mapping[str, Any]]) -> None:
    """A name that ends in `.gz` is compressed."""
    with path.open("wb") as plain:
        file: Any = gzip.GzipFile("", "wb", 3, plain, mtime=0) if path.suffix == ".gz" else plain
        with file:
            write_table(file, blocks)


def _cells(values: Any) -> Any:
    if isinstance(values, pd.Categorical):
        texts = pa.array([csv_text(str(text)) for text in values.categories], pa.string())
        return texts.take(pa.array(values.codes, mask=values.codes < 0))
    if values.dtype.kind == "f":
        values = np.round(values.astype(np.float64), DECIMALS) + 0.0  # adding zero turns -0 into 0
    return pa.array(values, from_pandas=True).cast(pa.string())


def write_recording(recording: Recording, path: Path) -> None:
    columns: dict[str, Any] = {"time (s)": recording.time}
    if recording.midnight_s is not None:
        columns = {"time since midnight (s)": recording.time - recording.midnight_s}
    for name, values in recording.channels.items():
        columns[f"{name} ({standard_unit(name)})" if standard_unit(name) else name] = values
    texts, renumbered = np.unique(np.array(recording.labels.texts, dtype=object), return_inverse=True)
    columns["label"] = pd.Categorical.from_codes(renumbered[recording.labels.codes], texts)
    if recording.simulated:
        columns["origin"] = pd.Categorical.from_codes(np.zeros(len(recording), np.int8), ["simulated"])
    save_table(path, [columns])
