"""What each node is at its first firing, where that follows from the inputs alone.

Filters start settled and windows start full, so much of the state can be set before any stage has run.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from codegen.ir.graph import Graph, Node
from codegen.operators.base import Elementwise
from codegen.operators.filter import Filter
from codegen.operators.scalar import Add, Multiply, ShiftRight, Subtract
from codegen.operators.stream import Previous
from codegen.operators.window import MovingExtreme, MovingSum, Window


@dataclass(frozen=True)
class Linear:
    """`factor` times the node `source`, plus `offset`. Of a vector, every element is that."""

    source: str = ""
    factor: int = 0
    offset: int = 0

    def __mul__(self, factor: int) -> Linear:
        return Linear(self.source, self.factor * factor, self.offset * factor)


def first_inputs(graph: Graph) -> dict[str, Linear]:
    """For each node with inputs, its first input when the node first fires."""
    values: dict[str, Linear] = {}
    found = {}
    for node in graph.nodes:
        inputs = [
            values[source]
            if graph.clocks[source] == graph.clocks[node.name] or graph.values[source].range.is_point
            else Linear(source, 1)
            for source in node.inputs
        ]
        values[node.name] = _first_value(graph, node, inputs) or Linear(node.name, 1)
        if inputs:
            found[node.name] = inputs[0]
    return found


def _first_value(graph: Graph, node: Node, inputs: list[Linear]) -> Linear | None:
    if (limits := graph.values[node.name].range).is_point:
        return Linear(offset=limits.low)
    match node.op, inputs:
        case (Elementwise() as op, _) if not any(x.factor for x in inputs):
            return Linear(offset=int(op.apply(*(np.array([x.offset]) for x in inputs))[0]))
        case (Add() | Subtract(), [a, b]) if a.source == b.source or not (a.factor and b.factor):
            b *= 1 if isinstance(node.op, Add) else -1
            return Linear(a.source if a.factor else b.source, a.factor + b.factor, a.offset + b.offset)
        case (Multiply(), [a, b]) if not (a.factor and b.factor):
            return a * b.offset if a.factor else b * a.offset
        case (ShiftRight(bits=bits), [x]) if x.factor % (1 << bits) == 0:
            return Linear(x.source, x.factor >> bits, x.offset >> bits)
        case (Window() | MovingExtreme() | Previous(initial=None), [x]):
            return x if graph.values[node.inputs[0]].length is None or not x.factor else None
        case (MovingSum(), [Linear(factor=0) as x]):
            return x * graph.values[node.inputs[0]].vector()
        case (Filter(sections=sections, bits=bits), [x]):
            gains = {section.low_out for section in sections}
            return Linear() if sections[-1].low_out == 0 else x if gains == {1 << bits} else None
    return None
