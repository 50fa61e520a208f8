"""Takes out of a graph what would read as noise in C. The model and its digest stay as they are."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from codegen.emitter.schedule import readers_of
from codegen.emitter.shortcuts import shortcut
from codegen.ir.graph import Graph, Node
from codegen.ir.passes import drop_dead_nodes
from codegen.operators.base import Value
from codegen.operators.history import History
from codegen.operators.scalar import (
    Absolute,
    Add,
    Clamp,
    Maximum,
    Minimum,
    Multiply,
    Select,
    ShiftRight,
    Subtract,
)
from codegen.operators.sources import Constant
from codegen.operators.vector import Reduce, Slice
from codegen.operators.window import Window
from codegen.ranges import Range


def simplified(graph: Graph) -> Graph:
    """Without gates that are always open, and without nodes that only pass an input on."""
    gates: dict[str | None, str | None] = {}
    twins: dict[str, str] = {}
    kept = {output.node for output in graph.outputs} | {node.when for node in graph.nodes}
    nodes, readers = [], readers_of(graph)
    for original in graph.nodes:
        node = shortcut(graph, readers, original)
        inputs = tuple(twins.get(source, source) for source in node.inputs)
        node = replace(node, inputs=inputs, when=gates.get(original.when, original.when))
        value = graph.values[node.name]
        if isinstance(node.op, Constant) and 0 not in value.range:
            gates[node.name] = node.when
        twin = _passed_on(node, [graph.values[source].range for source in inputs])
        if twin and graph.values[twin] == value and node.name not in kept and node.note is None:
            twins[node.name] = twin
        elif (undone := _scaled_and_back(graph, node)) is not None:
            node = replace(
                node,
                op=Clamp(low=value.range.low, high=value.range.high),
                inputs=(twins.get(undone, undone),),
            )
        if isinstance(node.op, History) and _is_seldom_read(graph, readers, original):
            node = replace(node, op=Window(length=node.op.length))
        nodes.append(node)
    return drop_dead_nodes(graph if tuple(nodes) == graph.nodes else replace(graph, nodes=tuple(nodes)))


def _is_seldom_read(graph: Graph, readers: Mapping[str, list[Node]], history: Node) -> bool:
    """Only reduced, and only behind a further gate: a ring then costs less than moving each element."""
    ends = [
        end
        for node in readers[history.name]
        for end in (readers[node.name] if isinstance(node.op, Slice) else [node])
    ]
    depth = len(graph.clocks[history.name])
    return graph.values[history.name].vector() > 4 and all(
        isinstance(end.op, Reduce) and len(graph.clocks[end.name]) > depth for end in ends
    )


def _scaled_and_back(graph: Graph, node: Node) -> str | None:
    """The x of `(x * 4) >> 2`."""
    if not isinstance(node.op, ShiftRight):
        return None
    product = graph.by_name[node.inputs[0]]
    if not isinstance(product.op, Multiply) or graph.values[product.inputs[1]] != Value(
        Range.point(1 << node.op.bits)
    ):
        return None
    return product.inputs[0] if graph.clocks[product.inputs[0]] == graph.clocks[node.name] else None


def _passed_on(node: Node, ranges: list[Range]) -> str | None:
    match node.op, ranges:
        case (Minimum() | Maximum(), [a, b]) if a.high <= b.low or b.high <= a.low:
            return node.inputs[(a.high <= b.low) != isinstance(node.op, Minimum)]
        case (Add() | Subtract(), [_, Range(0, 0)]) | (Multiply(), [_, Range(1, 1)]):
            return node.inputs[0]
        case (Add(), [Range(0, 0), _]) | (Multiply(), [Range(1, 1), _]):
            return node.inputs[1]
        case (Absolute(), [x]) if x.low >= 0:
            return node.inputs[0]
        case (Clamp(low=low, high=high), [x]) if x in Range(low, high):
            return node.inputs[0]
        case (Select(), [Range(0, 1), Range(1, 1), Range(0, 0)]):
            return node.inputs[0]
    return None
