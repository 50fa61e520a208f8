"""The power spectrum of a vector, by a fast Fourier transform in 16 bits."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from codegen.c.context import EmitContext
from codegen.c.storage import Operand, Vector
from codegen.errors import GraphError
from codegen.operators._rows import require
from codegen.operators.base import Array, Operator, State, Value
from codegen.operators.recurrences import compiled, plain
from codegen.ranges import INT16, Range

SMALLEST_SIZE, LARGEST_SIZE = 4, 2048
FULL_SCALE = 1 << 14


class PowerSpectrum(Operator):
    """`|X[k] / size|^2` for k from 0 to `size / 2`, where X is the DFT of the vector padded with zeros.

    Each butterfly halves its results and rounds them once, ties upwards. A sine and its cosine make a factor
    under one, so a stage adds less than a count to the largest magnitude, and its sums stay in 32 bits.
    """

    kind = "power_spectrum"
    size: Annotated[int, Field(ge=SMALLEST_SIZE, le=LARGEST_SIZE)]

    @field_validator("size")
    @classmethod
    def _is_a_power_of_two(cls, size: int) -> int:
        if size & (size - 1):
            raise ValueError("must be a power of two")
        return size

    def result(self, x: Value) -> Value:
        if x.vector() > self.size:
            raise GraphError(f"takes at most {self.size} elements, not {x.length}")
        largest = require("its input", x.range, Range(-FULL_SCALE, FULL_SCALE)).magnitude
        return Value(Range(0, (largest + self.size.bit_length()) ** 2), self.size // 2 + 1)

    def reference(self, state: State, x: Array) -> Array:
        bits = self.size.bit_length() - 1
        positions = np.arange(x.shape[1])
        reversed_positions = sum((positions >> bit & 1) << (bits - 1 - bit) for bit in range(bits))
        real = np.zeros((len(x), self.size), dtype=np.int64)
        real[:, reversed_positions] = x
        imaginary = np.zeros_like(real)
        _butterflies(real, imaginary, plain(self._sines()))
        return (real * real + imaginary * imaginary)[:, : self.size // 2 + 1]

    def emit(self, ctx: EmitContext, x: Vector) -> Operand:
        result = ctx.result()
        sines = ctx.table("sines", self._sines(), "Three quarters of a turn", ctype=INT16)
        ctx.render(
            function=ctx.function("power_spectrum"),
            widen=ctx.helper("widen_to_q15"),
            values=ctx.array(x, INT16),
            result=result,
            size=self.size,
            sine=sines.at("angle"),
            cosine=sines.at(f"angle + {self.size // 4}"),
        )
        return result.operand

    def _sines(self) -> Array:
        angles = 2 * np.pi * np.arange(3 * self.size // 4) / self.size
        return np.asarray(np.rint(INT16.range.high * np.sin(angles)), dtype=np.int64)


@compiled
def _butterflies(real: Array, imaginary: Array, sines: Array) -> None:
    size = real.shape[1]
    for row in range(len(real)):
        re, im, half = real[row], imaginary[row], 1
        while half < size:
            for k in range(half):
                angle = k * (size // (2 * half))
                sine, cosine = sines[angle], sines[angle + size // 4]
                for a in range(k, size, 2 * half):
                    b = a + half
                    turned_re, turned_im = cosine * re[b] + sine * im[b], cosine * im[b] - sine * re[b]
                    kept_re, kept_im = (re[a] + 1) << 15, (im[a] + 1) << 15
                    re[a], im[a] = (kept_re + turned_re) >> 16, (kept_im + turned_im) >> 16
                    re[b], im[b] = (kept_re - turned_re) >> 16, (kept_im - turned_im) >> 16
            half *= 2
