"""Decision trees, written out as comparisons or kept as tables."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from codegen.c.context import EmitContext
from codegen.c.expression import Expr, variable
from codegen.c.storage import Variable, Vector
from codegen.errors import GraphError
from codegen.operators._rows import MAX_CLASSES, Rows
from codegen.operators._trees import Tree, subtree_ends, tree_functions
from codegen.operators.base import Array, Operator, State, Value
from codegen.ranges import UINT8, Range

MAX_TREES = 1024

_MOST_UNROLLED = 8  # classes


class Forest(Operator):
    """The class with the most votes from the leaves that the input reaches; of several, the first."""

    kind = "forest"
    trees: Annotated[tuple[Tree, ...], Field(min_length=1, max_length=MAX_TREES)]
    votes: Rows  # a column a class
    compact: bool = False  # the same answers from tables: about half the flash, but slower

    @model_validator(mode="after")
    def _is_well_formed(self) -> Forest:
        if len(self.votes[0]) > MAX_CLASSES or np.min(self.votes) < 0:
            raise ValueError(f"votes must not be negative, and are for at most {MAX_CLASSES} classes")
        for tree in self.trees:
            subtree_ends(tree)
            if any(isinstance(node, int) and node >= len(self.votes) for node in tree):
                raise ValueError("a leaf names a row of votes that does not exist")
        return self

    @property
    def noun(self) -> str:
        return "class"

    @property
    def wants_plain_ints(self) -> bool:
        """Thumb has a short instruction to load a word, but none for a signed halfword."""
        return not self.compact

    def result(self, x: Value) -> Value:
        length = x.vector()
        for feature, threshold in {node for tree in self.trees for node in tree if isinstance(node, tuple)}:
            if feature >= length:
                raise GraphError(f"a tree reads element {feature} of a vector of {length}")
            if not x.range.low <= threshold < x.range.high:
                raise GraphError(f"the threshold {threshold} does not split its input ({x.range})")
        return Value(Range(0, len(self.votes[0]) - 1))

    def reference(self, state: State, x: Array) -> Array:
        votes = np.array(self.votes)
        return np.asarray(np.argmax(sum(votes[_leaves(tree, x)] for tree in self.trees), axis=1))

    def emit(self, ctx: EmitContext, x: Vector) -> Expr:
        values, result = ctx.array(x), ctx.result()
        votes = np.array(self.votes)
        # Where each leaf is one vote for one class, a tree can name the class and no table is needed.
        is_plain = len(self.trees) == 1 or bool((votes.sum(axis=1) == 1).all())
        answers = votes.argmax(axis=1).tolist() if is_plain else list(range(len(votes)))
        argument = Variable("x", values.range, values.ctype, values.length)
        ctx.signature = (ctx.signature, values.ctype, x.names)  # equal forests may read unlike arrays
        form = (
            self._as_tables(ctx, argument, answers)
            if self.compact
            else self._as_code(ctx, argument, answers, x.names)
        )
        table = None if is_plain else ctx.table("votes", votes, "Each leaf's votes for each class")
        most = Range(0, len(self.trees) * (1 if is_plain else int(votes.max())))
        total, is_alone = variable("totals[k]", most), len(self.trees) == 1
        is_unrolled = votes.shape[1] <= _MOST_UNROLLED and not self.compact
        ctx.render(
            **form,
            function=ctx.function("forest"),
            argument=argument,
            answer_type=Range(0, max(answers)).ctype,
            add=None if table is None else ctx.function("add_votes"),
            total=total,
            more=None if table is None else total.plus(table.at("leaf", "k"), most),
            totals=None if is_alone else ctx.local("votes", most, votes.shape[1]),
            arg_max=None if is_alone or is_unrolled else ctx.helper("arg_max", most.ctype, index=UINT8),
            majority=len(self.trees) // 2 + 1,
            values=values,
            result=result,
        )
        return result.value

    def _as_code(
        self, ctx: EmitContext, x: Variable, answers: list[int], names: Sequence[str]
    ) -> dict[str, object]:
        trees = tree_functions(ctx, self.trees, x, answers, names)
        return {"trees": trees, "tables": None, "calls": [(tree.name, "") for tree in trees if tree.is_root]}

    def _as_tables(self, ctx: EmitContext, x: Variable, answers: list[int]) -> dict[str, object]:
        """A link below `leaves` is an answer. Any other, less `leaves`, is a split of the same tree."""
        leaves, walk = max(answers) + 1, ctx.function("walk_tree")
        thresholds: list[int] = []
        links: list[tuple[int, int, int]] = []
        calls = []
        for tree in self.trees:
            # A lone leaf becomes a split that leads to it either way.
            nodes = tree if len(tree) > 1 else ((0, x.range.low), *tree, *tree)
            numbers, ends = itertools.count(leaves), subtree_ends(nodes)
            codes = [answers[node] if isinstance(node, int) else next(numbers) for node in nodes]
            calls.append((walk, f", {len(links)}"))
            for position, node in enumerate(nodes):
                if isinstance(node, tuple):
                    thresholds.append(node[1])
                    links.append((node[0], codes[position + 1], codes[ends[position + 1]]))
        tables = {
            "walk": walk,
            "leaves": leaves,
            "thresholds": ctx.table("thresholds", thresholds, "Of each split", ctype=x.ctype),
            "links": ctx.table("links", links, "Its element, and where to go up to its threshold and above"),
        }
        return {"trees": [], "tables": tables, "calls": calls}


def _leaves(tree: Tree, x: Array) -> Array:
    features = np.array([-1 if isinstance(node, int) else node[0] for node in tree])
    numbers = np.array([node if isinstance(node, int) else node[1] for node in tree])
    ends, at = np.array(subtree_ends(tree)), np.zeros(len(x), dtype=np.int64)
    while len(rows := np.flatnonzero(features[at] >= 0)):
        here = at[rows]
        at[rows] = np.where(x[rows, features[here]] <= numbers[here], here + 1, ends[here + 1])
    return np.asarray(numbers[at])
