"""A known-answer test for the device: a made-up signal, and the reference's checksum of the outputs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from codegen.c.expression import literal
from codegen.c.templates import render
from codegen.emitter import Library
from codegen.emitter.interface import Field
from codegen.ir.reference import Reference
from codegen.operators.base import Array
from codegen.operators.sources import Input

# Each stretch holds one posture, and is shaken half as hard as the one before.
_STRETCHES = 8
_STRETCH_SAMPLES = 64
_MULTIPLIER, _INCREMENT = 1664525, 1013904223
_POSTURE_SEED = 2654435761
_FNV_BASIS, _FNV_PRIME = 2166136261, 16777619
_WORD = 0xFFFFFFFF


@dataclass(frozen=True)
class _Stimulus:
    field: Field
    middle: int
    reach: int  # of the posture and of the shaking, each; 0 keeps the input at `middle`

    @property
    def constant(self) -> str:
        return literal(self.middle).text

    @property
    def offset(self) -> str:
        if abs(self.middle) >= 1 << 30:
            return f" + INT64_C({self.middle})"
        return f" {'+' if self.middle > 0 else '-'} {abs(self.middle)}" if self.middle else ""


def self_test_files(library: Library) -> dict[str, str]:
    stimuli = [_stimulus(library, field) for field in library.interface.inputs]
    outputs = Reference(library.graph).run(_signal(stimuli))
    context = {
        "name": library.name,
        "macro": library.interface.macro,
        "stimuli": stimuli,
        "is_shaken": any(stimulus.reach for stimulus in stimuli),
        "outputs": library.interface.outputs,
        "stretches": _STRETCHES,
        "stretch_samples": _STRETCH_SAMPLES,
        "multiplier": _MULTIPLIER,
        "increment": _INCREMENT,
        "posture_seed": _POSTURE_SEED,
        "basis": _FNV_BASIS,
        "prime": _FNV_PRIME,
        "checksum": f"0x{_checksum(outputs):08X}",
    }
    return {
        f"src/{library.name}_self_test.{suffix}": render(f"project/library/self_test.{suffix}.j2", **context)
        for suffix in "hc"
    }


def _stimulus(library: Library, field: Field) -> _Stimulus:
    op = library.graph.by_name[field.name].op
    assert isinstance(op, Input)
    if op.default is not None:
        return _Stimulus(field, op.default, 0)
    return _Stimulus(field, (op.low + op.high + 1) // 2, min((op.high - op.low) // 4, 32767))


def _draws(seed: int) -> Iterator[int]:
    while True:
        seed = (seed * _MULTIPLIER + _INCREMENT) & _WORD
        yield (seed >> 16) - 32768


def _signal(stimuli: list[_Stimulus]) -> dict[str, Array]:
    noise, rows = _draws(1), []
    for stretch in range(_STRETCHES):
        for _ in range(_STRETCH_SAMPLES):
            posture, row = _draws(stretch * _POSTURE_SEED), []
            for stimulus in stimuli:
                value = stimulus.middle
                if stimulus.reach:
                    value += next(posture) * stimulus.reach >> 15
                    value += next(noise) * stimulus.reach >> (15 + stretch)
                row.append(value)
            rows.append(row)
    columns = np.array(rows, dtype=np.int64).T
    return {stimulus.field.name: column for stimulus, column in zip(stimuli, columns, strict=True)}


def _checksum(outputs: Mapping[str, Array]) -> int:
    """Over the low 32 bits of every output, in the order of the structure's members."""
    checksum = _FNV_BASIS
    for value in np.column_stack(list(outputs.values())).ravel().tolist():
        checksum = ((checksum ^ (value & _WORD)) * _FNV_PRIME) & _WORD
        checksum ^= checksum >> 16
    return checksum
