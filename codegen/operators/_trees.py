"""Decision trees as lists of nodes, and as C functions of nested comparisons."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from codegen.c.context import EmitContext
from codegen.c.expression import literal
from codegen.c.storage import Variable
from codegen.operators.base import MAX_LENGTH, Int

_MOST_SPLITS = 36  # in one function, at three lines each

# A tree lists its nodes, each before the subtree for `x[feature] <= threshold` and then the other.
Split = tuple[Annotated[int, Field(ge=0, lt=MAX_LENGTH)], Int]  # feature, threshold
Leaf = Annotated[int, Field(ge=0)]  # a row of `votes`
Tree = tuple[Split | Leaf, ...]


@dataclass(frozen=True)
class TreeFunction:
    name: str
    is_root: bool  # else a branch of a long tree
    reads_x: bool
    lines: list[str]


def subtree_ends(tree: Tree) -> list[int]:
    """For each node, the position after its last descendant."""
    ends = [len(tree) + 1] * (len(tree) + 2)
    for position in reversed(range(len(tree))):
        ends[position] = position + 1 if isinstance(tree[position], int) else ends[ends[position + 1]]
    if ends[0] != len(tree):
        raise ValueError("a tree must be a leaf, or a split and then two trees")
    return ends


def tree_functions(
    ctx: EmitContext, trees: Sequence[Tree], x: Variable, answers: list[int], names: Sequence[str]
) -> list[TreeFunction]:
    """Callees first. `names` are those of the elements of x, if they have any."""
    is_named = len(names) == x.length
    features = ctx.unit.enumeration("feature", names, "What the trees read.") if is_named else None
    functions = []
    for number, tree in enumerate(trees, 1):
        branches = {start: ctx.function(f"tree_{number}_at_{start}") for start in _cuts(tree)}
        writer = _Writer(tree, x, answers, features, branches)
        for start, name in (*branches.items(), (0, ctx.function(f"tree_{number}"))):
            functions.append(TreeFunction(name, start == 0, len(tree) > 1, list(writer.lines(start, start))))
    return functions


def _cuts(tree: Tree) -> list[int]:
    """The nodes that start functions of their own, so that none is long. The last comes first."""
    ends, splits, cuts = subtree_ends(tree), [0] * len(tree), []
    for position in reversed(range(len(tree))):
        if isinstance(tree[position], tuple):
            sides = sorted((position + 1, ends[position + 1]), key=splits.__getitem__)
            while 1 + sum(splits[side] for side in sides) > _MOST_SPLITS:
                cuts.append(sides.pop())
            splits[position] = 1 + sum(splits[side] for side in sides)
    return sorted(cuts, reverse=True)


@dataclass
class _Writer:
    """Only the smaller side of a split is nested, so that no tree passes a compiler's limit on depth."""

    tree: Tree
    x: Variable
    answers: list[int]
    features: Sequence[str] | None
    branches: dict[int, str]

    def __post_init__(self) -> None:
        self._ends = subtree_ends(self.tree)

    def lines(self, start: int, position: int, indent: str = "") -> Iterator[str]:
        while isinstance(node := self.tree[position], tuple):
            if position in self.branches and position != start:
                yield f"{indent}return {self.branches[position]}(x);"
                return
            below, above = position + 1, self._ends[position + 1]
            is_below_smaller = above - below <= self._ends[above] - above
            feature = self.x.at(self.features[node[0]] if self.features else node[0])
            yield f"{indent}if ({feature.compared('<=' if is_below_smaller else '>', literal(node[1]))}) {{"
            yield from self.lines(start, below if is_below_smaller else above, indent + "    ")
            yield f"{indent}}}"
            position = above if is_below_smaller else below
        yield f"{indent}return {self.answers[node]};"
