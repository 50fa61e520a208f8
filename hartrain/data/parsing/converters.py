"""Workbooks and Edge Impulse's JSON, turned into lines of text so that one reader serves all."""

from __future__ import annotations

import datetime
import io
import json
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError

from codegen.errors import InputError, first_problem
from hartrain.data.io.source import Source, check_unpacked_size
from hartrain.data.parsing.layout import NoSamples

WORKBOOKS = (".xlsx", ".xlsm")
_BLOCK_ROWS = 10_000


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

    content = source.whole()
    try:
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        check_unpacked_size(source.place, size, len(content))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and other parts that we do not read
            workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        yield workbook
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(f"{source.place}: not a readable workbook: {error}") from None


def _sheet_lines(source: Source, title: str) -> Iterator[bytes]:
    with _workbook(source) as workbook:
        sheet = workbook[title]
        sheet.reset_dimensions()  # some programs write wrong ones
        yield from _lines(sheet.iter_rows(values_only=True))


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
    try:
        content = source.whole()
        document = json.loads(content.decode(json.detect_encoding(content), errors="replace"))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source.place}: not valid JSON: {error}") from None
    if not isinstance(document, dict) or "payload" not in document:
        raise NoSamples(f"{source.place}: has no `payload`; JSON is read in Edge Impulse's format only")
    try:
        payload = _Payload.model_validate(document["payload"])
    except ValidationError as error:
        raise InputError(f"{source.place}: payload: {first_problem(error)}") from None
    rows = [row if isinstance(row, list) else [row] for row in payload.values]
    for index, row in enumerate(rows):
        if len(row) != len(payload.sensors) or not all(
            type(x) in (int, float) and abs(x) < 1e30 for x in row
        ):
            raise InputError(
                f"{source.place}: payload.values[{index}] is not {len(payload.sensors)} numbers, one a sensor"
            )
    headers = [
        f"{sensor.name} ({sensor.units})" if sensor.units else sensor.name for sensor in payload.sensors
    ]
    yield from _lines([[f"# sample rate: {1000 / payload.interval_ms:.9f} Hz"], headers])
    yield from _lines(rows)
