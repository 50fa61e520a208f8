"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hartrain.data.recording import Floats

Cells = Any  # a pyarrow array of text

_SPACING = "'\u2019 \u00a0\u202f"  # what groups thousands, besides the mark that is not the decimal one
_NUMBER = re.compile(
    r"[-+\u2212\u2013]?(?:\d+(?:[.,]\d+|\.)?|[.,]\d+"
    rf"|[1-9]\d{{0,2}}(?:(?:[,{_SPACING.replace(' ', '')}]\d{{3}})+(?:\.\d+)?"
    rf"|(?:[.{_SPACING}]\d{{3}})+,\d+|(?:\.\d{{3}})+))(?:[eE][-+]?\d+)?"
)
_TRUTHS = {"true": "1", "false": "0"}
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _grouped(decimal: str) -> str:
    """The pattern of a number whose thousands are grouped."""
    other = "," if decimal == "." else "."
    return rf"^[-+]?[1-9]\d{{0,2}}([{other}{_SPACING}]\d{{3}})+([{decimal}]\d+)?$"


def _any_match(cells: Cells, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())


def decimal_marks(columns: Sequence[Cells]) -> list[str]:
    """Each column's decimal mark. One like `1,234` that could be either follows the rest of the file."""
    if not any(pc.any(pc.match_substring(cells, ",")).as_py() for cells in columns):
        return ["."] * len(columns)
    columns = [_trimmed(cells) for cells in columns]
    marks = [_evident_mark(cells) for cells in columns]
    if not any(marks):
        has_large_integers = any(_any_match(cells, r"^[-+]?\d{3}$") for cells in columns)
        return ["." if has_large_integers else ","] * len(columns)
    usual = max(".,", key=marks.count)
    return [mark or usual for mark in marks]


def _evident_mark(cells: Cells) -> str:
    for mark, other in (".,", ",."):
        rest = cells.filter(pc.invert(pc.match_substring_regex(cells, _grouped(other))))
        if _any_match(rest, rf"^[-+]?[\d{other}{_SPACING}]*[{mark}]\d+([eE][-+]?\d+)?$"):
            return mark
    return ""


def _trimmed(cells: Cells) -> Cells:
    return pc.replace_substring_regex(pc.utf8_trim_whitespace(cells), "^[\u2212\u2013]", "-")


def to_numbers(cells: Cells, decimal: str) -> Floats:
    """NaN for each cell that is not a finite number."""
    has_points = decimal == "," and pc.any(pc.match_substring(cells, ".")).as_py()
    if all(map(is_number, map(str.strip, cells[:3].to_pylist()))) and not has_points:
        plain = pc.replace_substring(cells, ",", ".") if decimal == "," else cells
        with suppress(pa.ArrowInvalid):
            return _finite(pc.ascii_trim_whitespace(plain))
    encoded = cells.dictionary_encode()  # a column of words has few different ones
    words = encoded.dictionary[:100].to_pylist()
    if len(words) < 100 and not any(
        is_number(word.strip()) or word.strip().lower() in _TRUTHS for word in words
    ):
        return np.full(len(cells), np.nan)
    return np.asarray(_to_numbers_with_care(encoded.dictionary, decimal)[encoded.indices.to_numpy()])


def _to_numbers_with_care(cells: Cells, decimal: str) -> Floats:
    cells = _trimmed(cells)
    ungrouped = pc.replace_substring_regex(cells, rf"[^-+\d{decimal}]", "")
    cells = pc.if_else(pc.match_substring_regex(cells, _grouped(decimal)), ungrouped, cells)
    cells = pc.replace_substring(cells, decimal, ".")
    for word, digit in _TRUTHS.items():
        cells = pc.if_else(pc.equal(pc.ascii_lower(cells), word), digit, cells)
    return _finite(pc.if_else(pc.match_substring_regex(cells, _PLAIN), cells, "nan"))


def _finite(cells: Cells) -> Floats:
    values = cells.cast(pa.float64()).to_numpy()
    return np.where(np.abs(values) < 1e30, values, np.nan)
