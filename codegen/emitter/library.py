"""Assembles the header and the source file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from codegen.c.expression import BOOL, literal
from codegen.c.statements import Item, Statement
from codegen.c.storage import Variable
from codegen.c.symbols import plain_words, spelt
from codegen.c.templates import render, render_blocks
from codegen.c.translation_unit import Member
from codegen.emitter.interface import Field, Interface
from codegen.emitter.names import given_names
from codegen.emitter.printing import Function, Line, code_lines, printed, wrapped
from codegen.emitter.sharing import share_repeats
from codegen.emitter.stages import StageSplitter
from codegen.emitter.state import CALIBRATION, INPUTS, Part, StateLayout
from codegen.emitter.step import StepWriter
from codegen.errors import GraphError
from codegen.ir.graph import Graph, Node
from codegen.ir.model_file import graph_digest
from codegen.ir.passes import optimise

_FLASH_READERS = {8: "pgm_read_byte", 16: "pgm_read_word", 32: "pgm_read_dword"}
_MOST_STACK_BYTES = 1 << 22


@dataclass(frozen=True)
class Probe:
    """Where a node's statements end. A statement inserted there can trace or time the node."""

    line: int  # how many lines of the source come before that point
    node: Node
    value: str | None  # the C variable or array that holds its value, if there is one
    stage: str = ""


@dataclass(frozen=True)
class Library:
    interface: Interface
    header: str
    source: str
    probes: Sequence[Probe]  # in the order in which they run
    state_bytes: int  # without padding
    members: Sequence[Member] = ()  # of the state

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
    body, unit = writer.write(), writer.unit
    if (stack_bytes := sum(local.size for local in unit.locals.values())) > _MOST_STACK_BYTES:
        raise GraphError(f"a step would need {stack_bytes:,} B of stack: use fewer or shorter vectors")
    functions = share_repeats(unit, body)
    layout = StateLayout(unit)
    splitter = StageSplitter(unit, layout, body, given_names(writer.graph))
    splitter.split()
    lines = _source(writer, layout, splitter.structures, functions + splitter.functions, body)
    ends = sorted(
        ((number, each) for number, (_, each) in enumerate(lines, 1) if each and each.node),
        key=lambda end: end[1].serial,
    )
    last = {each.node: (number, each) for number, each in ends}
    # A short cut may leave a value unfinished where no reader can tell.
    exact = {node for node in last if writer.graph.values[node] == interface.graph.values[node]}
    probes = [
        Probe(
            number, interface.graph.by_name[node], (node in exact and each.value) or None, _shown(each.stage)
        )
        for node, (number, each) in last.items()
    ]
    source = "".join(f"{line}\n" for line, _ in lines)
    state_bytes = sum(part.size for part in layout.parts.values())
    return Library(interface, _header(interface, layout), source, probes, state_bytes, layout.members)


def _header(interface: Interface, layout: StateLayout) -> str:
    graph = interface.graph
    # Small parts first: an AVR reaches 63 bytes from a pointer, and a Cortex-M0 hardly more.
    parts = sorted((part for part in layout.parts.values() if part.name), key=lambda part: part.size)
    own = layout.parts[""].members
    scalars, arrays = ([each for each in own if bool(each.variable.length) == kind] for kind in (False, True))
    calibration = layout.parts.get(CALIBRATION)
    parts.sort(key=lambda part: part is calibration)
    return render(
        "library/model.h.j2",
        name=interface.name,
        macro=interface.macro,
        interface=interface,
        rate_hz=f"{graph.rate_hz:g}",
        whole_rate=float(graph.rate_hz).is_integer(),
        rate_millihertz=round(graph.rate_hz * 1000),
        digest=f"0x{graph_digest(graph):08X}",
        inputs=_declarations(interface.inputs),
        defaults=[(field, literal(field.default).to(field.member.ctype)) for field in interface.inputs],
        outputs=_declarations(interface.outputs),
        calibration=_declarations(interface.calibration),
        parts=[(part.type, _members(part.members)) for part in parts if part is not calibration],
        state=[*_members(scalars), *map(_part, parts), *_members(arrays)],
    )


def _source(
    writer: StepWriter,
    layout: StateLayout,
    structures: Sequence[tuple[str, list[str]]],
    functions: Sequence[Function],
    body: list[Item],
) -> list[Line]:
    unit, name = writer.unit, writer.interface.name
    initial = [
        (each.variable, each.initial, each.note * (each.stage == CALIBRATION))
        for each in layout.members
        if each.initial
    ]
    initial += [(place, value, "") for place, value in unit.presets]
    context = {"name": name, "macro": writer.interface.macro}
    texts = [
        *(text for texts in unit.sections.values() for text in texts),
        *(each.head for each in functions),
    ]
    head = render(
        "library/head.c.j2",
        **context,
        **{section: list(texts) for section, texts in unit.sections.items()},
        words=plain_words("\n".join(texts)),
        table_types=unit.table_types,
        flash_readers=_FLASH_READERS,
        structures=structures,
    )
    public = render_blocks(
        "library/public.c.j2",
        **context,
        initial=[(place, _initial(place, value), note) for place, value, note in initial],
        calibration_updates=writer.calibration_updates,
    )
    file_scope = unit.spell(unit.tables, plain_words(head) | set(unit.names))
    paths = {symbol: layout.path(symbol) for symbol in unit.members}

    def plain(text: str) -> list[Line]:
        return [(part, None) for line in text.splitlines() for part in wrapped(line)]

    lines = plain(spelt(head, file_scope))
    for function in functions:
        lines += [("", None), *printed(function, unit, file_scope)]
    step = Function(f"void {name}_step", _step_parameters(name), body)
    used = plain_words("\n".join(line for line, _ in code_lines(body)))
    body[:0] = [Statement([f"(void){argument};"]) for argument in ("state", "in") if argument not in used]
    lines += [*plain(f"\n{spelt(public['before_step'], paths)}\n\n"), *printed(step, unit, file_scope)]
    return lines + plain(f"\n{public['after_step']}")


def _initial(place: Variable, value: int) -> str:
    return "true" if place.ctype == BOOL else literal(value).to(place.ctype).text


def _step_parameters(name: str) -> list[str]:
    return [f"{name}_state_t *state", f"const {name}_input_t *in", f"{name}_output_t *out"]


def _shown(stage: str | None) -> str:
    return "" if stage in (None, INPUTS) else str(stage)


def _declarations(fields: Sequence[Field]) -> list[tuple[str, str]]:
    return [(f"{field.member.declaration};", field.note) for field in fields]


def _members(members: Sequence[Member]) -> list[tuple[str, str]]:
    return [(f"{member.variable.declaration};", member.note) for member in members]


def _part(part: Part) -> tuple[str, str]:
    return f"{part.type} {part.name};", ""
