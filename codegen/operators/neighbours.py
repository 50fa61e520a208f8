"""The vote of the nearest stored examples."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from codegen.c.context import EmitContext
from codegen.c.expression import variable
from codegen.c.storage import Operand, Vector
from codegen.operators import _rows
from codegen.operators._rows import MAX_CLASSES, Rows
from codegen.operators.base import Array, Operator, State, Value
from codegen.operators.scalar import SquareRoot
from codegen.ranges import INT16, UINT32, Range

MAX_NEIGHBOURS = 127
_FULL_VOTE = 1 << 24


class Neighbours(Operator):
    """Each class's votes from the `count` nearest examples. Of two equally near, the earlier is nearer.

    With `by_distance` a vote is 2^24 over the distance (at least 1), both rounded down. Otherwise it is 1.
    """

    kind = "neighbours"
    examples: Rows
    labels: tuple[Annotated[int, Field(ge=0)], ...]
    classes: Annotated[int, Field(ge=2, le=MAX_CLASSES)]
    count: Annotated[int, Field(ge=1, le=MAX_NEIGHBOURS)]
    by_distance: bool = False

    @model_validator(mode="after")
    def _shapes_agree(self) -> Neighbours:
        if len(self.labels) != len(self.examples) or max(self.labels) >= self.classes:
            raise ValueError("each example needs a label, below the number of classes")
        if self.count > len(self.examples):
            raise ValueError("there are fewer examples than neighbours")
        return self

    def result(self, x: Value) -> Value:
        _rows.distance_range(self.examples, x)
        return Value(Range(0, self.count * (_FULL_VOTE if self.by_distance else 1)), self.classes)

    def reference(self, state: State, x: Array) -> Array:
        examples, labels = np.array(self.examples), np.array(self.labels)

        def vote(batch: Array) -> Array:
            keys = _rows.squared_distances(batch, examples) * len(labels) + np.arange(len(labels))
            distances, nearest = np.divmod(np.partition(keys, self.count - 1)[:, : self.count], len(labels))
            weights = _FULL_VOTE // SquareRoot().apply(distances).clip(min=1) if self.by_distance else 1
            return np.stack([((labels[nearest] == k) * weights).sum(axis=1) for k in range(self.classes)], 1)

        return _rows.in_batches(vote, x, len(labels))

    def emit(self, ctx: EmitContext, x: Vector) -> Operand:
        values, result = ctx.array(x, INT16), ctx.result()
        examples = _rows.points(ctx, "examples", self.examples, "The stored examples")
        squared = variable("nearest[j]", UINT32.range)
        ctx.render(
            function=ctx.function("vote_of_neighbours"),
            values=values,
            result=result,
            count=self.count,
            examples=examples,
            distance=_rows.squared_distance(ctx, "x", "row", x.length),
            labels=ctx.table("labels", self.labels, "The class of each example"),
            root=SquareRoot().expression(ctx, squared) if self.by_distance else None,
            full_vote=_FULL_VOTE,
        )
        return result.operand
