"""What `verify` found, for people and for scripts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from codegen.verification import Result, all_passed
from hartrain._support.presentation import Cell, Section, Table

_COLUMNS = (
    "Board",
    "Result",
    "Samples",
    "Flash (B)",
    "RAM (B)",
    "Stack (B)",
    "Mean step",
    "Worst step",
    "In",
)


def verification_sections(results: Sequence[Result]) -> list[Section]:
    table = Table(_COLUMNS, [_row(result) for result in results])
    notes = [f"{result.board}: {'; '.join(_remarks(result))}" for result in results]
    return [Section("The generated C against its reference", [table, *notes])]


def verification_json(results: Sequence[Result], required: bool = False) -> dict[str, Any]:
    return {"passed": all_passed(results, required), "boards": [asdict(result) for result in results]}


def _row(result: Result) -> list[Cell]:
    status = "too large" if result.too_large else "FAILED" if result.status == "failed" else result.status
    row: list[Cell] = [result.board, status, None if result.status == "not run" else result.samples]
    if costs := result.costs:
        sizes = costs.flash_bytes, costs.ram_bytes, costs.stack_bytes
        row += [*sizes, round(costs.mean), costs.worst, costs.unit]
    return row + [None] * (len(_COLUMNS) - len(row))


def _remarks(result: Result) -> Iterator[str]:
    if result.core not in ("", "host"):
        where = (
            "emulated" if result.core == result.board else f"an emulated {result.core}, not the board itself"
        )
        yield f"{where} ({result.tools})"
    elif result.tools:
        yield result.tools
    if result.passed and result.samples < result.samples_offered:
        yield f"took {result.samples:,} of {result.samples_offered:,} samples, to save time"
    if result.reason:
        yield f"not run: {result.reason}" if result.status == "not run" else result.reason
