"""Scalers, selectors and projections as one affine map, which is folded into what reads it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from codegen.builder import Signal
from codegen.errors import InputError
from codegen.operators.dense import Dense
from codegen.ranges import INT16, INT32, Range

Floats = NDArray[np.float64]

WORD = INT16.range.high
_HALF_WORD = WORD >> 1  # the difference of two such numbers fits a word
# Values are followed up to at least this many times as far from the examples' middle as any example.
HEADROOM = 2
_LEAST_REACH = 16  # counts, for a feature that hardly varied


def whole(values: Floats) -> list[list[int]]:
    rounded: list[list[int]] = np.rint(values).astype(np.int64).tolist()
    return rounded


def word_limit(terms: int) -> int:
    """A long sum of products shares its 32 bits between inputs and weights."""
    return WORD >> max(0, ((terms - 1).bit_length() - 4) // 2)


@dataclass(frozen=True, eq=False)
class Linear:
    """The real numbers `matrix @ vector + offset`, not yet worked out."""

    vector: Signal
    matrix: Floats
    offset: Floats

    @classmethod
    def of(cls, vector: Signal) -> Linear:
        length = vector.pending.value.vector()
        return cls(vector, np.eye(length) * vector.scale, np.zeros(length))

    def then(self, matrix: Floats, offset: Floats | float) -> Linear:
        return Linear(self.vector, matrix @ self.matrix, matrix @ self.offset + offset)

    def rounding_error(self) -> float:
        """The typical error of `in_32_bits`, from rounded inputs and from rounded weights."""
        typical_length = self.vector.range.magnitude / 8 * math.sqrt(self.matrix.shape[1])
        from_inputs = np.linalg.norm(self.matrix, axis=1).max()
        return math.hypot(from_inputs, typical_length / self._greatest_gain()) / math.sqrt(12)

    def in_32_bits(self) -> Signal:
        gain = self._greatest_gain()
        return self._dense(gain, 0, Range(-INT32.range.high, INT32.range.high)).with_scale(1 / gain)

    def in_counts(self, gain: float, limits: Range) -> Signal:
        """`gain` counts to the unit, rounded to the nearest and clamped."""
        shift = min(math.floor(math.log2(self._greatest_gain() / gain)), 24)
        dense = self._dense(gain * 2.0**shift, max(shift, 0), limits)
        if shift < 0:
            dense = (dense * (1 << min(-shift, 16))).clamp(limits.low, limits.high)
        return dense.with_scale(1 / gain)

    def _greatest_gain(self) -> float:
        size, sizes = self.vector.range.magnitude, np.abs(self.matrix)
        largest_sum = (sizes.sum(axis=1) * size + np.abs(self.offset)).max()
        room = INT32.range.high - size * sizes.shape[1] / 2 - (1 << 24)  # less what rounding can add
        return float(min(WORD / max(sizes.max(), 1e-30), room / max(largest_sum, 1e-30)))

    def _dense(self, gain: float, shift: int, limits: Range) -> Signal:
        op = Dense.model_validate(
            {
                "weights": whole(self.matrix * gain),
                "offsets": whole(self.offset * gain + (1 << shift >> 1)),
                "shift": shift,
                "low": limits.low,
                "high": limits.high,
            }
        )
        return self.vector.builder.apply(op, self.vector)


@dataclass(frozen=True, eq=False)
class Inputs:
    """What the last step of a pipeline sees: `matrix @ counts + offset`, of the features' counts."""

    features: Sequence[Signal]
    counts: Floats  # of the examples
    matrix: Floats
    offset: Floats

    @classmethod
    def of(cls, features: Sequence[Signal], examples: Floats) -> Inputs:
        """From rows of the features in physical units."""
        scales = np.array([feature.scale for feature in features])
        return cls(features, examples / scales, np.diag(scales), np.zeros(len(scales)))

    def through(self, transform: Callable[[Floats], Floats]) -> Inputs:
        """After an affine function of rows, whose matrix a few probes give."""
        sizes = np.maximum(np.abs(self.examples).max(axis=0), np.abs(self.matrix).max(axis=1))
        sizes[sizes == 0] = 1
        probed = transform(np.vstack([np.zeros(len(sizes)), np.diag(sizes)]))
        matrix = (probed[1:] - probed[0]).T / sizes
        return replace(self, matrix=matrix @ self.matrix, offset=matrix @ self.offset + probed[0])

    @cached_property
    def examples(self) -> Floats:
        return self.counts @ self.matrix.T + self.offset

    @cached_property
    def sources(self) -> list[int] | None:
        """The feature behind each value, if the steps only scale and select."""
        is_plain = (np.count_nonzero(self.matrix, axis=1) == 1).all() and self.matrix.min() >= 0
        return [int(column) for column in self.matrix.argmax(axis=1)] if is_plain else None

    def only(self, rows: Sequence[int]) -> Inputs:
        return replace(self, matrix=self.matrix[list(rows)], offset=self.offset[list(rows)])

    def linear(self) -> Linear:
        """Each feature is moved into 16 bits by a shift, and the rest of its scaling joins the weights."""
        used = np.flatnonzero(self.matrix.any(axis=0)).tolist() or [0]
        limit = word_limit(len(used))
        fitted = [_in_a_word(self.features[column], self.counts[:, column], limit) for column in used]
        words, steps, centres = zip(*fitted, strict=True)
        matrix = self.matrix[:, used]
        return Linear(words[0].builder.pack(words), matrix * steps, self.offset + matrix @ centres)

    def words(self) -> tuple[Signal, Floats, Floats]:
        """A vector of 15 bits, and for each value the step and the centre that give it back."""
        if self.sources is None:
            centres, steps = self.examples.mean(axis=0), HEADROOM * np.ptp(self.examples, axis=0) / _HALF_WORD
            steps[steps == 0] = 1
            scaled = self.linear().then(np.diag(1 / steps), -centres / steps)
            return scaled.in_counts(1, Range(-_HALF_WORD - 1, _HALF_WORD)), steps, centres
        fitted = [_in_a_word(self.features[i], self.counts[:, i], _HALF_WORD) for i in self.sources]
        words, counts, origins = zip(*fitted, strict=True)
        slopes = self.matrix.max(axis=1)
        return words[0].builder.pack(words), slopes * counts, self.offset + slopes * origins

    def weighted(self, weights: Floats, offsets: Floats, tolerance: float) -> Signal:
        """`weights @ values + offsets`. Weights that cancel each other need more than 16 bits."""
        sums = self.linear().then(weights, offsets)
        if sums.rounding_error() <= tolerance or not tolerance:
            return sums.in_32_bits()
        return self.in_64_bits(weights, offsets)

    def in_64_bits(self, weights: Floats, offsets: Floats) -> Signal:
        """`weights @ values + offsets`, straight from the features' counts."""
        narrow = [feature.with_scale(1).narrowed(INT32.range) for feature in self.features]
        matrix, offsets = weights @ self.matrix * [x.scale for x in narrow], weights @ self.offset + offsets
        vector = narrow[0].builder.pack([x.with_scale(1) for x in narrow])
        gain = 2.0**61 / (np.abs(matrix).max() * len(narrow) * vector.range.magnitude + np.abs(offsets).max())
        sums: list[Signal] = [
            (vector * vector.builder.constant(row)).reduce("sum") + round(offset * gain)
            for row, offset in zip(whole(matrix * gain), offsets, strict=True)
        ]
        return sums[0].builder.pack(sums).with_scale(1 / gain)

    def on_grid(self, gain: float, origin: Floats, limits: Range) -> Signal:
        """The vector `gain * (values - origin)`, rounded to the nearest and clamped."""
        if self.sources is None:
            return self.linear().then(np.eye(len(origin)), -origin).in_counts(gain, limits)
        slopes, starts = gain * self.matrix.max(axis=1), gain * (self.offset - origin)
        rows = zip(self.sources, slopes.tolist(), starts.tolist(), strict=True)
        placed = [_line(self.features[source], slope, start, limits) for source, slope, start in rows]
        return placed[0].builder.pack(placed)


