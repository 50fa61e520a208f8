"""A table's rows as columns of text. Clean blocks take a fast path, and others go line by line."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from codegen.errors import InputError
from hartrain.data.diagnostics import Diagnostics
from hartrain.data.io.source import Source, line_blocks
from hartrain.data.parsing.layout import COMMENT, HEAD_LINES, Layout, find_layout, is_value, split
from hartrain.data.parsing.numbers import Cells

CHUNK_ROWS = 1 << 16
CHUNK_CELLS = 1 << 21

_TAIL_LINES = 64
_TERMINATOR = re.compile(rb'(?m);(?<!;;);*(?="?[, \t]*$)')  # a spreadsheet may have quoted it
_NOT_A_NUMBER = re.compile(r"(?i)[-+]?(nan|inf|infinity)|#?n/?a|null")


@dataclass(frozen=True)
class Rows:
    columns: Sequence[Cells]
    lines: NDArray[np.int64]  # where each row is in the file, from 1

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice) -> Rows:
        return Rows([cells[rows] for cells in self.columns], self.lines[rows])

    def where(self, kept: NDArray[np.bool_]) -> Rows:
        return Rows([cells.filter(kept) for cells in self.columns], self.lines[kept])


def read_rows(
    source: Source, encoding: str | None, diagnostics: Diagnostics, is_header: Callable[[str], bool]
) -> tuple[Layout, Iterator[Rows]]:
    """Chunks have a fixed number of rows, so that results do not depend on the file's spelling."""
    blocks, head = line_blocks(source, encoding, diagnostics), b""
    for block in blocks:
        head += block
        if head.count(b"\n") >= HEAD_LINES:
            break
    if _has_terminators(head.split(b"\n", HEAD_LINES)[:HEAD_LINES]):
        head, blocks = _TERMINATOR.sub(b"", head), (_TERMINATOR.sub(b"", block) for block in blocks)
    lines = head.split(b"\n", HEAD_LINES)
    layout = find_layout([line.decode() for line in lines[:HEAD_LINES]], source.place, is_header)
    body = chain([b"\n".join(lines[len(layout.preamble) :])], blocks)
    return layout, in_chunks(_Parser(layout, diagnostics, is_header).parse(body), layout)


def _has_terminators(lines: Sequence[bytes]) -> bool:
    """Whether rows end in a semicolon, although something else separates their cells."""
    rows = [line for line in lines if line.strip()][-20:]
    pairs = ((row, _TERMINATOR.sub(b"", row)) for row in rows)
    ended = [
        b';"' in row[-3:] or (b";" not in bare and len(re.split(rb"[,\s|]+", bare)) > 2)
        for row, bare in pairs
        if bare != row
    ]
    return 2 * sum(ended) > len(rows)


