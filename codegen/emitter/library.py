"""Assembles the header and the source file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from codegen.c.expression import literal
from codegen.c.storage import Variable
from codegen.c.templates import render
from codegen.emitter.interface import Field, Interface
from codegen.emitter.listing import CodeBlock, wrapped
from codegen.emitter.step import StepWriter
from codegen.ir.graph import Graph, Node
from codegen.ir.model_file import graph_digest
from codegen.ir.passes import optimise

_BODY_MARK = "@body@"
_FLASH_READERS = {8: "pgm_read_byte", 16: "pgm_read_word", 32: "pgm_read_dword"}


@dataclass(frozen=True)
class Probe:
    """Where a node's statements end. A statement inserted there can trace or time the node."""

    line: int  # how many lines of the source come before that point
    node: Node
    value: str | None  # the C variable or array that holds its value, if there is one


@dataclass(frozen=True)
class Library:
    interface: Interface
    header: str
    source: str
    probes: Sequence[Probe]
    state_bytes: int  # without padding

    @property
    def name(self) -> str:
        return self.interface.name

    @property
    def graph(self) -> Graph:
        return self.interface.graph

    @property
    def files(self) -> dict[str, str]:
        return {f"src/{self.name}.h": self.header, f"src/{self.name}.c": self.source}


def emit_library(graph: Graph, name: str = "model") -> Library:
    interface = Interface(optimise(graph), name)
    writer = StepWriter(interface)
    code_blocks = writer.write()
    # Widest first leaves no padding; scalars before arrays keeps their offsets short.
    members = sorted(
        writer.unit.members, key=lambda m: ((m.variable.length or 0) > 4, -m.variable.ctype.bits)
    )
    code = "\n".join(line for code_block in code_blocks for line in code_block.lines)
    shared = {"name": name, "macro": interface.macro, "interface": interface}
    header = render(
        "library/model.h.j2",
        **shared,
        rate_hz=f"{graph.rate_hz:g}",
        whole_rate=float(graph.rate_hz).is_integer(),
        rate_millihertz=round(graph.rate_hz * 1000),
        digest=f"0x{graph_digest(interface.graph):08X}",
        inputs=_declarations(interface.inputs),
        defaults=[(field, literal(field.default).to(field.member.ctype)) for field in interface.inputs],
        outputs=_declarations(interface.outputs),
        calibration=_declarations(interface.calibration),
        state=[(f"{member.variable.declaration};", member.note) for member in members],
    )
    initial = [(member.variable, member.initial) for member in members if member.initial]
    frame = render(
        "library/model.c.j2",
        **shared,
        table_types=writer.unit.table_types,
        flash_readers=_FLASH_READERS,
        definitions=list(writer.unit.definitions),
        initial=[(place, literal(value).to(place.ctype)) for place, value in initial + writer.unit.presets],
        calibration_updates=writer.calibration_updates,
        unused=[argument for argument in ("state", "in") if not re.search(rf"\b{argument}->", code)],
        body=_BODY_MARK,
    )
    before, after = frame.split(f"\n{_BODY_MARK}\n")
    lines = [part for line in before.splitlines() for part in wrapped(line)]
    probes = _append_body(lines, code_blocks)
    return Library(
        interface,
        header,
        "\n".join([*lines, after]),
        probes,
        sum(_size(member.variable) for member in members),
    )


def _append_body(lines: list[str], code_blocks: Sequence[CodeBlock]) -> list[Probe]:
    """Blank lines never double, and never touch the inside of a brace."""
    probes, wants_gap = [], False
    for code_block in code_blocks:
        for line in code_block.indented:
            if line and wants_gap and not lines[-1].endswith("{") and line.strip() != "}":
                lines.append("")
            wants_gap = not line
            if line:
                lines.append(line)
        if code_block.node is not None:
            probes.append(Probe(len(lines), code_block.node, code_block.value))
    return probes


def _declarations(fields: Sequence[Field]) -> list[tuple[str, str]]:
    return [(f"{field.member.declaration};", field.note) for field in fields]


def _size(variable: Variable) -> int:
    return variable.ctype.size * (variable.length or 1)
