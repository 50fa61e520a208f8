"""Small tables that people write, such as a manifest or a list of labelled intervals."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from codegen.errors import InputError
from hartrain.data.diagnostics import Diagnostics
from hartrain.data.io import limits
from hartrain.data.io.source import Source, line_blocks
from hartrain.data.io.writer import plain_text
from hartrain.data.parsing.converters import as_text
from hartrain.data.parsing.layout import COMMENT, SEPARATORS, split


@dataclass(frozen=True)
class SmallTable:
    headers: Mapping[str, str]  # as written, by column
    rows: Mapping[int, Mapping[str, str]]  # by line number, then by column; absent columns are empty


def read_small_table(
    source: Source,
    patterns: Mapping[str, str],
    required: Sequence[str],
    encoding: str | None,
    diagnostics: Diagnostics,
) -> SmallTable:
    """`patterns` gives the headings that each column may have, in lower case and without spaces or a unit."""
    lines: list[str] = []
    for block in line_blocks(as_text(source)[0], encoding, diagnostics.about(source.place)):
        lines += block.decode().removesuffix("\n").split("\n")
        if len(lines) > 5 * limits.MAX_FILES:
            raise InputError(f"{source.place}: has more lines than the limit of {5 * limits.MAX_FILES:,}")
    for start, line in enumerate(lines[:100]):
        for separator in SEPARATORS:
            headers = split(line, separator)
            if set(required) <= set(places := _places(headers, patterns)):
                rows = {}
                for number, text in enumerate(lines[start + 1 :], start + 2):
                    cells = split(text, separator)
                    if any(cells[len(headers) :]) and not COMMENT.match(text):
                        raise InputError(
                            f"{source.place}: line {number} has more values than there are headings"
                        )
                    if any(cells) and not COMMENT.match(text) and _places(cells, patterns) != places:
                        cells += [""] * len(headers)
                        rows[number] = dict.fromkeys(patterns, "") | {
                            key: plain_text(cells[index]) for key, index in places.items()
                        }
                return SmallTable({key: headers[index] for key, index in places.items()}, rows)
    raise InputError(f"{source.place}: needs a line of headings with the columns {', '.join(required)}")


def _places(headers: Sequence[str], patterns: Mapping[str, str]) -> dict[str, int]:
    names = [re.sub(r"[(\[].*|[\W_]", "", header.lower()) for header in headers]
    places = {}
    for key, pattern in patterns.items():
        if found := [index for index, name in enumerate(names) if re.fullmatch(pattern, name)]:
            places[key] = names.index(key) if key in names else found[0]
    return places
