"""Labels from a file of intervals: a start, an end and a label on each line."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from codegen.errors import InputError
from hartrain.data.diagnostics import Diagnostics
from hartrain.data.file_names import stem_of
from hartrain.data.io.source import Source
from hartrain.data.labels import Labels
from hartrain.data.options import ReadOptions
from hartrain.data.parsing.dates import DAY_S, Calendar
from hartrain.data.parsing.numbers import decimal_marks, to_numbers
from hartrain.data.parsing.small_tables import read_small_table
from hartrain.data.recording import Floats, Recording
from hartrain.data.schema.headers import parse_header
from hartrain.data.schema.timestamps import UNITS, UNIX_TIMES, unix_unit
from hartrain.data.schema.units import unit_size

_UNIT = "(time)?(s|sec|seconds|ms|us|ns)?"
_COLUMNS = {
    "start": f"(start|begin|from|onset){_UNIT}",
    "end": f"(end|stop|to|offset){_UNIT}",
    "label": "label|activity|class|annotation",
    "file": "file(name)?|recording",
}


@dataclass(frozen=True)
class Intervals:
    source: Source
    is_shared: bool = False


def with_intervals(
    chunks: Iterable[Recording],
    intervals: Intervals,
    name: str,
    origin: float,
    options: ReadOptions,
    diagnostics: Diagnostics,
) -> Iterator[Recording]:
    """An interval has its start and not its end, and a later line wins. `name` is the recording's path."""
    source = intervals.source
    listing = read_small_table(source, _COLUMNS, ("start", "end", "label"), options.encoding, diagnostics)
    if intervals.is_shared and "file" not in listing.headers:
        raise InputError(f"{source.place}: serves several recordings, so it needs a column `file`")
    rows = {line: row for line, row in listing.rows.items() if _is_about(row["file"], name)}
    cells = [row[key] for row in rows.values() for key in ("start", "end")]
    unit_s = unit_size("time", parse_header(listing.headers["start"]).unit)
    spans = _seconds(cells, unit_s, origin, options).reshape(-1, 2)
    for (line, row), (start, end) in zip(rows.items(), spans, strict=True):
        if not start <= end:
            raise InputError(
                f"{source.place}: line {line}: {row['start']!r} to {row['end']!r} is not an interval"
            )
    stated = Labels.from_texts(diagnostics.about(source.place).label(row["label"]) for row in rows.values())
    is_used = np.zeros(len(rows), dtype=bool)
    for chunk in chunks:
        joined = Labels.concatenate([stated, chunk.labels])
        codes = joined.codes[len(stated) :]
        bounds = np.searchsorted(chunk.time, spans - 1e-6)
        for index in np.flatnonzero(bounds[:, 0] < bounds[:, 1]):
            codes[slice(*bounds[index])] = joined.codes[index]
            is_used[index] = True
        yield replace(chunk, labels=Labels(codes, joined.texts))
    if rows and not is_used.any():
        raise InputError(f"{source.place}: no interval falls within {name}; are both on the same clock?")
    if not is_used.all():
        first = f"on line {list(rows)[is_used.argmin()]}"
        diagnostics.about(source.place).count("intervals outside the recording", int((~is_used).sum()), first)


def _is_about(cell: str, name: str) -> bool:
    path, wanted = "/" + name.lower(), "/" + cell.lower().replace("\\", "/")
    return not cell or path.endswith(wanted) or f"{path.rpartition('/')[0]}/{stem_of(path)}".endswith(wanted)


def _seconds(cells: list[str], unit_s: float | None, origin: float, options: ReadOptions) -> Floats:
    """On the recording's clock, which counts from `origin`."""
    texts = pa.array(cells, pa.string())
    values = to_numbers(texts, decimal_marks([texts])[0])
    if np.isfinite(values).any() or not cells:
        values = values * (unit_s or UNITS.get(unix_unit(float(np.nanmax(values, initial=0))), 1))
        return np.where(values > UNIX_TIMES[0], values - origin, values)
    calendar = Calendar(time_format=options.time_format)
    seconds = calendar.seconds(texts)
    if calendar.origin:
        return seconds + (calendar.origin - origin)
    # `10:25:00` is a time of day if the recording's clock has one, and else counts from its start.
    is_time_of_day = origin and cells[0].count(":") > 1 and seconds[-1] >= origin % DAY_S
    return seconds - origin % DAY_S if is_time_of_day else seconds
