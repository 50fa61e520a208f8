"""Writes the step function: each node in turn, with intermediates folded into their readers."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence

from codegen.c.context import EmitContext
from codegen.c.expression import Expr, literal, temporary_type
from codegen.c.storage import Cursor, Operand, Variable, Vector
from codegen.c.text import comment, identifier
from codegen.c.translation_unit import ClockState, TranslationUnit
from codegen.emitter.interface import Interface, describe
from codegen.emitter.listing import CodeBlock, lay_out
from codegen.emitter.schedule import Block, schedule
from codegen.ir.graph import Clock, Node
from codegen.operators.base import Elementwise
from codegen.operators.sources import Calibration, Constant, Input

_LONGEST_INLINE = 56


class StepWriter:
    def __init__(self, interface: Interface) -> None:
        self.interface, self.graph = interface, interface.graph
        self.unit = TranslationUnit(interface.name)
        self.calibration_updates: list[tuple[Variable, Expr]] = []
        self._operands: dict[str, Operand] = {}
        self._clocks: dict[Clock, ClockState] = {}
        self._endings: dict[Clock, CodeBlock] = {}
        self._code_blocks: list[CodeBlock] = []
        self._block_numbers = itertools.count()
        self._stage = ""
        self._readers: dict[str, list[Node | None]] = defaultdict(list)  # None: a gate's `if`, or an output
        for node in self.graph.nodes:
            for source in node.inputs:
                self._readers[source].append(node)
        gates = {node.when for node in self.graph.nodes if node.when}
        for name in (*gates, *(output.node for output in self.graph.outputs)):
            self._readers[name].append(None)

    def write(self) -> list[CodeBlock]:
        self._write_block(schedule(self.graph), ())
        self._advance_clocks()
        return lay_out(self._code_blocks)

    def _write_block(self, block: Block, around: tuple[int, ...]) -> None:
        for item in block.items:
            if isinstance(item, Node):
                self._write_node(item, around)
                continue
            gate = self._operands[item.clock[-1]]
            assert isinstance(gate, Expr)
            self._code_blocks.append(CodeBlock(["", f"if ({gate.truth}) {{"], around))
            self._write_block(item, (*around, next(self._block_numbers)))
            self._code_blocks.append(CodeBlock(["}", ""], around))
        if not block.clock:
            self._write_outputs()
        self._endings[block.clock] = CodeBlock([], around)
        self._code_blocks.append(self._endings[block.clock])

    def _write_node(self, node: Node, around: tuple[int, ...]) -> None:
        ctx = self._context(node)
        if isinstance(node.op, Calibration):
            member = ctx.member("", ctx.range, initial=node.op.default, note="calibration")
            supplied = next(field for field in self.interface.calibration if field.name == node.name)
            self.calibration_updates.append((member, node.op.emit(ctx, supplied.member.value)))
            self._operands[node.name] = member.operand
            return
        if not self._readers[node.name]:
            return
        operand = self._operand(node, ctx)
        if isinstance(operand, Expr) and self._needs_variable(node, operand):
            operand = ctx.constant("", operand)
        self._operands[node.name] = operand
        if ctx.lines:
            stored = (
                operand.array if isinstance(operand, Vector) else operand if _is_stored(operand) else None
            )
            lines = [*self._headings(node), *ctx.lines]
            value = None if stored is None else str(stored)
            self._code_blocks.append(CodeBlock(lines, around, node, value, list(ctx.locals), ctx.optional))

    def _context(self, node: Node) -> EmitContext:
        value, clock = self.graph.values[node.name], self.graph.clocks[node.name]
        state = self._clocks.setdefault(clock, ClockState(identifier(clock[-1]) if clock else ""))
        signature = (node.op, tuple(self.graph.values[source] for source in node.inputs))
        plain = all(reader and reader.op.wants_plain_ints for reader in self._readers[node.name])
        return EmitContext(
            self.unit, state, node.name, node.op.kind, signature, value.range, value.length, plain
        )

    def _operand(self, node: Node, ctx: EmitContext) -> Operand:
        if isinstance(node.op, Input):
            supplied = next(field for field in self.interface.inputs if field.name == node.name)
            return node.op.emit(ctx, supplied.member.value)
        inputs = [self._operands[source] for source in node.inputs]
        if isinstance(node.op, Elementwise) and ctx.length is not None:
            return self._fused(node, ctx, inputs)
        return node.op.emit(ctx, *inputs)

    def _fused(self, node: Node, ctx: EmitContext, inputs: Sequence[Operand]) -> Vector:
        """An element-wise operator on vectors writes nothing until a loop reads it."""

        def read(cursor: Cursor) -> Expr:
            if node.name not in cursor.known:
                items = [item.read(cursor) if isinstance(item, Vector) else item for item in inputs]
                element = node.op.emit(ctx, *items)
                assert isinstance(element, Expr)
                if self._needs_variable(node, element):
                    local = ctx.local("", ctx.range, ctype=temporary_type(ctx.range))
                    cursor.lines.append(f"const {local.declaration} = {element.to(local.ctype)};")
                    element = local.value
                cursor.known[node.name] = element
            return cursor.known[node.name]

        assert ctx.length is not None
        orders = frozenset().union(*(item.orders for item in inputs if isinstance(item, Vector)))
        return Vector(ctx.length, ctx.range, read, orders)

    def _needs_variable(self, node: Node, value: Expr) -> bool:
        if isinstance(node.op, Constant) or (_is_stored(value) and not isinstance(node.op, Input)):
            return False
        readers = self._readers[node.name]
        if node.note is not None or len(readers) > 1 or len(value.text) > _LONGEST_INLINE:
            return True
        reader = readers[0]
        if reader is None or not reader.op.inlines_inputs:
            return self.graph.values[node.name].length is None
        if not isinstance(reader.op, Elementwise):
            return False
        enters_a_loop = self.graph.values[reader.name].length != self.graph.values[node.name].length
        return reader.op.repeats_inputs or enters_a_loop

    def _headings(self, node: Node) -> Iterator[str]:
        if node.stage and node.stage != self._stage:
            self._stage = node.stage
            yield from ("", comment(f"--- {node.stage[0].upper()}{node.stage[1:]} ---"))
        if node.note and not isinstance(node.op, Input):
            meaning = describe(self.graph.values[node.name].range, node.scale, node.unit)
            yield from comment(f"{node.note[0].upper()}{node.note[1:]}: {meaning}").splitlines()

    def _write_outputs(self) -> None:
        lines = [""]
        for output, field in zip(self.graph.outputs, self.interface.outputs, strict=True):
            operand = self._operands[output.node]
            if isinstance(operand, Vector):
                ctx = self._context(self.graph.by_name[output.node])
                ctx.copy(operand, field.member)
                lines += ctx.lines
            else:
                lines.append(f"{field.member} = {operand.to(field.member.ctype)};")
        self._code_blocks.append(CodeBlock(lines, ()))

    def _advance_clocks(self) -> None:
        """Counters move on after the last block of their clock, so that all its nodes see the same count."""
        for clock, state in self._clocks.items():
            lines = []
            for period, phase in state.phases.items():
                is_last = phase.value.compared("==", period - 1)
                following = is_last.select(literal(0), phase.value.plus(literal(1), phase.range))
                lines.append(f"{phase} = {following.to(phase.ctype)};")
            if state.started is not None:
                lines.append(f"{state.started} = 1;")
            self._endings[clock].lines = ["", *lines] if lines else []


def _is_stored(value: Expr) -> bool:
    return value.text.removeprefix("state->").isidentifier()
