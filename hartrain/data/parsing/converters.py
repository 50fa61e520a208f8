"""Workbooks and Edge Impulse's JSON, turned into lines of text so that one reader serves all."""

from __future__ import annotations

import codecs
import datetime
import json
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError

from codegen.errors import InputError, first_problem
from hartrain.data.io import limits
from hartrain.data.io.source import Source, check_unpacked_size
from hartrain.data.parsing.layout import NoSamples

WORKBOOKS = (".xlsx", ".xlsm")
_BLOCK_ROWS = 10_000
_VALUES = re.compile(r'"values"\s*:\s*\[')


def as_text(source: Source) -> list[Source]:
    """The source itself if it is text already, and one source for each sheet of a workbook."""
    if source.suffix == ".json":
        return [replace(source, open=partial(_edge_impulse_lines, source))]
    if source.suffix not in WORKBOOKS:
        return [source]
    with _workbook(source) as workbook:
        titles = [sheet.title for sheet in workbook.worksheets]
    if len(titles) == 1:
        return [replace(source, open=partial(_sheet_lines, source, titles[0]))]
    return [
        replace(
            source,
            place=f"{source.place}, sheet {title}",
            name=f"{title}.sheet",
            open=partial(_sheet_lines, source, title),
        )
        for title in titles
    ]


@contextmanager
def _workbook(source: Source) -> Iterator[Any]:
    import openpyxl

    try:
        with source.seekable() as file:
            _check_size(source.place, zipfile.ZipFile(file).infolist())
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and other parts that we do not read
                workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
            yield workbook
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(f"{source.place}: not a readable workbook: {error}") from None


def _check_size(place: str, members: Sequence[zipfile.ZipInfo]) -> None:
    """The sheets stream, but openpyxl holds the rest in memory: above all, each different text."""
    check_unpacked_size(place, sum(m.file_size for m in members), sum(m.compress_size for m in members))
    held = sum(
        m.file_size for m in members if re.search(r"(?i)(strings|styles|workbook|theme\d*)\.xml", m.filename)
    )
    if held > limits.MAX_WORKBOOK_TEXT_BYTES:
        raise InputError(
            f"{place}: its texts and styles are larger than the limit of "
            f"{limits.MAX_WORKBOOK_TEXT_BYTES >> 20} MB; save it as CSV"
        )


def _sheet_lines(source: Source, title: str) -> Iterator[bytes]:
    with _workbook(source) as workbook:
        sheet = workbook[title]
        sheet.reset_dimensions()  # some programs write wrong ones
        rows = sheet.iter_rows(values_only=True)
        yield from _lines(islice(rows, limits.MAX_SHEET_ROWS))
        if next(rows, None) is not None:
            raise InputError(f"{source.place}: has more rows than Excel's limit of {limits.MAX_SHEET_ROWS:,}")


def _lines(rows: Iterable[Iterable[object]]) -> Iterator[bytes]:
    remaining = iter(rows)
    while block := list(islice(remaining, _BLOCK_ROWS)):
        yield "".join("\t".join(map(_cell, row)) + "\n" for row in block).encode(errors="replace")


def _cell(value: object) -> str:
    if isinstance(value, str):
        text = " ".join(value.split())
        return '"' + text.replace('"', '""') + '"' if '"' in text else text
    if isinstance(value, datetime.timedelta):
        return str(value.total_seconds())
    return "" if value is None else str(value)


class _Sensor(BaseModel):
    name: str
    units: str | None = None


class _Payload(BaseModel):
    interval_ms: Annotated[float, Field(gt=1e-3, lt=1e8)]
    sensors: list[_Sensor]
    values: list[Any]


def _edge_impulse_lines(source: Source) -> Iterator[bytes]:
    """Two passes, since the sensors may be named after their values."""
    outline = ""
    for is_values, text in _json_parts(source):
        outline += "" if is_values else text
        if len(outline) > limits.MAX_JSON_OUTLINE_BYTES:
            raise NoSamples(
                f"{source.place}: JSON is read in Edge Impulse's format only, and this has more than "
                f"the limit of {limits.MAX_JSON_OUTLINE_BYTES >> 20} MB outside payload.values"
            )
    document = _parsed(outline, source.place)
    if not isinstance(document, dict) or "payload" not in document:
        raise NoSamples(f"{source.place}: has no `payload`; JSON is read in Edge Impulse's format only")
    try:
        payload = _Payload.model_validate(document["payload"])
    except ValidationError as error:
        raise InputError(f"{source.place}: payload: {first_problem(error)}") from None
    headers = [
        f"{sensor.name} ({sensor.units})" if sensor.units else sensor.name for sensor in payload.sensors
    ]
    yield from _lines([[f"# sample rate: {1000 / payload.interval_ms:.9f} Hz"], headers])
    pieces = (_parsed(f"[{text}]", source.place) for is_values, text in _json_parts(source) if is_values)
    values = chain(chain.from_iterable(pieces), payload.values)
    yield from _lines(_checked(values, len(headers), source.place))


def _json_parts(source: Source) -> Iterator[tuple[bool, str]]:
    """The text in order: whole rows from the first list named `values`, and what is around them."""
    blocks = source.open()
    first = next(blocks, b"")
    texts = codecs.iterdecode(chain([first], blocks), json.detect_encoding(first), errors="replace")
    text = ""
    for more in texts:
        text += more
        if start := _VALUES.search(text):
            yield False, text[: start.end()]
            text = text[start.end() :]
            break
        yield False, text[:-100]
        text = text[-100:]
    for more in chain([""], texts):
        text += more
        numbers = re.split(r'["{}]', text, maxsplit=1)[0]
        last = numbers.rfind("[") if "[" in numbers else numbers.rfind("]")
        end = max(0, numbers.rfind(",", 0, last if last >= 0 else None))  # the last comma between two rows
        yield True, text[:end]
        text = text[end + bool(end) :]
        if '"' in text or "}" in text or len(text) > limits.MAX_JSON_OUTLINE_BYTES:
            break
    yield from ((False, rest) for rest in chain([text], texts))


def _parsed(text: str, place: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place}: not valid JSON: {getattr(error, 'msg', error)}") from None


def _checked(values: Iterable[Any], sensors: int, place: str) -> Iterator[list[float]]:
    for index, value in enumerate(values):
        row = value if isinstance(value, list) else [value]
        if len(row) != sensors or not all(type(x) in (int, float) and abs(x) < 1e30 for x in row):
            raise InputError(f"{place}: payload.values[{index}] is not {sensors} numbers, one a sensor")
        yield row