def _in_a_word(x: Signal, examples: Floats, limit: int) -> tuple[Signal, float, float]:
    """A signal within `limit`, with the step and the centre that give `x` back."""
    low, high = float(examples.min()), float(examples.max())
    centre = round((low + high) / 2) if max(low, -high) > high - low else 0
    reach = min(HEADROOM * max(high - centre, centre - low), (x - centre).range.magnitude)
    bits = math.ceil(math.log2(max(reach, _LEAST_REACH) / (limit + 1)))
    if bits <= 0:
        return ((x - centre).clamp(-limit - 1 >> -bits, limit >> -bits) << -bits), 2.0**bits, centre
    return ((x - centre) >> bits).clamp(-limit - 1, limit), 2.0**bits, centre + (2.0**bits - 1) / 2


def _line(x: Signal, slope: float, start: float, limits: Range) -> Signal:
    """`slope * x + start` within `limits`, by one unsigned multiply of 16 x 16 bits where that serves."""
    if not math.isfinite(slope + start):
        raise InputError("the pipeline scales a feature by a number that is not finite")
    # Stopping a little short of the limits saves a second clamp.
    slack = (limits.high - limits.low) / 64
    first, last = (limits.low + slack - start) / slope, (limits.high - slack - start) / slope
    span = Range(math.floor(first), math.ceil(last)).clamped(x.range)
    bits = max(0, (span.high - span.low).bit_length() - 16)
    steps = (x.clamp(span.low, span.high) - span.low) >> bits
    at_zero = start + slope * (span.low + ((1 << bits) - 1) / 2)
    scaled = steps * round(slope * 2.0 ** (bits + 16)) + round((at_zero + 0.5) * 2**16)
    return (scaled >> 16).clamp(limits.low, limits.high).with_scale(1.0, "")
