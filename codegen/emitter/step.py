"""Writes a step as statements: each node in turn, with intermediates folded into their readers."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from codegen.c.context import EmitContext
from codegen.c.expression import Expr, literal, temporary_type
from codegen.c.statements import Branch, Item, Statement, blocks_in, use_counts
from codegen.c.storage import Cursor, Operand, Variable, Vector
from codegen.c.symbols import spelt, symbols_in
from codegen.c.translation_unit import ClockState, TranslationUnit
from codegen.emitter.clocks import Starts, advance_clock
from codegen.emitter.first_values import first_inputs
from codegen.emitter.interface import Interface, describe
from codegen.emitter.names import node_names
from codegen.emitter.quantities import explained, how_often, quantity_of, seconds_of
from codegen.emitter.schedule import Block, readers_of, schedule, stages_of
from codegen.emitter.simplify import simplified
from codegen.emitter.state import CALIBRATION, INPUTS
from codegen.ir.graph import Clock, Node
from codegen.operators.base import Elementwise
from codegen.operators.scalar import Add, Compare, Multiply, ShiftRight, Subtract
from codegen.operators.sources import Calibration, Constant, Input
from codegen.operators.stream import Every
from codegen.ranges import FLAG

_LONGEST_INLINE = 100  # characters, and twice that for part of a sum or of a condition
# Reading an element of a fused vector evaluates at most so many nodes. Beyond that the vector is stored.
_MOST_FUSED = 32


class StepWriter:
    def __init__(self, interface: Interface) -> None:
        self.interface, self.graph = interface, simplified(interface.graph)
        self.unit = TranslationUnit(interface.name, interface.macros)
        self.calibration_updates: list[tuple[Variable, Expr]] = []
        self._readers, self._stages = readers_of(self.graph), stages_of(self.graph)
        self._names, self._firsts = node_names(self.graph, self._readers), first_inputs(self.graph)
        self._gates = {node.when for node in self.graph.nodes}
        self._outputs = Counter(output.node for output in self.graph.outputs)
        self._operands: dict[str, Operand] = {}
        self._fused_nodes: Counter[str] = Counter()
        self._clocks: dict[Clock, ClockState] = {}
        self._blocks: dict[Clock, list[list[Item]]] = {}
        self._branches: dict[Clock, list[Branch]] = {}
        self._serials = itertools.count(1)
        self._settled: dict[str, int] = {}  # for each symbol, the statement that gives it its value
        self._starts = Starts(self.unit, self._settled)

    def write(self) -> list[Item]:
        body = self._write_block(schedule(self.graph, self._stages, self._waits))
        self._write_outputs(body)
        self._drop_unused(body)
        self._starts.finish(body, self._clocks[()])
        for clock, state in self._clocks.items():
            hops = {
                node.op.period: self._operands[node.name]
                for node in self.graph.nodes
                if isinstance(node.op, Every) and state.phases and self.graph.clocks[node.name] == clock
            }
            advance_clock(self.unit, state, self._blocks[clock], hops)
        return body

    def _write_block(self, block: Block) -> list[Item]:
        items: list[Item] = []
        self._blocks.setdefault(block.clock, []).append(items)
        for item in block.items:
            if isinstance(item, Node):
                self._write_node(item, items)
                continue
            gate = self._operands[item.clock[-1]]
            assert isinstance(gate, Expr)
            branch = Branch(gate.truth, self._write_block(item), title=f"on {self._event(item.clock)}")
            branch.meaning = how_often(self.graph, item.clock) or f"when {self._event(item.clock)}"
            items.append(branch)
            branches = self._branches.setdefault(item.clock, [])
            branches.append(branch)
            branches[0].reopens = branch.reopens = len(branches) > 1
        return items

    def _write_node(self, node: Node, items: list[Item]) -> None:
        ctx, members = self._context(node), len(self.unit.members)
        if isinstance(node.op, Calibration):
            supplied = next(field for field in self.interface.calibration if field.name == node.name)
            member = self.unit.member([supplied.member.name], ctx.range, initial=node.op.default)
            self.unit.members[member.name].stage = CALIBRATION
            self.unit.members[member.name].note = ctx.quantity.physical(node.op.default)
            self.unit.wanted[member.name] = [supplied.member.name]
            self.calibration_updates.append((member, node.op.emit(ctx, supplied.member.value)))
            self._operands[node.name] = member.operand
            return
        if not (self._readers[node.name] or node.name in self._gates or self._outputs[node.name]):
            return
        operand = self._operand(node, ctx)
        if isinstance(operand, Expr) and self._needs_variable(node, operand):
            operand = ctx.constant("", operand)
        if isinstance(operand, Vector) and operand.span is None:
            self._fused_nodes[node.name] = 1 + sum(self._fused_nodes[name] for name in set(node.inputs))
            if self._fused_nodes[node.name] > _MOST_FUSED:
                operand, self._fused_nodes[node.name] = ctx.array(operand).operand, 0
        self._operands[node.name] = operand
        stage = None if isinstance(node.op, Every) else self._stages[node.name]
        stage = INPUTS if isinstance(node.op, Input) else stage
        own = list(itertools.islice(reversed(self.unit.members.values()), len(self.unit.members) - members))
        if ctx.start_lines:
            self._starts.add(self._adopted(Statement(ctx.start_lines), node, stage), items, ctx.clock)
        ctx.end_statement()
        items += [self._adopted(statement, node, stage) for statement in ctx.statements]
        if ctx.statements:
            stored = operand.array if isinstance(operand, Vector) else operand
            ctx.statements[-1].value = str(stored) if str(stored) in self.unit.wanted else ""
            ctx.statements[0].comment = self._comment(node)
        shared = {phase.count for phase in ctx.clock.phases.values()} | {ctx.clock.is_first}
        for entry in own:
            if entry.variable not in shared:
                entry.stage, entry.node = stage or "", node.name
                self._settled[entry.variable.name] = next(self._serials)

    def _adopted(self, statement: Statement, node: Node, stage: str | None) -> Statement:
        """A local is defined by the first statement that has it."""
        statement.node, statement.stage, statement.serial = node.name, stage, next(self._serials)
        new = [name for name in statement.symbols if name in self.unit.locals and name not in self._settled]
        statement.defines = [self.unit.locals[name] for name in new]
        self._settled.update(dict.fromkeys(new, statement.serial))
        return statement

    def _context(self, node: Node) -> EmitContext:
        value, clock = self.graph.values[node.name], self.graph.clocks[node.name]
        state = self._clocks.setdefault(clock, ClockState(self._event(clock) if clock else ""))
        signature = (node.op, tuple(self.graph.values[source] for source in node.inputs))
        readers = self._readers[node.name]
        return EmitContext(
            *(self.unit, state, self._names[node.name], node.op.kind, signature, value.range, value.length),
            plain_ints=not self._outputs[node.name] and all(each.op.wants_plain_ints for each in readers),
            sources=[quantity_of(self.graph, name, self._names[name][0]) for name in node.inputs],
            quantity=quantity_of(self.graph, node.name),
            period_s=seconds_of(self.graph, clock),
            first=self._first_input(node) if node.op.starts_from_input else None,
        )

    def _event(self, clock: Clock) -> str:
        return self._names[clock[-1]][0].removesuffix("_due").removesuffix("_is_not_zero")

    def _waits(self, node: Node) -> bool:
        return node.op.starts_from_input and not self._is_known_at_start(node)

    def _is_known_at_start(self, node: Node) -> bool:
        first = self._firsts[node.name]
        return not first.factor or (
            isinstance(self.graph.by_name[first.source].op, Input) and not first.offset
        )

    def _first_input(self, node: Node) -> Expr | None:
        if not self._is_known_at_start(node):
            return None
        first = self._firsts[node.name]
        source = self._operands[first.source] if first.factor else literal(first.offset)
        assert isinstance(source, Expr)
        return source * (first.factor or 1)

    def _operand(self, node: Node, ctx: EmitContext) -> Operand:
        if isinstance(node.op, Input):
            supplied = next(field for field in self.interface.inputs if field.name == node.name)
            return node.op.emit(ctx, supplied.member.value)
        inputs = explained(self.graph, node, [self._operands[source] for source in node.inputs])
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
        vectors = [item for item in inputs if isinstance(item, Vector)]
        orders = frozenset().union(*(item.orders for item in vectors))
        return Vector(ctx.length, ctx.range, read, orders, slides=all(item.slides for item in vectors))

    def _needs_variable(self, node: Node, value: Expr) -> bool:
        if isinstance(node.op, Constant | Input) or value.text in self.unit.wanted:
            return isinstance(node.op, Input)
        readers, is_scalar = self._readers[node.name], self.graph.values[node.name].length is None
        uses = len(readers) + self._outputs[node.name] + (node.name in self._gates)
        spellings = {name: self.unit.wanted[name][0] for name in symbols_in(value.text)}
        is_part = all(isinstance(each.op, Add | ShiftRight) for each in readers) and isinstance(node.op, Add)
        is_part |= value.is_test and all(self.graph.values[each.name].range == FLAG for each in readers)
        if node.note is not None or (uses > 1 and not self._is_trivial(node)):
            return True
        if len(spelt(value.text, spellings)) > _LONGEST_INLINE * (1 + is_part):
            return True
        if not readers or node.name in self._gates or not all(each.op.inlines_inputs for each in readers):
            return is_scalar
        return any(
            reader.op.repeats_inputs or (is_scalar and self.graph.values[reader.name].length is not None)
            for reader in readers
            if isinstance(reader.op, Elementwise)
        )

    def _is_trivial(self, node: Node) -> bool:
        """Such as `x + 1`, which says more than any name for it."""
        if not isinstance(node.op, Add | Subtract | Multiply | Compare):
            return False
        subject, other = (self._operands[source] for source in node.inputs)
        return (
            isinstance(other, Expr)
            and other.is_literal
            and isinstance(subject, Expr)
            and subject.text in self.unit.wanted
        )

    def _comment(self, node: Node) -> str:
        if isinstance(node.op, Every):
            period = how_often(self.graph, (*self.graph.clocks[node.name], node.name))
            return ", ".join(filter(None, [node.note, period]))
        if not node.note or isinstance(node.op, Input):
            return ""
        values = self.graph.values[node.name].range
        is_flag = (values.low, values.high, node.unit) == (0, 1, "")
        return node.note if is_flag else f"{node.note}: {describe(values, node.scale, node.unit)}"

    def _write_outputs(self, items: list[Item]) -> None:
        for output, field in zip(self.graph.outputs, self.interface.outputs, strict=True):
            node, operand = self.graph.by_name[output.node], self._operands[output.node]
            ctx = self._context(node)
            if isinstance(operand, Vector):
                ctx.copy(operand, field.member)
            else:
                ctx.lines.append(f"{field.member} = {operand.to(field.member.ctype)};")
            items.append(replace(self._adopted(Statement(ctx.lines), node, None), node=""))

    def _drop_unused(self, body: list[Item]) -> None:
        """Such as the value that leaves a window, which only some of its readers need."""
        uses = use_counts(body)
        for block in blocks_in(body):
            for item in list(block):
                if isinstance(item, Statement) and item.result and uses[item.result.name] == 1:
                    # Another statement stays, since it may be the only one to call a helper or use a value.
                    unused = Statement([f"(void){item.result};"], stage=item.stage)
                    place = block.index(item)
                    block[place : place + 1] = [] if item.is_optional else [item, unused]
