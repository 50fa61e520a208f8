"""Rewrites that leave every output as it was."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

from codegen.errors import GraphError
from codegen.ir.graph import Graph, Node
from codegen.operators.scalar import Compare
from codegen.operators.sources import Constant, External
from codegen.ranges import Range


def optimise(graph: Graph) -> Graph:
    """Runs the passes until none finds more to do."""
    while (simpler := drop_dead_nodes(merge_common_nodes(fold_constants(graph)))) is not graph:
        graph = simpler
    return graph


def fold_constants(graph: Graph) -> Graph:
    """A node whose range is one number is that number, and so is a comparison of a node with itself."""

    def folded(node: Node, tightens: bool) -> Node:
        value = graph.values[node.name]
        known = value.range
        if tightens and isinstance(node.op, Compare) and len(set(node.inputs)) == 1:
            known = node.op.bounds(Range.point(0), Range.point(0))
        if not known.is_point or isinstance(node.op, External):
            return node
        constant = Constant(value=(known.low,) * value.length if value.length else known.low)
        return replace(node, op=constant, inputs=())

    try:
        return _with_nodes(graph, tuple(folded(node, tightens=True) for node in graph.nodes))
    except GraphError:  # a reader, such as a tree with a threshold, needs its input's whole range
        return _with_nodes(graph, tuple(folded(node, tightens=False) for node in graph.nodes))


def merge_common_nodes(graph: Graph) -> Graph:
    """Equal operators on equal inputs and clocks become one node, so that features share their buffers."""
    survivors: dict[Hashable, Node] = {}
    renamed: dict[str, str] = {}
    for original in graph.nodes:
        node = replace(
            original,
            inputs=tuple(renamed[source] for source in original.inputs),
            when=original.when and renamed[original.when],
        )
        key = node.name if isinstance(node.op, External) else (node.op, node.inputs, node.when)
        renamed[node.name] = survivors.setdefault(key, node).name
    outputs = tuple(output.model_copy(update={"node": renamed[output.node]}) for output in graph.outputs)
    nodes = tuple(survivors.values())
    return graph if nodes == graph.nodes else replace(graph, nodes=nodes, outputs=outputs)


def drop_dead_nodes(graph: Graph) -> Graph:
    """Inputs and calibration numbers stay even if unread: they are the model's interface."""
    live = {output.node for output in graph.outputs}
    for node in reversed(graph.nodes):
        if node.name in live or isinstance(node.op, External):
            live.update((node.name, *node.sources))
    return _with_nodes(graph, tuple(node for node in graph.nodes if node.name in live))


def _with_nodes(graph: Graph, nodes: tuple[Node, ...]) -> Graph:
    return graph if nodes == graph.nodes else replace(graph, nodes=nodes)
