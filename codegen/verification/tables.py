"""The constant tables in a library's source text."""

from __future__ import annotations

import itertools
import math
import re
from dataclasses import dataclass

_COMMENT = re.compile(r"/\*.*?\*/|//[^\n]*", re.DOTALL)
_TABLE = re.compile(r"\bconst\s+(\w+)\s+(\w+)\s*(\[[][\w\s]*?)FLASH[\w\s]*=([^;]*);")
_STRUCTURE = re.compile(r"typedef\s+struct\s*\{([^}]*)\}\s*(\w+)")
_INTEGER = re.compile(r"\bu?int(\d+)_t(?:\s+\w+\s*\[(\d+)\])?")


@dataclass(frozen=True)
class ConstantTable:
    entries: list[str]  # row after row, as spelt
    size: int  # in bytes, without padding


def constant_tables(source: str) -> dict[str, ConstantTable]:
    tables, code = {}, _COMMENT.sub("", source)
    structures = {name: members for members, name in _STRUCTURE.findall(code)}
    for ctype, name, dimensions, body in _TABLE.findall(code):
        entries = [entry for entry in re.sub(r"[{}\s]", "", body).split(",") if entry]
        members = _INTEGER.findall(structures.get(ctype, ctype))
        each = sum(int(bits) // 8 * int(length or 1) for bits, length in members)
        tables[name] = ConstantTable(entries, each * math.prod(map(int, re.findall(r"\b\d+", dimensions))))
    return tables


def altered_entry(original: str, edited: str) -> str | None:
    """Says where a table of the edited source first departs from the original's of the same name."""
    found = constant_tables(edited)
    for name, table in constant_tables(original).items():
        pairs = itertools.zip_longest(table.entries, found.get(name, table).entries, fillvalue="nothing")
        for index, (wanted, entry) in enumerate(pairs):
            if entry != wanted:
                return f"entry {index} of the table {name} is {entry}, and the model has {wanted}"
    return None
