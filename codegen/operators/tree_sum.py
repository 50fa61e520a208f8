"""The sum of what trees' leaves hold: a forest's probabilities, a regression, or boosted scores."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from codegen.c.context import EmitContext
from codegen.c.expression import literal, temporary_type
from codegen.c.storage import Operand, Variable, Vector
from codegen.operators._rows import MAX_CLASSES, Long, Rows, require
from codegen.operators._trees import Tree, subtree_ends, tree_functions
from codegen.operators.base import Array, Operator, State, Value
from codegen.operators.forest import Forest, _leaves
from codegen.ranges import INT32, Range

MAX_TREES = 16_384


class TreeSum(Operator):
    """The offsets, plus the row of `leaves` that the input reaches in each tree. Sums are exact.

    Rows of one number add to one result each: tree i to the result i modulo their count, as in boosting.
    """

    kind = "tree_sum"
    trees: Annotated[tuple[Tree, ...], Field(min_length=1, max_length=MAX_TREES)]
    leaves: Rows
    offsets: Annotated[tuple[Long, ...], Field(min_length=1, max_length=MAX_CLASSES)]
    compact: bool = False  # the same sums from tables: less flash, but slower

    @model_validator(mode="after")
    def _is_well_formed(self) -> TreeSum:
        if self._width not in (1, len(self.offsets)):
            raise ValueError("a leaf holds one number, or one for each offset")
        for tree in self.trees:
            subtree_ends(tree)
            if any(isinstance(node, int) and node >= len(self.leaves) for node in tree):
                raise ValueError("a tree names a row of leaves that does not exist")
        return self

    @property
    def noun(self) -> str:
        return "sums"

    @property
    def wants_plain_ints(self) -> bool:
        return not self.compact

    @property
    def _width(self) -> int:
        return len(self.leaves[0])

    def _target(self, tree: int) -> slice:
        first = tree % len(self.offsets) if self._width == 1 else 0
        return slice(first, first + self._width)

    def result(self, x: Value) -> Value:
        Forest.model_construct(trees=self.trees, votes=((0,),)).result(x)  # the same rules for splits
        leaves, least, greatest = np.array(self.leaves), np.array(self.offsets), np.array(self.offsets)
        for number, tree in enumerate(self.trees):
            reached = leaves[[node for node in tree if isinstance(node, int)]]
            least[self._target(number)] += reached.min(axis=0).clip(max=0)
            greatest[self._target(number)] += reached.max(axis=0).clip(min=0)
        sums = Range(int(least.min()), int(greatest.max()))
        return Value(require("a sum of leaves", sums, INT32.range), len(self.offsets))

    def reference(self, state: State, x: Array) -> Array:
        leaves, sums = np.array(self.leaves), np.tile(np.array(self.offsets), (len(x), 1))
        for number, tree in enumerate(self.trees):
            sums[:, self._target(number)] += leaves[_leaves(tree, x)]
        return sums

    def emit(self, ctx: EmitContext, x: Vector) -> Operand:
        values, leaves = ctx.array(x), np.array(self.leaves)
        result = ctx.local("", ctx.range, ctx.length, temporary_type(ctx.range))
        # A tree returns its leaf's number, or the class that its leaf votes for, or else the leaf's row.
        is_vote = self._width > 1 and leaves.min() == 0 and bool((leaves.sum(axis=1) == 1).all())
        answers = (
            leaves[:, 0] if self._width == 1 else leaves.argmax(1) if is_vote else np.arange(len(leaves))
        )
        argument = Variable("x", values.range, values.ctype, values.length)
        ctx.signature = (ctx.signature, values.ctype, x.names)  # equal trees may read unlike arrays
        if self.compact:
            form = self._as_tables(ctx, argument, answers.tolist())
        else:
            form = {
                "trees": tree_functions(ctx, self.trees, argument, answers.tolist(), x.names),
                "tables": None,
            }
        has_rows = self._width > 1 and not is_vote
        ctx.render(
            **form,
            function=ctx.function("sum_trees"),
            argument=argument,
            answer_type=temporary_type(Range.spanning(answers)),
            rows=ctx.table("leaves", leaves, "What each leaf adds to each sum") if has_rows else None,
            add=ctx.function("add_leaf") if has_rows else None,
            is_vote=is_vote,
            offsets=[literal(offset) for offset in self.offsets],
            values=values,
            result=result,
        )
        return result.operand

    def _as_tables(self, ctx: EmitContext, x: Variable, answers: list[int]) -> dict[str, object]:
        numbers, links, sizes = [], [], []
        for tree in self.trees:
            ends = subtree_ends(tree)
            sizes.append(len(tree))
            for position, node in enumerate(tree):
                numbers.append(answers[node] if isinstance(node, int) else node[1])
                # A subtree has an odd number of nodes, so half the distance says as much.
                links.append(
                    (0, 0) if isinstance(node, int) else (node[0], (ends[position + 1] - position) // 2)
                )
        tables = {
            "walk": ctx.function("walk_tree"),
            "numbers": ctx.table("numbers", numbers, "Each split's threshold, and each leaf's answer"),
            "links": ctx.table(
                "links", links, "A split's element, and half the way to its upper side; 0 at a leaf"
            ),
            "sizes": ctx.table("sizes", sizes, "The nodes in each tree"),
        }
        return {"trees": [], "tables": tables}
