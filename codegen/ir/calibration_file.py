"""The calibration file: one wearer's numbers for one model, in the counts that `NAME_calibrate` takes."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, StrictInt, ValidationError

from codegen.errors import InputError, first_problem
from codegen.files import read_text
from codegen.ir.graph import Graph
from codegen.ir.model_file import graph_digest


class _Record(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format_version: Literal[1]
    model_digest: StrictInt  # NAME_DIGEST in the generated header
    numbers: dict[str, StrictInt]


def calibration_text(graph: Graph, numbers: Mapping[str, int]) -> str:
    record = _Record(format_version=1, model_digest=graph_digest(graph), numbers=dict(numbers))
    return json.dumps(record.model_dump(), indent=2, ensure_ascii=False) + "\n"


def read_calibration(path: Path, graph: Graph) -> dict[str, int]:
    """The numbers in a file, which must have been made for this graph."""
    try:
        record = _Record.model_validate_json(read_text(path))
    except ValidationError as error:
        raise InputError(f"{path}: not a calibration file of version 1: {first_problem(error)}") from None
    if record.model_digest != graph_digest(graph):
        raise InputError(f"{path}: it was made for another model; run hartrain calibrate with this one")
    limits = {node.name: graph.values[node.name].range for node in graph.calibration}
    for name, number in record.numbers.items():
        if name not in limits:
            raise InputError(f"{path}: the model has no calibration number {name!r}")
        if number not in limits[name]:
            raise InputError(f"{path}: {name} is {number}, which is outside {limits[name]}")
    return record.numbers
