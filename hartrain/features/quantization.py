"""From a recording in physical units to the counts that a graph takes."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from codegen.errors import InputError
from codegen.ir.graph import Graph
from codegen.operators.base import Array
from codegen.operators.sources import Input
from hartrain.data.recording import Recording


def required_channels(graph: Graph) -> list[str]:
    return [node.name for node in graph.inputs if isinstance(node.op, Input) and node.op.default is None]


def require_channels(recording: Recording, names: Iterable[str]) -> None:
    if missing := [name for name in names if name not in recording.channels]:
        raise InputError(
            f"{recording.source}: no column {', '.join(missing)}; it has {', '.join(recording.channels)}"
        )


def to_counts(graph: Graph, recording: Recording) -> dict[str, Array]:
    """Each input of the graph, rounded to the nearest count and saturated as its sensor would."""
    require_channels(recording, required_channels(graph))
    counts = {}
    for node in graph.inputs:
        assert isinstance(node.op, Input)
        if node.name in recording.channels:
            exact = np.rint(recording.channels[node.name] / node.scale)
            counts[node.name] = np.clip(exact, node.op.low, node.op.high).astype(np.int64)
        else:
            counts[node.name] = np.full(len(recording), node.op.default, dtype=np.int64)
    return counts
