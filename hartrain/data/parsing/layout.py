"""Finds the table in a file's first lines: its separator, its headings and its first row."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from codegen.errors import InputError
from hartrain.data.io import limits
from hartrain.data.parsing.dates import LOOKS_LIKE_TIME
from hartrain.data.parsing.numbers import is_number
from hartrain.data.schema.units import quantity_of, tidy_unit

HEAD_LINES = 1000
SEPARATORS = "\t;,| "
COMMENT = re.compile(r"\s*(?!#[A-Z/0]+[!?]|#N/A)(?:#+|//|%+)\s*")  # but not a spreadsheet's error

_SAMPLED_LINES = 24
_WORD = re.compile(r'"([^"]*)"|((?:\d+[-/.]\w+[-/.]\d+ (?=\d+:))?\S+(?: [AP]M\b)?)')
_TIME = re.compile(r"(?:[A-Za-z]{3,9},? ){0,2}\d[\w\s:.,/+-]*")


class NoSamples(InputError):
    """The file is not a recording at all, so a folder or an export may pass over it."""


@dataclass(frozen=True)
class Layout:
    separator: str
    preamble: Sequence[str]  # all lines before the first row, with the headings
    headers: Sequence[str]  # one for each column, and all empty in a file that has none
    valued: frozenset[int]  # the columns that hold numbers or times
    width: int  # cells in a usual line, with those that trailing separators make
    first_row: Sequence[str]
    start_and_rate: tuple[str, float] | None  # where they stand in for the headings


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    cells = line.split(separator)
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def is_value(cell: str) -> bool:
    return is_number(cell) or bool(LOOKS_LIKE_TIME.search(cell) and _TIME.fullmatch(cell))


def find_layout(lines: Sequence[str], place: str, is_header: Callable[[str], bool]) -> Layout:
    """`is_header` knows the names that a line of headings is likely to have."""
    sampled = _last_rows([line for line in lines if re.search(r"\d", line) and not COMMENT.match(line)])
    present = [mark for mark in SEPARATORS if any(mark in line for line in sampled)] or [","]
    if min((line.strip().count("\t") for line in sampled), default=0) >= 3:
        present = [mark for mark in present if mark != " "]  # the spaces are inside cells
    separator = max(present, key=lambda mark: _fit(sampled, mark)) if present[1:] else present[0]
    rows = _usual_rows([split(line, separator) for line in sampled])
    if not rows:
        raise NoSamples(
            f"{place}: has no rows of numbers" + (" in its first lines" * (len(lines) >= HEAD_LINES))
        )
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if width > limits.MAX_COLUMNS:
        raise InputError(f"{place}: {width:,} columns are more than the limit of {limits.MAX_COLUMNS:,}")
    rows = [row for row in rows if len(row) == width]
    valued = frozenset(
        index
        for index, cells in enumerate(zip(*rows, strict=True))
        if 2 * sum(map(is_value, cells)) > sum(map(bool, cells))
    )
    if not valued:
        raise NoSamples(f"{place}: has no column of numbers")
    used = max(index + 1 for row in rows for index, cell in enumerate(row) if cell)
    start, headers = _find_headers(lines, separator, valued, used, is_header)
    while headers and not headers[-1]:
        headers.pop()
    if headers and len(headers) <= max(valued):
        raise InputError(
            f"{place}: line {start} has {len(headers)} headings, but the rows have {used} values"
            + "; with decimal commas, columns need another separator" * (separator == ",")
        )
    if separator == " " and headers:
        used = len(headers)  # the words after that belong to a label
    first = [(n, split(lines[n], separator)) for n in range(start, min(len(lines), start + 20))]
    first = [(n, cells) for n, cells in first if any(cells)] or [(start, [])]
    if clock := _start_and_rate([cells for _, cells in first[:3]]):
        first, start = first[2:], first[1][0] + 1
    headers += [""] * (used - len(headers))
    return Layout(separator, lines[:start], headers, valued, width, first[0][1], clock)


def _last_rows(lines: Sequence[str]) -> Sequence[str]:
    """The lines to judge a layout by. An app that has lost its sensor may go on writing only times."""

    def values(line: str) -> int:
        return len(re.findall(r"(?<![^\s;,|])[-+\"]?\.?\d", line))

    end = len(lines)
    while end and values(lines[end - 1]) <= 2:
        end -= 1
    if end < 5 or min(map(values, lines[end - 5 : end])) < values(lines[-1]) + 3:
        end = len(lines)
    return lines[max(0, end - _SAMPLED_LINES) : end]


def _start_and_rate(rows: Sequence[Sequence[str]]) -> tuple[str, float] | None:
    """A row with the start time in each column, and then one with the rate, as Empatica writes them."""
    cells = [{_plain(cell) for cell in row if cell} for row in rows]
    if len(rows) < 3 or len(cells[0]) != 1 or len(cells[1]) != 1:
        return None
    start, rate = cells[0].pop(), cells[1].pop()
    is_time = re.fullmatch(r"[1-3]\d{9}\.\d+|\d+[-/.]\d+[-/.]\d+[ T]\d+:[\d:.]+Z?", start)
    is_rate = re.fullmatch(r"\d{1,4}\.\d+", rate) and float(rate) >= 0.01
    return (start, float(rate)) if is_time and is_rate else None


def _plain(cell: str) -> str:
    """One spelling for a number."""
    try:
        return repr(float(cell.replace(",", ".")))
    except ValueError:
        return cell


def _fit(lines: Sequence[str], separator: str) -> int:
    """A wrong separator finds fewer values, or cuts through them and leaves scraps."""
    cells = [cell for line in lines for cell in split(line, separator)]
    return sum(2 if is_value(cell) else -bool(re.match(r"[-+]?\d.*[;\t|\s,]", cell)) for cell in cells)


def _usual_rows(rows: Sequence[list[str]]) -> list[list[str]]:
    counts = [sum(map(is_value, row)) for row in rows]
    usual = sorted(counts[-5:])[len(counts[-5:]) // 2] if counts else 0
    return [row for row, count in zip(rows, counts, strict=True) if count and 2 * count > usual]


def _find_headers(
    lines: Sequence[str], separator: str, valued: frozenset[int], used: int, is_header: Callable[[str], bool]
) -> tuple[int, list[str]]:
    """The index of the line after the headings, and the headings. Without any, that of the first row."""
    rows: list[int] = []
    candidates: list[tuple[int, int, list[str]]] = []
    for index, line in enumerate(lines):
        comment = COMMENT.match(line)
        cells = split(line[comment.end() :] if comment else line, separator)
        if comment and not rows:
            cells = _in_comment(line[comment.end() :], separator, used, is_header) or cells
        values = [is_value(cells[column]) for column in valued if column < len(cells)]
        is_numbering = cells == [str(n) for n in range(len(cells))]  # what pandas writes for no headings
        if not comment and 2 * sum(values) > len(valued) and not is_numbering:
            rows.append(index)
            if len(rows) == 5:
                break
        elif candidates and _is_units(cells, is_header):
            continue
        elif separator == " " or not any(values) or not rows:
            cells = _phrases(cells) if separator == " " else cells
            if comment and separator != " " and not cells[0]:
                cells[0] = "#"  # it heads a column of row numbers
            known = sum(map(is_header, cells))
            named = sum(bool(cell) and not is_value(cell) for cell in cells)
            if known >= min(2, len(valued)) or (named >= len(valued) and not rows and not comment):
                candidates.append((known, index, cells))
    first_row = rows[0] if rows else len(lines)

    # Unknown names are headings only right above the rows: further up they are a title.
    def is_above_rows(index: int) -> bool:
        between = [line for line in lines[index + 1 : first_row] if line.strip(separator + " -=")]
        return index < first_row and all(_is_units(split(line, separator), is_header) for line in between)

    candidates = [
        (known, index, cells)
        for known, index, cells in candidates
        if is_above_rows(index) or (known >= 2 and len(cells) > max(valued) and rows and index < rows[-1])
    ]
    if not candidates:
        return first_row, []
    _, index, headers = max(candidates, key=lambda found: (found[0], found[1] < first_row, found[1]))
    return _with_units(lines[: max(first_row, index + 2)], separator, index + 1, headers, is_header)


def _in_comment(text: str, separator: str, used: int, is_header: Callable[[str], bool]) -> list[str]:
    """Headings after a lead-in, such as `Columns: t, x, y, z` or `Format: "%int(Time),%float(X)"`."""
    text = re.sub(r"%[a-z]+\((\w+)\)", r"\1", re.sub(r"^[\w ]{1,40}[:=]", "", text))
    for listed in (text, text.strip(" \t\"'[]")):
        for mark in (separator, *SEPARATORS):
            cells = [cell.strip("'") for cell in split(listed, mark) if cell]
            cells = _phrases(cells) if mark == " " else cells
            if len(cells) == used and sum(map(is_header, cells)) >= 2:
                return cells
    return []


def _is_units(cells: Sequence[str], is_header: Callable[[str], bool]) -> bool:
    """`ms,g,g,g` is, but `ms,x,y,z` is a line of headings."""
    units = [cell for cell in cells if quantity_of(tidy_unit(cell.strip("[]")))]
    named = [cell for cell in cells if cell not in units and is_header(cell)]
    return len(units) > len(named) and not any(map(is_value, cells))


def _with_units(
    lines: Sequence[str], separator: str, start: int, headers: list[str], is_header: Callable[[str], bool]
) -> tuple[int, list[str]]:
    """Takes in a line of units, from the first few under the headings."""
    for index, line in enumerate(lines[start : start + 3], start):
        units = split(line[comment.end() :] if (comment := COMMENT.match(line)) else line, separator)
        if _is_units(units, is_header) and not any(units[len(headers) :]):
            units = [re.sub(r"[()\[\]]", "", unit).strip("-") for unit in units] + [""] * len(headers)
            named = zip(headers, units, strict=False)
            return index + 1, [f"{name} ({unit})" if unit else name for name, unit in named]
    return start, headers


def _phrases(words: Sequence[str]) -> list[str]:
    """Between spaces, `Accelerometer X (g)` is one heading and not three."""
    phrases: list[str] = []
    for word in words:
        follows_sensor = phrases and re.fullmatch(r"(?i)(acc|gyr|mag)[a-z]*(?<![xyz])", phrases[-1])
        if phrases and (word[:1] in ("(", "[") or (follows_sensor and word.lower() in ("x", "y", "z"))):
            phrases[-1] += f" {word}"
        else:
            phrases.append(word)
    return phrases
