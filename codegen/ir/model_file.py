"""The model file: JSON with no code in it. Loading checks it and derives every range afresh."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, JsonValue, ValidationError

from codegen.errors import GraphError, InputError, first_problem
from codegen.files import read_text
from codegen.ir.graph import Graph, Node, Output, Scale
from codegen.operators import operator_types

FORMAT_VERSION = 1


@dataclass(frozen=True)
class ModelFile:
    graph: Graph
    classes: tuple[str, ...] = ()
    recipe: dict[str, Any] = field(default_factory=dict)
    seed: int = 0
    data_digest: str = ""
    simulated: bool = False  # whether any training data was simulated
    details: dict[str, Any] = field(default_factory=dict)  # what training found, for people to read

    def to_json(self) -> str:
        """A line a node, so that two models can be compared with diff."""
        graph = _graph_record(self.graph)
        lines = [f'"format_version": {FORMAT_VERSION}', f'"rate_hz": {_json(graph.pop("rate_hz"))}']
        lines += [f'"{name}": {_json(getattr(self, name))}' for name in _DESCRIPTIVE_FIELDS]
        for name, records in graph.items():
            lines.append(f'"{name}": [\n    ' + ",\n    ".join(map(_json, records)) + "\n  ]")
        return "{\n  " + ",\n  ".join(lines) + "\n}\n"


_DESCRIPTIVE_FIELDS = [entry.name for entry in fields(ModelFile) if entry.name != "graph"]


class _Record(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _NodeRecord(_Record):
    name: str
    op: str
    inputs: tuple[str, ...] = ()
    when: str | None = None
    scale: Scale = 1.0
    unit: str = ""
    note: str | None = None
    stage: str = ""
    parameters: dict[str, Any] = {}


class _FileRecord(_Record):
    format_version: Literal[1]
    rate_hz: float
    classes: tuple[str, ...]
    recipe: dict[str, JsonValue]
    seed: int
    data_digest: str
    simulated: bool
    details: dict[str, JsonValue]
    nodes: list[_NodeRecord]
    outputs: tuple[Output, ...]


def read_model_file(path: Path) -> ModelFile:
    text = read_text(path)
    try:
        document = json.loads(text)
        json.dumps(document, ensure_ascii=False).encode()  # refuses half a surrogate pair
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a model file: {error}") from None
    version = document.get("format_version") if isinstance(document, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{path}: not a model file: it has no format_version")
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: format version {version} needs a newer hartrain than this one")
    try:
        record = _FileRecord.model_validate(document)
        graph = Graph(record.rate_hz, tuple(_node(node) for node in record.nodes), record.outputs)
    except ValidationError as error:
        raise InputError(f"{path}: {first_problem(error)}") from None
    except GraphError as error:
        raise InputError(f"{path}: {error}") from None
    return ModelFile(graph, **{name: getattr(record, name) for name in _DESCRIPTIVE_FIELDS})


def graph_digest(graph: Graph) -> int:
    """32 bits that tell this graph from any other."""
    return int.from_bytes(hashlib.sha256(_json(_graph_record(graph)).encode()).digest()[:4], "big")


def _node(record: _NodeRecord) -> Node:
    if record.op not in operator_types():
        raise GraphError(
            f"node {record.name!r}: unknown operator {record.op!r}; is it from a newer hartrain?"
        )
    try:
        op = operator_types()[record.op].model_validate(record.parameters)
    except ValidationError as error:
        raise GraphError(f"node {record.name!r} ({record.op}): {first_problem(error)}") from None
    return Node(op=op, **record.model_dump(exclude={"op", "parameters"}))


def _graph_record(graph: Graph) -> dict[str, Any]:
    nodes = [
        _NodeRecord.model_validate(
            vars(node) | {"op": node.op.kind, "parameters": node.op.model_dump(mode="json")}
        )
        for node in graph.nodes
    ]
    return {
        "rate_hz": float(graph.rate_hz),
        "nodes": [node.model_dump(exclude_defaults=True) for node in nodes],
        "outputs": [output.model_dump(exclude_defaults=True) for output in graph.outputs],
    }


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)
