"""What a machine is trained on: sequences of 16-bit inputs, and the activations wanted for them."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from codegen.builder import Signal
from codegen.operators.base import Array
from codegen.operators.fuzzy_machine import FULL
from codegen.ranges import INT16
from hartrain.features.table import FeatureTable

_ESCAPE_SHARE = 0.2  # of the scored rows


@dataclass(frozen=True, eq=False)
class Examples:
    inputs: NDArray[np.int16]  # rows x inputs
    targets: NDArray[np.int16]  # rows x states, out of FULL; zeros where a row is fed through unscored
    bounds: Array  # the machine starts afresh at each; the last is the number of rows

    @classmethod
    def of(cls, table: FeatureTable, classes: Sequence[str], lag: int, shifts: Sequence[int]) -> Examples:
        """Each row is asked for the label of `lag` samples before, and its features lose `shifts` bits."""
        inputs = np.clip(table.values >> np.array(shifts), INT16.range.low, INT16.range.high)
        targets = table.by_row(lambda piece: _delayed(piece.labels.targets(classes), lag))
        return cls(inputs.astype(np.int16), np.rint(targets * FULL).astype(np.int16), table.bounds)

    @classmethod
    def joined(cls, sequences: Iterable[Examples]) -> Examples:
        parts = list(sequences)
        lengths = np.concatenate([[0], *(np.diff(part.bounds) for part in parts)])
        inputs, targets = (
            np.concatenate([getattr(part, name) for part in parts]) for name in ("inputs", "targets")
        )
        return cls(inputs, targets, np.cumsum(lengths))

    def __len__(self) -> int:
        return len(self.inputs)

    @cached_property
    def scored(self) -> NDArray[np.bool_]:
        return np.asarray(self.targets.any(axis=1))

    @cached_property
    def states(self) -> Array:
        """The main class of each row, or -1."""
        return np.where(self.scored, self.targets.argmax(axis=1), -1)

    def sequences(self) -> Iterator[Examples]:
        for start, end in itertools.pairwise(self.bounds):
            yield self.sequence(np.arange(start, end))

    def sequence(self, rows: Array) -> Examples:
        return Examples(self.inputs[rows], self.targets[rows], np.array([0, len(rows)]))

    def columns(self, chosen: Sequence[int]) -> Examples:
        return Examples(np.ascontiguousarray(self.inputs[:, list(chosen)]), self.targets, self.bounds)

    def thinned(self, stride: int) -> Examples:
        """Every `stride`th row: the same story told faster, for a quick search."""
        return Examples.joined(part.sequence(np.arange(0, len(part), stride)) for part in self.sequences())

    def trimmed(self) -> Examples:
        """Without the rows after the last scored one of each sequence, which cannot change a score."""
        scored = (part for part in self.sequences() if part.scored.any())
        return Examples.joined(
            part.sequence(np.arange(np.flatnonzero(part.scored)[-1] + 1)) for part in scored
        )

    def escapes(
        self, transitions: Sequence[tuple[int, int]], stay: int, rng: np.random.Generator
    ) -> Examples:
        """Short stays of each class, each followed by one of a class that it may change to.

        Recordings follow a script, and lack some changes. Nothing else would stop the machine from
        being trapped in a state when they come.
        """
        rows_of = {state: np.flatnonzero(self.states == state) for state in range(self.targets.shape[1])}
        changes = [(a, b) for a, b in transitions if a != b and len(rows_of[a]) and len(rows_of[b])]

        def stay_in(state: int) -> Array:
            start = rng.integers(max(1, len(rows_of[state]) - stay))
            return rows_of[state][start : start + stay]

        repeats = max(1, int(_ESCAPE_SHARE * self.scored.sum() / (2 * stay * max(1, len(changes)))))
        visits = [self.sequence(np.concatenate([stay_in(a), stay_in(b)])) for a, b in changes * repeats]
        return Examples.joined([self, *visits])


def input_shifts(table: FeatureTable) -> list[int]:
    """The bits that each feature must lose for the data, rather than the worst case, to fit 16 bits."""
    largest = [np.quantile(np.abs(column), 0.999) if len(column) else 0 for column in table.values.T]
    return [max(0, int(value).bit_length() - 14) for value in largest]


def as_input(feature: Signal, shift: int) -> Signal:
    """In the graph, what `Examples.of` does to a table."""
    return (feature >> shift).clamp(INT16.range.low, INT16.range.high)


def _delayed(targets: NDArray[np.float32], lag: int) -> NDArray[np.float32]:
    return np.pad(targets, ((lag, 0), (0, 0)))[: len(targets)]
