"""A quick estimate of what features cost on a device, for searches. `verify` measures the real thing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from codegen.ir.graph import Graph, Node
from codegen.operators.base import Elementwise
from codegen.operators.filter import Filter
from codegen.operators.stream import Every
from codegen.operators.window import Window
from hartrain.features.catalogue import build_feature
from hartrain.features.span import Span

# Rough Cortex-M4 instructions for one firing, or for one element where a loop runs.
_INSTRUCTIONS = {
    "constant": 0,
    "divide": 6,
    "input": 5,
    "log2": 120,
    "moving_extreme": 10,
    "moving_sum": 7,
    "partial_sums": 5,
    "power_spectrum": 130,
    "reduce": 4,
    "sort": 80,
    "square_root": 110,
    "wavelet_step": 20,
    "window": 8,
}
_OTHERWISE = 2
_FILTER_ORDER = 14
_STATEFUL = (
    "accumulate",
    "block_reduce",
    "hold",
    "moving_extreme",
    "moving_sum",
    "previous",
    "running_extreme",
)


@dataclass(frozen=True)
class Cost:
    instructions: float  # a sample, on average
    ram_bytes: int

    @property
    def relative(self) -> float:
        """One number to compare by: 1 is about all that an activity model should take."""
        return self.instructions / 800 + self.ram_bytes / 384


def feature_cost(span: Span, names: Sequence[str]) -> Cost:
    """Of these features together, so that what they share counts once."""
    return graph_cost(span.signals.builder.probe([build_feature(name, span) for name in names])[0])


def graph_cost(graph: Graph, gated: bool = True) -> Cost:
    """Without `gated`, only of the nodes that fire on every sample."""
    nodes = [node for node in graph.nodes if gated or node.when is None]
    return Cost(
        sum(_instructions(graph, node) * _share_of_samples(graph, node) for node in nodes),
        sum(_ram_bytes(graph, node) for node in nodes),
    )


def _instructions(graph: Graph, node: Node) -> float:
    if isinstance(node.op, Filter):
        return _FILTER_ORDER * sum(section.order for section in node.op.sections)
    each = _INSTRUCTIONS.get(node.op.kind, _OTHERWISE)
    value = graph.values[node.name]
    if isinstance(node.op, Elementwise):
        return each * (2 if value.sliding else value.length or 1)
    longest = max((graph.values[source].length or 1 for source in node.inputs), default=1)
    if node.op.kind == "moving_extreme":
        return each + 3 * longest  # a search of the window, on every sample at worst
    return each if node.op.kind in ("moving_sum", "element", "slice") else each * longest


def _share_of_samples(graph: Graph, node: Node) -> float:
    share = 1.0
    for gate in graph.clocks[node.name]:
        op = graph.by_name[gate].op
        share /= op.period if isinstance(op, Every) else 1
    return share


def _ram_bytes(graph: Graph, node: Node) -> int:
    if isinstance(node.op, Filter):
        return 4 * sum(section.order for section in node.op.sections)
    value = graph.values[node.name]
    keeps = isinstance(node.op, Window) or node.op.kind in _STATEFUL
    return value.range.ctype.size * (value.length or 1) if keeps else 0
