"""Quicker forms of common runs of nodes. They exist only on the way to C, never in a model file."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from codegen.c.context import EmitContext
from codegen.c.expression import Binding, Expr, literal, variable
from codegen.c.storage import Cursor, Place, Vector
from codegen.c.templates import render
from codegen.ir.graph import Graph, Node
from codegen.operators.base import Array, Elementwise, Operator, State, Value
from codegen.operators.fuzzy_machine import FuzzyLabels
from codegen.operators.scalar import Clamp, Compare, Multiply, Square, SquareRoot, Subtract
from codegen.operators.sources import Constant
from codegen.operators.vector import Reduce
from codegen.operators.window import BlockReduce, MovingSum, Window
from codegen.ranges import UINT32, Range


class Spread(Elementwise):
    """`count * squares - total * total`, of sums over the same values, and so within `limits`.

    Where that fits 32 bits its products may wrap round, which spares an AVR 64-bit arithmetic.
    """

    kind = "spread"
    repeats_inputs = True
    count: int
    high: int

    def bounds(self, squares: Range, total: Range) -> Range:
        return Range(0, self.high)

    def apply(self, squares: Array, total: Array) -> Array:
        return squares * self.count - total * total

    def expression(self, ctx: EmitContext, squares: Expr, total: Expr) -> Expr:
        exact = squares * self.count - total.times(total, total.range.squared())
        if exact.ctype.bits <= 32 or self.high not in UINT32.range:
            return exact
        a, b = (x if x.ctype == UINT32 else x.cast(UINT32) for x in (squares, total))
        text = f"({a.bound(Binding.UNARY)} * {self.count}u) - ({b} * {b})"
        return Expr(text, ctx.range, UINT32, Binding.SUM)


class RootBetween(SquareRoot):
    """A square root for readers that cannot tell values beyond `low` and `high` apart."""

    kind = "square_root"
    repeats_inputs = True
    low: int
    high: int

    def bounds(self, x: Range) -> Range:
        return Range(self.low, self.high)

    def apply(self, x: Array) -> Array:
        return np.clip(super().apply(x), self.low, self.high)

    def expression(self, ctx: EmitContext, x: Expr) -> Expr:
        root = super().expression(ctx, x.within(Range(self.low**2, self.high**2)))
        inner = x.compared(">=", self.high**2).select(literal(self.high), root)
        return x.compared("<=", self.low**2).select(literal(self.low), inner)


class Rank(Operator):
    """How many of a rising vector's elements are at most a value. The search stops at the first above it."""

    kind = "rank"

    def result(self, limits: Value, x: Value) -> Value:
        return Value(Range(0, limits.vector()))

    def reference(self, state: State, limits: Array, x: Array) -> Array:
        return np.asarray((limits <= x[:, np.newaxis]).sum(axis=1))

    def emit(self, ctx: EmitContext, limits: Vector, x: Expr) -> Expr:
        rank = ctx.local("", ctx.range)
        cursor = Cursor(Place.POSITION, variable(str(rank), Range(0, limits.length - 1), rank.ctype))
        is_above = limits.read(cursor).compared(">", x)
        text = render("operators/rank.c.j2", rank=rank, lines=cursor.lines, is_above=is_above)
        ctx.lines += text.splitlines()
        return rank.value


def shortcut(graph: Graph, readers: Mapping[str, Sequence[Node]], node: Node) -> Node:
    """The node, or one that its readers cannot tell from it."""
    sources = [graph.by_name[name] for name in node.inputs]
    if any(graph.clocks[source.name] != graph.clocks[node.name] for source in sources):
        return node
    match node.op, sources:
        case (Clamp(low=0), [Node(op=Subtract()) as difference]):
            return _spread(graph, node, difference) or node
        case (SquareRoot(), _) if all(isinstance(each.op, FuzzyLabels) for each in readers[node.name]):
            return _root_between(graph, node, readers[node.name]) or node
        case (Reduce(how="sum"), [Node(op=Compare(relation="<=")) as test]):
            limits, x = test.inputs
            is_whole = graph.values[node.name].range == Range(0, graph.values[test.name].vector())
            if is_whole and graph.values[x].length is None and _rises(graph, graph.by_name[limits]):
                return replace(node, op=Rank(), inputs=test.inputs)
    return node


def _spread(graph: Graph, clamp: Node, difference: Node) -> Node | None:
    scaled, squared = (graph.by_name[name] for name in difference.inputs)
    if not (isinstance(scaled.op, Multiply) and isinstance(squared.op, Square)):
        return None
    (squares, factor), (total,) = scaled.inputs, squared.inputs
    (square, steps), (term, own_steps) = _summed(graph, squares), _summed(graph, total)
    if steps != own_steps or not isinstance(square.op, Square) or square.inputs != (term.name,):
        return None
    count, terms = math.prod(getattr(op, "length", 1) for op, _ in steps), graph.values[term.name]
    count *= terms.length or 1
    # Until a block is complete, it is as if its missing terms were zeros.
    reach = (
        terms.range | Range.point(0) if any(isinstance(op, BlockReduce) for op, _ in steps) else terms.range
    )
    high = graph.values[clamp.name].range.high
    is_needless = (count * (reach.high - reach.low)) ** 2 // 4 <= high
    if graph.values[factor].range != Range.point(count) or graph.values[clamp.name] != Value(Range(0, high)):
        return None
    return replace(clamp, op=Spread(count=count, high=high), inputs=(squares, total)) if is_needless else None


def _summed(graph: Graph, name: str) -> tuple[Node, list[tuple[Operator, str | None]]]:
    """The node whose values this one adds up, and each operator on the way with its gate."""
    node, steps = graph.by_name[name], list[tuple[Operator, str | None]]()
    while isinstance(node.op, MovingSum | Window) or (
        isinstance(node.op, Reduce | BlockReduce) and node.op.how == "sum"
    ):
        steps.append((node.op, node.when))
        node = graph.by_name[node.inputs[0]]
    # The sum of squares of a window has the window's own step still to come.
    if steps and isinstance(node.op, Square) and graph.values[node.name].length:
        inner, more = _summed(graph, node.inputs[0])
        return replace(node, inputs=(inner.name,)), steps + more
    return node, steps


def _root_between(graph: Graph, root: Node, readers: Sequence[Node]) -> Node | None:
    knots = [
        knot
        for reader in readers
        if isinstance(reader.op, FuzzyLabels)
        for source, own in zip(reader.inputs, reader.op.knots, strict=True)
        if source == root.name
        for knot in own
    ]
    is_seen = any(root.name == each.node for each in graph.outputs)
    is_seen |= any(root.name == node.when for node in graph.nodes)
    reach = graph.values[root.name].range
    if is_seen or not knots or not reach.low < min(knots) < max(knots) < reach.high:
        return None
    return replace(root, op=RootBetween(low=min(knots), high=max(knots)))


def _rises(graph: Graph, vector: Node) -> bool:
    """A sorted table, perhaps times a number that is never negative."""
    if isinstance(vector.op, Multiply):
        table, factor = sorted(vector.inputs, key=lambda name: graph.values[name].length is None)
        if graph.values[factor].length is not None or graph.values[factor].range.low < 0:
            return False
        vector = graph.by_name[table]
    values = vector.op.value if isinstance(vector.op, Constant) else None
    return isinstance(values, tuple) and list(values) == sorted(values)