def in_chunks(parts: Iterable[Rows], layout: Layout) -> Iterator[Rows]:
    size = min(CHUNK_ROWS, CHUNK_CELLS // len(layout.headers))
    waiting: list[Rows] = []
    for part in chain(parts, [None]):
        waiting += [part] if part else []
        if waiting and (part is None or sum(map(len, waiting)) >= size):
            columns = [
                pa.concat_arrays(cells) for cells in zip(*(old.columns for old in waiting), strict=True)
            ]
            rows = Rows(columns, np.concatenate([old.lines for old in waiting]))
            ready = len(rows) if part is None else len(rows) - len(rows) % size
            yield from (rows[start : start + size] for start in range(0, ready, size))
            waiting = [rows[ready:]]


class _Parser:
    def __init__(self, layout: Layout, diagnostics: Diagnostics, is_header: Callable[[str], bool]) -> None:
        self._layout, self._notes, self._is_header = layout, diagnostics, is_header
        self._size = len(layout.headers)
        self._needed = max(layout.valued) + 1
        self._preamble = {tuple(self._names(line)) for line in layout.preamble}

    def parse(self, blocks: Iterable[bytes]) -> Iterator[Rows]:
        line, held = len(self._layout.preamble) + 1, b""
        for block in blocks:
            # The last lines are held back: the file's very last may have been cut off.
            block = held + block
            end = len(block.rstrip())
            for _ in range(_TAIL_LINES):
                end = max(0, block.rfind(b"\n", 0, end))
            block, held = block[:end], block[end + bool(end) :]
            if block:
                yield self._quickly(block + b"\n", line) or self._carefully(block, line)
                line += block.count(b"\n") + 1
        yield self._carefully(self._without_cut_line(held, line), line)

    def _quickly(self, block: bytes, first_line: int) -> Rows | None:
        names = [str(index) for index in range(self._layout.width)]
        if self._layout.separator == " ":
            if b'"' in block or b":" in block or b"\t" in block:
                return None  # a space may be inside a cell
            block = _with_single_spaces(block)
        if len(names) < self._size or any(
            b"\n" + mark in b"\n" + block for mark in (b"#", b"/", b"%") if mark in block
        ):
            return None
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
                pyarrow.csv.ParseOptions(delimiter=self._layout.separator),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
        lines = first_line + np.flatnonzero(np.diff(ends, prepend=-1) > 1)
        columns = [column.combine_chunks() for column in table.columns]
        if b" " in block:
            columns = [pc.ascii_trim_whitespace(cells) for cells in columns]
        is_clean = (
            len(lines) == len(table)
            and b' "' not in block
            and _all_start_with_digits(columns[min(self._layout.valued)])
            and not any(pc.any(pc.not_equal(extra, "")).as_py() for extra in columns[self._size :])
        )
        return Rows(columns[: self._size], lines) if is_clean else None

    def _carefully(self, block: bytes, first_line: int) -> Rows:
        rows, lines = [], []
        for number, line in enumerate(block.decode().split("\n"), first_line):
            cells = split(line, self._layout.separator)
            if self._is_row(line, cells):
                rows.append(cells if len(cells) == self._size else self._fitted(cells, number))
                lines.append(number)
            elif any(cells):
                self._pass_over(line, number)
        columns = zip(*rows, strict=True) if rows else [()] * self._size
        return Rows([pa.array(cells, pa.string()) for cells in columns], np.array(lines, dtype=np.int64))

    def _is_row(self, line: str, cells: Sequence[str]) -> bool:
        if COMMENT.match(line) and (0 in self._layout.valued or len(cells) != self._layout.width):
            return False
        valued = [cells[index] for index in self._layout.valued if index < len(cells)]
        if len(cells) >= self._needed and valued and is_value(valued[0]) and is_value(valued[-1]):
            return True
        values = sum(is_value(cell) or bool(_NOT_A_NUMBER.fullmatch(cell)) for cell in valued)
        is_remark = (
            len(cells) != self._layout.width and not is_value(cells[0] if cells else "") and values < 2
        )
        return bool(values) and not is_remark and tuple(self._names(line)) not in self._preamble

    def _fitted(self, cells: list[str], number: int) -> list[str]:
        if self._layout.separator == " " and self._needed < self._size < len(cells):
            return [*cells[: self._size - 1], " ".join(cells[self._size - 1 :])]
        is_only_time = len(cells) <= 2 and len(cells) + 3 <= self._size
        if any(cells[self._size :]) or (
            len(cells) < min(self._needed, self._layout.width) and not is_only_time
        ):
            raise InputError(
                f"{self._notes.place}: line {number} has {len(cells)} values, and not {self._size}"
            )
        return (cells + [""] * self._size)[: self._size]

    def _names(self, line: str) -> list[str]:
        return ["".join(cell.lower().split()) for cell in split(line, self._layout.separator) if cell]

    def _pass_over(self, line: str, number: int) -> None:
        names = self._names(line)
        if tuple(names) in self._preamble or COMMENT.match(line):
            return
        if len(names) >= len(self._layout.valued) and sum(map(self._is_header, names)) >= 2:
            raise InputError(f"{self._notes.place}: line {number} starts a table with other headings")
        self._notes.count("lines of text among the rows, skipped", 1, f"on line {number}")

    def _without_cut_line(self, tail: bytes, first_line: int) -> bytes:
        *above, last = tail.decode().rstrip("\n ").split("\n")
        cells = split(last, self._layout.separator)
        before = [split(line, self._layout.separator) for line in above]
        before = [row for row in before if len(row) == self._layout.width and any(map(is_value, row))]
        if not before or not any(cells) or COMMENT.match(last):
            return tail
        is_total = 0 in self._layout.valued and re.match(r"(?i)total|sum|mean|average", cells[0])
        is_cut = len(cells) < min(self._needed, self._layout.width)
        if not tail.rstrip(b" ").endswith(b"\n") and not is_cut:
            column = min(len(cells), self._size) - 1
            is_cut = len(cells) < min(self._size, self._layout.width) or _is_cut_short(
                cells[column], [row[column] for row in before if column < len(row)]
            )
        if not is_cut and not is_total:
            return tail
        self._notes.warn(f"line {first_line + len(above)}, the last, is not a whole sample and was left out")
        return "\n".join(above).encode()


def _with_single_spaces(block: bytes) -> bytes:
    while b"  " in block:
        block = block.replace(b"  ", b" ")
    return block.replace(b"\n ", b"\n").replace(b" \n", b"\n").lstrip(b" ")


def _all_start_with_digits(cells: Cells) -> bool:
    firsts = pc.utf8_slice_codeunits(pc.ascii_ltrim(cells, "-+."), 0, 1)
    return bool(pc.all(pc.ascii_is_decimal(firsts)).as_py())


def _is_cut_short(cell: str, earlier: Sequence[str]) -> bool:
    """Whether the file's last cell is only the start of one like those above it."""
    if not earlier or cell in earlier:
        return False
    if not is_value(earlier[-1]):
        return earlier[-1].startswith(cell) or not cell.isascii()  # it may end inside a character
    decimals = [len(re.sub(r"^[^.,]*", "", text)) for text in earlier]
    has_fixed_decimals = len(set(decimals)) == 1 and any(text.endswith("0") for text in earlier)
    shortest = min(decimals) if has_fixed_decimals else min(decimals) - 2
    return not is_value(cell) or len(re.sub(r"^[^.,]*", "", cell)) < shortest
