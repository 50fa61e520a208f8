"""Files in which a column says which sensor, device or wrist each row is from."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from codegen.errors import InputError
from hartrain.data.channels import VECTOR_UNITS
from hartrain.data.diagnostics import Diagnostics
from hartrain.data.labels import tidy_label
from hartrain.data.parsing.rows import Rows
from hartrain.data.schema.columns import Column
from hartrain.data.schema.headers import ACCELERATIONS, sensor_in, side_in, words_of

MAX_SOURCES = 32
_SURE = r"(sensor|device|imu|node)(type|id|name|no|number|location|position)?"
_POSSIBLE = (
    r"(data|event|body|mac|tag)?(type|id|name|position|location|address)"
    r"|mac|tag|source|placement|hand|side|wrist"
)
_SUBJECT = r"(subject|participant|user)(id)?"

Selection = Mapping[int, str]  # the cell that some columns must hold, by index


@dataclass(frozen=True)
class Stacking:
    """How the first rows of a file divide."""

    columns: Sequence[Column]  # that tell, or later may tell, where a row is from
    parts: Mapping[str, Selection]  # by the sensor or side that each holds; empty if nothing names one


def find_stacking(columns: Sequence[Column], preamble: Sequence[str], place: str) -> Stacking:
    """Rows of several sensors or wrists are told apart. Those of several devices are refused."""
    pairs = re.findall(r"\b([a-zA-Z]+) ?[=:] ?(\d\d?)\b", "\n".join(preamble))
    legend = {code: name for name, code in pairs if sensor_in(words_of(name))[0]}
    clock = next((column for column in columns if column.header.role == "time"), None)
    selectors, names, nameless = [], {}, []
    for column in columns:
        heading = column.header.name.replace("_", "")
        is_sure, is_possible = re.fullmatch(_SURE, heading), re.fullmatch(_POSSIBLE, heading)
        is_words = not (column.header.role and column.header.text) and not column.is_numeric
        if column.is_stated or not (is_sure or is_possible or is_words):
            continue
        cells = _distinct(column)
        named = {
            cell: _name(legend.get(_folded(cell), cell) if "type" in heading else cell) for cell in cells
        }
        sensors = {sensor_in(words_of(name))[0] for name in named.values()} & {*ACCELERATIONS, *VECTOR_UNITS}
        is_mixed = len(sensors) > 1 or (is_possible and len(cells) <= 8 and _overlap(column, clock))
        if 0 < len(cells) <= MAX_SOURCES and (is_sure or is_mixed):
            selectors.append(column)
            if sensors or (len(cells) > 1 and all(named.values())):
                names[column.index] = named
            elif len(cells) > 1:
                nameless.append(column)
    if nameless:
        raise _refusal([column for column in selectors if len(_distinct(column)) > 1], nameless, place)
    rows = zip(*(column.cells.to_pylist() for column in selectors if column.index in names), strict=True)
    selections = [dict(zip(names, row, strict=True)) for row in dict.fromkeys(rows) if all(row)]
    parts = {"_".join(names[i][cell] or cell for i, cell in each.items()): each for each in selections}
    return Stacking(selectors, parts)


def _distinct(column: Column) -> list[str]:
    return [cell for cell in pc.unique(column.cells)[: MAX_SOURCES + 2].to_pylist() if cell]


def _folded(cell: str) -> str:
    return tidy_label(cell) or cell


def _name(cell: str) -> str:
    """The sensor or side that a cell names, as it would be in the name of a file."""
    words = words_of(cell[:80])
    return "_".join(words) if sensor_in(words)[0] else "" if len(words) > 2 else side_in(words)[0][:-1]


def _overlap(column: Column, clock: Column | None) -> bool:
    """Whether its values take turns, or time starts again with each: a label does neither."""
    filled = np.flatnonzero(pc.not_equal(column.cells, ""))
    codes = column.cells.dictionary_encode().indices.to_numpy()[filled]
    changes = filled[1:][np.diff(codes) != 0]
    if (takes_turns := len(changes) > 0.2 * len(column.cells) > 4) or not clock:
        return takes_turns
    time = clock.values if clock.is_numeric else clock.cells.to_numpy(zero_copy_only=False)
    return bool(2 * np.sum(time[changes] < time[changes - 1]) > len(changes))


def _refusal(varying: Sequence[Column], nameless: Sequence[Column], place: str) -> InputError:
    told = [f"{c.title} ({', '.join(_distinct(c)[:8])})" for c in varying]
    return InputError(
        f"{place}: by {' and '.join(told)}, its rows come from several sensors; "
        f"choose one, as in {_choice(nameless)}"
    )


def _choice(columns: Sequence[Column]) -> str:
    def key(column: Column) -> str:
        return column.header.name or str(column.index + 1)

    return " ".join(f'--set "reading.rows.{key(c)}={_distinct(c)[0]}"' for c in columns)


def selected(chunks: Iterable[Rows], selection: Selection) -> Iterator[Rows]:
    for rows in chunks:
        for index, cell in selection.items():
            encoded = rows.columns[index].dictionary_encode()
            is_kept = np.array(
                [_folded(each) == _folded(cell) for each in encoded.dictionary.to_pylist()], bool
            )
            rows = rows.where(is_kept[encoded.indices.to_numpy()])
        yield rows


def guarded(chunks: Iterable[Rows], stacking: Stacking, place: str) -> Iterator[Rows]:
    """Refuses the rows of a source that the first chunk did not show."""
    known = [(column, pa.array(["", *_distinct(column)])) for column in stacking.columns]
    for rows in chunks:
        for column, cells in known:
            if (row := pc.index(pc.is_in(rows.columns[column.index], cells), pa.scalar(False)).as_py()) >= 0:
                raise InputError(
                    f"{place}: line {rows.lines[row]}: by {column.title}, the rows of another sensor begin "
                    f"({rows.columns[column.index][row].as_py()[:40]}); choose one, as in {_choice([column])}"
                )
        yield rows


def warn_of_subjects(columns: Sequence[Column], diagnostics: Diagnostics) -> None:
    for column in columns:
        if re.fullmatch(_SUBJECT, column.header.name.replace("_", "")) and len(pc.unique(column.cells)) > 1:
            diagnostics.warn(
                f"by {column.title}, it holds several subjects, who are read as one; give each their own file"
            )
