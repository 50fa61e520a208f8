"""The Python reference: what every target must reproduce, bit for bit. It never calls generated C."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codegen.errors import InputError
from codegen.ir.graph import Clock, Graph, Node
from codegen.operators.base import Array, State
from codegen.operators.sources import Calibration, Input
from codegen.operators.stream import Every, Hold

Streams = Mapping[str, NDArray[Any]]

# Samples are taken in blocks, so that memory does not grow with a recording.
_BLOCK_SAMPLES = 1 << 15
_BLOCK_ELEMENTS = 1 << 19


@dataclass(frozen=True)
class Firings:
    """The samples on which a node fired, and its value on each."""

    samples: Array
    values: Array


class Reference:
    """A running instance of a graph. Its state carries over from call to call, like the C's."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._states: dict[str, State] = {node.name: {} for node in graph.nodes}
        self._held = {
            node.name: np.full(self._shape(node.name, 1), node.op.initial, dtype=np.int64)
            for node in graph.nodes
            if isinstance(node.op, Hold)
        }
        longest = max(map(self._elements_a_sample, graph.nodes))
        self._block_samples = min(_BLOCK_SAMPLES, _BLOCK_ELEMENTS // longest)

    def run(self, inputs: Streams) -> dict[str, Array]:
        """Every output by name, a row a sample, from sensor counts by input name."""
        return self._process(inputs, ())[0]

    def trace(self, inputs: Streams, nodes: Iterable[str]) -> dict[str, Firings]:
        """Like `run`, for the values of any nodes."""
        return self._process(inputs, tuple(nodes))[1]

    def _process(
        self, inputs: Streams, traced: tuple[str, ...]
    ) -> tuple[dict[str, Array], dict[str, Firings]]:
        columns = complete_inputs(self.graph, inputs)
        count = len(next(iter(columns.values())))
        outputs = {out.name: np.empty(self._shape(out.node, count), np.int64) for out in self.graph.outputs}
        pieces = {name: [Firings(np.empty(0, np.int64), self._nothing(name))] for name in traced}
        for start in range(0, count, self._block_samples):
            rows = slice(start, start + self._block_samples)
            fired = self._fire({name: column[rows] for name, column in columns.items()})
            every_sample = fired[self.graph.inputs[0].name].samples
            for output in self.graph.outputs:
                outputs[output.name][rows] = self._read(output.node, fired, every_sample)
            for name, found in pieces.items():
                found.append(Firings(fired[name].samples + start, fired[name].values))
            for name in self._held:
                if len(fired[name].samples):
                    self._held[name] = fired[name].values[-1:].copy()
        return outputs, {
            name: Firings(
                np.concatenate([p.samples for p in found]), np.concatenate([p.values for p in found])
            )
            for name, found in pieces.items()
        }

    def _fire(self, columns: Mapping[str, Array]) -> dict[str, Firings]:
        ticks: dict[Clock, Array] = {(): np.arange(len(next(iter(columns.values()))))}
        fired: dict[str, Firings] = {}
        for node in self.graph.nodes:
            clock = self.graph.clocks[node.name]
            if clock not in ticks:
                gate = fired[clock[-1]]
                ticks[clock] = gate.samples[gate.values != 0]
            samples = ticks[clock]
            if len(samples):
                arguments = [self._read(source, fired, samples) for source in node.inputs]
                values = node.op.reference(
                    self._states[node.name], *(arguments or [_supplied(node, columns, samples)])
                )
            else:
                values = self._nothing(node.name)
            fired[node.name] = Firings(samples, values)
        return fired

    def _read(self, name: str, fired: Mapping[str, Firings], samples: Array) -> Array:
        """A node's latest value at each of these samples."""
        source, node = fired[name], self.graph.by_name[name]
        if source.samples is samples:
            return source.values
        if node.is_steady and name not in self._held:
            return node.op.reference({}, samples)
        firings_so_far = np.searchsorted(source.samples, samples, side="right")
        if name in self._held:
            return np.concatenate([self._held[name], source.values])[firings_so_far]
        return source.values[firings_so_far - 1]

    def _elements_a_sample(self, node: Node) -> int:
        """At most. A vector that fires once a hop leaves room for a longer block."""
        gates = (self.graph.by_name[gate].op for gate in self.graph.clocks[node.name])
        period = math.prod(gate.period for gate in gates if isinstance(gate, Every))
        longest = max(self.graph.values[name].length or 1 for name in (node.name, *node.inputs))
        return math.ceil(longest / period)

    def _shape(self, name: str, rows: int) -> tuple[int, ...]:
        length = self.graph.values[name].length
        return (rows,) if length is None else (rows, length)

    def _nothing(self, name: str) -> Array:
        return np.empty(self._shape(name, 0), np.int64)


def complete_inputs(graph: Graph, inputs: Streams) -> dict[str, Array]:
    """A column for every input, with defaults filled in, saturated to what its C member can hold."""
    lengths = {len(column) for column in inputs.values()}
    if len(lengths) != 1:
        raise InputError("the inputs must be columns of one length")
    count, columns = lengths.pop(), {}
    for node in graph.inputs:
        assert isinstance(node.op, Input)
        if node.name in inputs:
            room = graph.values[node.name].range.ctype.range
            columns[node.name] = np.clip(np.asarray(inputs[node.name], dtype=np.int64), room.low, room.high)
        elif node.op.default is not None:
            columns[node.name] = np.full(count, node.op.default, dtype=np.int64)
        else:
            raise InputError(f"the model needs the input {node.name}")
    return columns


def narrowed(columns: Streams) -> dict[str, Array]:
    """The same values in the least memory, for days of them. Widen them before any arithmetic."""
    return {
        name: x.astype(np.min_scalar_type(min(int(x.min(initial=0)), -1 - int(x.max(initial=0)))))
        for name, x in columns.items()
    }


def _supplied(node: Node, columns: Mapping[str, Array], samples: Array) -> Array:
    """What a node without inputs is given: the caller's values, or else just the count of its firings."""
    if isinstance(node.op, Calibration):
        return np.full(len(samples), node.op.default, dtype=np.int64)
    return columns.get(node.name, samples)
