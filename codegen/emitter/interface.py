"""The public face of a generated library: structure members, enumerations and macros."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from codegen.c.storage import Variable
from codegen.c.text import RESERVED, Namer, identifier, word
from codegen.errors import InputError
from codegen.ir.graph import Graph, Node, Output
from codegen.operators.sources import External
from codegen.ranges import Range

# Macros that the header defines for itself, after the prefix.
_FIXED_MACROS = ("H", "RATE_HZ", "RATE_MILLIHERTZ", "DIGEST", "INPUT_DEFAULT")


@dataclass(frozen=True)
class Field:
    """A member of the input, output or calibration structure."""

    name: str  # in the graph
    member: Variable
    note: str
    default: int = 0


@dataclass(frozen=True)
class Enumeration:
    note: str
    constants: Sequence[tuple[str, str]]  # C name, label
    count: str
    names: str


class Interface:
    def __init__(self, graph: Graph, name: str = "model") -> None:
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name) or name in RESERVED:
            raise InputError(
                f"{name!r} cannot name a C library: use up to 40 letters, digits and underscores, "
                "starting with a letter, and no C keyword"
            )
        self.graph, self.name, self.macro = graph, name, name.upper()
        self._macros = Namer(_FIXED_MACROS)
        self.enumerations: dict[tuple[str, ...], Enumeration] = {}
        self.inputs = self._supplied(graph.inputs, "in->")
        self.calibration = self._supplied(graph.calibration, "calibration->")
        members = Namer()
        self.outputs = [self._output(output, members) for output in graph.outputs]
        self.lags = [(self._macro(output.name, "lag"), output) for output in graph.outputs if output.lag]

    @property
    def macros(self) -> list[str]:
        """Every upper-case name in the header."""
        return [f"{self.macro}_{name}" for name in self._macros]

    def _supplied(self, nodes: Sequence[Node], owner: str) -> list[Field]:
        members, fields = Namer(), []
        for node in nodes:
            assert isinstance(node.op, External)
            limits = self.graph.values[node.name].range
            member = Variable(
                members.unique(identifier(node.name)), limits.ctype.range, limits.ctype, None, owner
            )
            usual = "" if node.op.default is None else f"by default {node.op.default}"
            note = _joined(node.note, describe(limits, node.scale, node.unit), usual)
            fields.append(Field(node.name, member, note, node.op.default or 0))
        return fields

    def _output(self, output: Output, members: Namer) -> Field:
        value = self.graph.values[output.node]
        name = members.unique(identifier(output.name))
        member = Variable(name, value.range, value.range.ctype, value.length, "out->")
        meaning = describe(value.range, output.scale, output.unit)
        if output.labels:
            meaning = f"one of {self._enumerate(output.name, output.labels, f'Values of {name}')}"
        order = ""
        if output.elements:
            order = f"indexed by {self._enumerate(output.name, output.elements, f'Indices of {name}')}"
        lag = f"{output.lag} samples late" if output.lag else ""
        return Field(output.name, member, _joined(output.note, meaning, order, lag))

    def _enumerate(self, owner: str, labels: tuple[str, ...], note: str) -> str:
        """Outputs with the same labels share the first one's constants."""
        if labels not in self.enumerations:
            count, names = self._macro(owner, "count"), self._macro(owner, "names")
            constants = [(self._macro(owner, label), label) for label in labels]
            self.enumerations[labels] = Enumeration(note, constants, count, names)
        return self.enumerations[labels].count.rpartition("COUNT")[0] + "*"

    def _macro(self, owner: str, what: str) -> str:
        return f"{self.macro}_{self._macros.unique(f'{word(owner)}_{word(what)}'.upper())}"


def describe(values: Range, scale: float, unit: str) -> str:
    """A range and its physical meaning, such as `-1024 to 1024, 256 counts a g`."""
    if scale == 1:
        return f"{values} {unit}".strip()
    if 0 < scale < 1:
        return f"{values}, where {1 / scale:.6g} is 1 {unit}".strip()
    return f"{values}, in steps of {scale:.6g} {unit}".strip()


def _joined(*parts: str | None) -> str:
    return "; ".join(part for part in parts if part)
