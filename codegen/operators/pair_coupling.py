"""Classes' probabilities from those of each pair of classes."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from pydantic import Field

from codegen.c.context import EmitContext
from codegen.c.storage import Operand, Vector
from codegen.operators._rows import MAX_CLASSES, require
from codegen.operators.base import Array, Operator, State, Value
from codegen.ranges import INT32, UINT16, Range

PAIR_BITS = 15
RESULT_BITS = 24
_SWEEPS = 10


class PairCoupling(Operator):
    """The second method of Wu, Lin and Weng, as in LIBSVM, in a fixed number of sweeps.

    The input is r[i][j], the chance of class i against j, for the pairs (0, 1), (0, 2) ... (1, 2) ...
    It minimises the sum of (r[j][i] p[i] - r[i][j] p[j])^2, one class at a time. Every step rounds down.
    The shares add up to at most one, so no sum exceeds 2^54 times the number of classes.
    """

    kind = "pair_coupling"
    classes: Annotated[int, Field(ge=2, le=MAX_CLASSES)]

    @property
    def noun(self) -> str:
        return "probabilities"

    def result(self, pairs: Value) -> Value:
        pairs.vector(self.classes * (self.classes - 1) // 2)
        require("a pair's probability", pairs.range, Range(1, (1 << PAIR_BITS) - 1))
        return Value(Range(0, 1 << RESULT_BITS), self.classes)

    def reference(self, state: State, pairs: Array) -> Array:
        first, second = np.triu_indices(self.classes, 1)
        wins = np.zeros((len(pairs), self.classes, self.classes), dtype=np.int64)
        wins[:, first, second], wins[:, second, first] = pairs, (1 << PAIR_BITS) - pairs
        shares = np.full((len(pairs), self.classes), (1 << RESULT_BITS) // self.classes)
        for chosen in list(range(self.classes)) * _SWEEPS:
            gaps = np.abs(wins[:, second, first] * shares[:, first] - pairs * shares[:, second])
            loss = ((gaps >> RESULT_BITS // 2) ** 2).sum(axis=1)
            losses = wins[:, :, chosen]
            pull = (losses * wins[:, chosen] * shares).sum(axis=1)
            shares[:, chosen] = np.minimum((loss + pull) // (losses**2).sum(axis=1), 1 << 30) + 1
            shares = (shares << RESULT_BITS) // shares.sum(axis=1, keepdims=True)
        return shares

    def emit(self, ctx: EmitContext, pairs: Vector) -> Operand:
        values, result = ctx.array(pairs, UINT16), ctx.local("", ctx.range, ctx.length, INT32)
        ctx.render(
            function=ctx.function("couple_pairs"),
            update=ctx.function("best_share"),
            values=values,
            result=result,
            sweeps=_SWEEPS,
            certain=1 << PAIR_BITS,
            bits=RESULT_BITS,
        )
        return result.operand
