"""Arithmetic on streams. Each operation adds a node to the signal's builder."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Protocol

from codegen.errors import GraphError
from codegen.ir.graph import Graph, encloses
from codegen.operators import scalar, stream, vector, window
from codegen.operators.base import Operator, Value
from codegen.operators.sources import Constant
from codegen.ranges import FLAG, INT16, INT32, Range


@dataclass(eq=False)
class PendingNode:
    """A node whose name is not final."""

    op: Operator
    inputs: tuple[PendingNode, ...]
    clock: tuple[PendingNode, ...]
    value: Value
    stage: str
    scale: float
    unit: str
    name: str | None = None
    note: str | None = None


class NodeFactory(Protocol):
    """What a signal, and code that has only a signal, needs of its `Builder`."""

    rate_hz: float

    def stage(self, name: str) -> AbstractContextManager[None]: ...
    def constant(self, value: int | Sequence[int]) -> Signal: ...
    def calibration(
        self, name: str, limits: Range, default: int, scale: float = 1, unit: str = "", note: str = ""
    ) -> Signal: ...
    def every(self, period: int, within: Signal | None = None) -> Signal: ...
    def pack(self, items: Sequence[Signal]) -> Signal: ...
    def apply(self, op: Operator, *inputs: Signal | int, scale: float = 1.0, unit: str = "") -> Signal: ...
    def probe(self, signals: Sequence[Signal]) -> tuple[Graph, list[str]]: ...


@dataclass(frozen=True, eq=False)
class Signal:
    """A stream of integers, each worth `scale` of `unit`. Plain integers in arithmetic are counts.

    `<`, `<=`, `>`, `>=` and `equals` give flags (0 or 1), which `&`, `|` and `~` combine.
    """

    builder: NodeFactory
    pending: PendingNode
    clock: tuple[PendingNode, ...]  # on which operations on it will fire
    scale: float
    unit: str

    @property
    def range(self) -> Range:
        return self.pending.value.range

    @property
    def length(self) -> int | None:
        return self.pending.value.length

    def named(self, name: str, note: str = "") -> Signal:
        """Give the node a variable, and a comment, in the C. Its first name stays."""
        if self.pending.note is None:
            pending = self.pending
            pending.name, pending.note, pending.scale, pending.unit = name, note, self.scale, self.unit
        return self

    def with_scale(self, scale: float, unit: str | None = None) -> Signal:
        """The same integers, read in another way. It costs nothing: a sum becomes a mean like this."""
        return replace(self, scale=scale, unit=self.unit if unit is None else unit)

    def counts(self, physical: float) -> int:
        """The integer that stands for a physical value."""
        return round(physical / self.scale)

    def __add__(self, other: Signal | int) -> Signal:
        return self if _is(other, 0) else self._alike(scalar.Add(), other)

    def __radd__(self, other: int) -> Signal:
        return self + other

    def __sub__(self, other: Signal | int) -> Signal:
        return self if _is(other, 0) else self._alike(scalar.Subtract(), other)

    def __rsub__(self, other: int) -> Signal:
        return self.builder.apply(scalar.Subtract(), other, self, scale=self.scale, unit=self.unit)

    def __neg__(self) -> Signal:
        return 0 - self

    def __abs__(self) -> Signal:
        return self if self.range.low >= 0 else self._then(scalar.Absolute())

    def __mul__(self, other: Signal | int) -> Signal:
        if not isinstance(other, Signal):
            return self if other == 1 else self._then(scalar.Multiply(), other)
        if other.pending is self.pending and other.clock == self.clock:
            product = self._then(scalar.Square())
        else:
            product = self._then(scalar.Multiply(), other)
        units = [unit for unit in (self.unit, other.unit) if unit]
        squared = len(units) == 2 and units[0] == units[1]
        return product.with_scale(self.scale * other.scale, f"{self.unit}^2" if squared else " ".join(units))

    def __rmul__(self, other: int) -> Signal:
        return self * other

    def __lshift__(self, bits: int) -> Signal:
        """The same quantity with more fractional bits."""
        return (self * (1 << bits)).with_scale(self.scale / (1 << bits))

    def __rshift__(self, bits: int) -> Signal:
        """The same quantity with fewer bits, rounded down."""
        return self._then(scalar.ShiftRight(bits=bits)).with_scale(self.scale * (1 << bits)) if bits else self

    def rounded_shift(self, bits: int) -> Signal:
        """Like `>>`, rounded to the nearest count, ties upwards."""
        return (self + (1 << bits >> 1)) >> bits

    def narrowed(self, room: Range = INT16.range) -> Signal:
        """The same quantity with as few low bits dropped as lets it fit."""
        return self >> next(bits for bits in range(64) if self.range >> bits in room)

    def rescaled(self, scale: float) -> Signal:
        """The same quantity in counts of `scale`, by a multiply and a rounded shift.

        The factor is exact or within 2^-11, and the product stays in 32 bits where that allows it.
        """
        factor = Fraction(self.scale / scale)
        for bits in range(62):
            multiplier = round(factor * (1 << bits))
            error = abs(multiplier / (factor * (1 << bits)) - 1)
            is_last_cheap = self.range * (2 * multiplier + 1) + Range(0, 1 << bits) not in INT32.range
            if error < 1e-12 or abs(multiplier) >= 1 << 14 or (is_last_cheap and error < 2**-11):
                break
        return (self * multiplier).rounded_shift(bits).with_scale(scale)

    def divided_by(self, other: Signal | int) -> Signal:
        """Truncated towards zero. The divisor's range must exclude zero."""
        if not isinstance(other, Signal):
            return self if other == 1 else self._then(scalar.Divide(), other)
        unit = (
            "" if other.unit == self.unit else f"{self.unit or 1}/{other.unit}" if other.unit else self.unit
        )
        return self._then(scalar.Divide(), other).with_scale(self.scale / other.scale, unit)

    def remainder(self, other: Signal | int) -> Signal:
        return self._alike(scalar.Remainder(), other)

    def sqrt(self) -> Signal:
        return self._then(scalar.SquareRoot()).with_scale(math.sqrt(self.scale), self.unit.removesuffix("^2"))

    def clamp(self, low: int | None = None, high: int | None = None) -> Signal:
        if high is None:
            high = self.range.high if low is None else max(low, self.range.high)
        if low is None:
            low = min(high, self.range.low)
        return self if self.range in Range(low, high) else self._then(scalar.Clamp(low=low, high=high))

    def minimum(self, other: Signal | int) -> Signal:
        return self._alike(scalar.Minimum(), other)

    def maximum(self, other: Signal | int) -> Signal:
        return self._alike(scalar.Maximum(), other)

    def lookup(self, table: Sequence[int], scale: float = 1.0, unit: str = "") -> Signal:
        return self._then(scalar.Lookup(table=tuple(table))).with_scale(scale, unit)

    def __lt__(self, other: Signal | int) -> Signal:
        return self._compared("<", other)

    def __le__(self, other: Signal | int) -> Signal:
        return self._compared("<=", other)

    def __gt__(self, other: Signal | int) -> Signal:
        return self._compared(">", other)

    def __ge__(self, other: Signal | int) -> Signal:
        return self._compared(">=", other)

    def equals(self, other: Signal | int) -> Signal:
        return self._compared("==", other)

    def differs(self, other: Signal | int) -> Signal:
        return self._compared("!=", other)

    def __and__(self, other: Signal) -> Signal:
        return self._flag().minimum(other._flag())

    def __or__(self, other: Signal) -> Signal:
        return self._flag().maximum(other._flag())

    def __invert__(self) -> Signal:
        return self.equals(0)

    def __bool__(self) -> bool:
        raise TypeError("a signal has no value until the model runs: use &, |, ~ and select()")

    def select(self, chosen: Signal | int, otherwise: Signal | int) -> Signal:
        """`chosen` where this signal is not zero, else `otherwise`."""
        signals = [branch for branch in (chosen, otherwise) if isinstance(branch, Signal)]
        if len(signals) == 2:
            signals[0]._require_scale_of(signals[1], scalar.Select())
        scale, unit = (signals[0].scale, signals[0].unit) if signals else (1.0, "")
        return self.builder.apply(scalar.Select(), self, chosen, otherwise, scale=scale, unit=unit)

    def when(self, gate: Signal) -> Signal:
        """This signal where the gate is not zero. What is computed from it fires only then."""
        gate.pending.value.scalar()
        if isinstance(gate.pending.op, Constant) and 0 not in gate.range:
            clock = gate.clock
        else:
            is_plain = gate.clock == gate.pending.clock and not isinstance(gate.pending.op, stream.Hold)
            clock = (*gate.clock, (gate if is_plain else gate.differs(0)).pending)
        if not encloses(self.clock, clock):
            raise GraphError("a signal's gate must fire within the signal's own clock; hold the signal first")
        return replace(self, clock=clock)

    def during(self, other: Signal) -> Signal:
        """This signal on the clock of another, which must lie within its own."""
        return self.when(self.builder.every(1, within=other))

    def hold(self, initial: int = 0) -> Signal:
        """The latest value, on every sample."""
        return replace(self._then(stream.Hold(initial=initial)), clock=()) if self.clock else self

    def pulse(self) -> Signal:
        """On every sample: the value if it has just fired, else zero."""
        result = self.hold()
        for gate in reversed(self.clock):
            result = Signal(self.builder, gate, gate.clock, 1.0, "").hold().select(result, 0)
        return result

    def previous(self, initial: int | None = None) -> Signal:
        return self._then(stream.Previous(initial=initial))

    def delayed(self, firings: int) -> Signal:
        """The first value stands in for those before it."""
        return self if firings == 0 else self.previous() if firings == 1 else self.window(firings + 1)[0]

    def accumulate(self, limits: Range, restart: Signal | int = 0) -> Signal:
        """A saturating running sum; a restart makes the current value its first term."""
        return self._then(stream.Accumulate(low=limits.low, high=limits.high), restart)

    def running(self, how: vector.Extreme, restart: Signal | int = 0) -> Signal:
        return self._then(stream.RunningExtreme(how=how), restart)

    def streak(self, limit: int) -> Signal:
        """For how many firings in a row this has been non-zero, up to `limit`."""
        return self._flag().accumulate(Range(0, limit), restart=~self)

    def rising(self) -> Signal:
        """1 where this has just become non-zero."""
        return self._flag() > self._flag().previous(initial=0)

    def block(self, how: vector.Reduction, length: int) -> Signal:
        """The reduction of each whole block of `length` firings, on the clock of `every(length)`."""
        if length == 1:
            return self
        return self._then(window.BlockReduce(how=how, length=length)).when(self.builder.every(length, self))

    def window(self, length: int) -> Signal:
        """A vector of the last `length` values, oldest first. It starts full of the first value."""
        return (
            self.builder.pack([self]).with_scale(self.scale, self.unit)
            if length == 1
            else self._then(window.Window(length=length))
        )

    def reduce(self, how: vector.Reduction) -> Signal:
        """Of a vector's elements. Over a sliding window it is updated, not recomputed."""
        if not (self.pending.value.sliding and self.clock == self.pending.clock):
            return self._then(vector.Reduce(how=how))
        return self._then(window.MovingSum() if how == "sum" else window.MovingExtreme(how=how))

    def arg_max(self) -> Signal:
        return self._then(vector.ArgMax()).with_scale(1.0, "")

    def __getitem__(self, index: Signal | int | slice) -> Signal:
        positions = range(self.pending.value.vector())
        if isinstance(index, slice):
            chosen = positions[index]
            return self._then(vector.Slice(start=chosen.start, length=len(chosen), stride=chosen.step))
        return self._then(vector.Element(), index if isinstance(index, Signal) else positions[index])

    def _then(self, op: Operator, *others: Signal | int) -> Signal:
        return self.builder.apply(op, self, *others, scale=self.scale, unit=self.unit)

    def _alike(self, op: Operator, other: Signal | int) -> Signal:
        if isinstance(other, Signal):
            self._require_scale_of(other, op)
        return self._then(op, other)

    def _require_scale_of(self, other: Signal, op: Operator) -> None:
        is_constant = any(isinstance(signal.pending.op, Constant) for signal in (self, other))
        if not is_constant and not math.isclose(self.scale, other.scale, rel_tol=1e-9):
            raise GraphError(
                f"{describe_node(op, [self, other])}: a count is worth {self.scale:g} in one input and "
                f"{other.scale:g} in the other; use rescaled() or with_scale()"
            )

    def _compared(self, relation: scalar.Relation, other: Signal | int) -> Signal:
        return self._alike(scalar.Compare(relation=relation), other).with_scale(1.0, "")

    def _flag(self) -> Signal:
        return self.with_scale(1.0, "") if self.range in FLAG else self.differs(0)


def _is(operand: Signal | int, number: int) -> bool:
    return not isinstance(operand, Signal) and operand == number


def describe_node(op: Operator, inputs: Sequence[Signal]) -> str:
    return f"{op.kind}({', '.join(signal.pending.name or signal.pending.op.kind for signal in inputs)})"
