"""What the numbers in generated C stand for, in physical units."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from codegen.c.context import Quantity
from codegen.c.expression import Expr
from codegen.c.storage import Operand
from codegen.c.text import comment_text
from codegen.ir.graph import Clock, Graph, Node
from codegen.operators.scalar import Compare, Maximum, Minimum
from codegen.operators.stream import Accumulate, Every, Previous
from codegen.ranges import FLAG


def seconds_of(graph: Graph, clock: Clock) -> float | None:
    """Between two firings, if the clock is regular."""
    gates = [graph.by_name[gate].op for gate in clock]
    periods = [gate.period for gate in gates if isinstance(gate, Every)]
    return math.prod(periods) / graph.rate_hz if len(periods) == len(gates) else None


def how_often(graph: Graph, clock: Clock) -> str:
    period = seconds_of(graph, clock)
    return f"every {period:.4g} s" if period else ""


def quantity_of(graph: Graph, name: str, called: str = "") -> Quantity:
    """A streak or an age, counted on a regular clock, is a time."""
    node = graph.by_name[name]
    counter = graph.by_name[node.inputs[0]] if isinstance(node.op, Previous) else node
    if isinstance(counter.op, Accumulate) and not node.unit:
        step, restart = counter.inputs
        is_timer = graph.values[step].range.is_point or step in graph.by_name[restart].inputs
        period = seconds_of(graph, graph.clocks[counter.name])
        if is_timer and period and graph.values[step].range in FLAG:
            return Quantity(called, period, "s")
    return Quantity(called, node.scale, node.unit)


def explained(graph: Graph, node: Node, operands: Sequence[Operand]) -> Sequence[Operand]:
    """The operands, with a comment on a threshold."""
    if not isinstance(node.op, Compare | Minimum | Maximum):
        return operands
    subject, limit = operands
    if not isinstance(limit, Expr) or not limit.is_literal or limit.range.low == 0:
        return operands
    # An unnamed node keeps the scale in which its input was read, which may not be the input's own.
    is_own = node.note is None and node.unit
    quantity = Quantity("", node.scale, node.unit) if is_own else quantity_of(graph, node.inputs[0])
    meaning = comment_text(quantity.physical(limit.range.low))
    return [subject, replace(limit, text=f"{limit} /* {meaning} */")] if meaning else operands
