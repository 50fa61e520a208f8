"""Plays evenly sampled stretches of a recording through the reference."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from codegen.ir.graph import Graph, Output
from codegen.ir.reference import Reference
from codegen.operators.base import Array
from hartrain.data.recording import Recording
from hartrain.features.quantization import to_counts

CHUNK_SAMPLES = 1 << 18  # fed at a time, where a recording may last for days


@dataclass(frozen=True, eq=False)
class Trace:
    """What one device took in and gave out, a row a C step."""

    recording: Recording  # at the model's rate
    inputs: Mapping[str, Array]
    outputs: Mapping[str, Array]
    prefix: str = ""  # `left_` or `right_` when two devices share a recording

    def aligned(self, output: Output) -> Array:
        """An output moved back to the time that it describes. Its last value fills the end."""
        values = self.outputs[output.name]
        return values[np.minimum(np.arange(len(values)) + output.lag, len(values) - 1)]


class Player(Protocol):
    def feed(self, chunk: Recording) -> list[Trace]:
        """The next samples, with no gap before them. Gives a trace for each device."""


class OneDevice:
    def __init__(self, graph: Graph) -> None:
        self._reference = Reference(graph)

    def feed(self, chunk: Recording) -> list[Trace]:
        inputs = to_counts(self._reference.graph, chunk)
        return [Trace(chunk, inputs, self._reference.run(inputs))]
