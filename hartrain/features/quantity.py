"""Signals as a user's own feature sees them: constants have units, and a quotient keeps its fraction."""

from __future__ import annotations

import inspect
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

from codegen.builder import Signal
from codegen.builder.signal import PendingNode
from codegen.errors import GraphError
from codegen.operators import scalar, vector
from codegen.operators.base import Operator
from codegen.operators.sources import Constant
from codegen.ranges import Range
from hartrain._support.progress import log
from hartrain.features.signals import Signals
from hartrain.features.span import Span

_QUOTIENT_BITS = 16
_PRECISION = 1e-3  # of a constant, as a share of it
_PRESCALED = 16  # a dividend that was multiplied by this much has the precision that its author chose
# Where a bare 1 was taken as the one count that keeps a divisor from zero.
_guards: WeakKeyDictionary[PendingNode, str] = WeakKeyDictionary()


class Counts(int):
    """A number that is known to be in counts. It stays so through whole-number arithmetic."""


def _in_counts(name: str) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        result = getattr(int, name)(*operands)
        return Counts(result) if isinstance(result, int) else result

    return method


for _name in (
    "neg",
    "abs",
    "add",
    "radd",
    "sub",
    "rsub",
    "mul",
    "rmul",
    "floordiv",
    "lshift",
    "rshift",
    "pow",
):
    setattr(Counts, f"__{_name}__", _in_counts(f"__{_name}__"))


@dataclass(frozen=True, eq=False)
class Quantity(Signal):
    """A float is in the signal's unit. An integer is in counts, and is refused where it may mean either.

    Signals of one unit are brought to one scale before they are added or compared.
    """

    is_quotient: bool = False  # its counts are our choice, so an integer can only be in its unit
    finer: Signal | None = None  # the same with a fraction, for when nothing more relies on its counts

    @classmethod
    def of(cls, x: Signal, *sources: object) -> Quantity:
        is_quotient = any(getattr(each, "is_quotient", False) for each in (x, *sources))
        return cls(x.builder, x.pending, x.clock, x.scale, x.unit, is_quotient)

    @property
    def plain(self) -> Signal:
        return Signal(self.builder, self.pending, self.clock, self.scale, self.unit)

    def with_scale(self, scale: float, unit: str | None = None) -> Signal:
        return Quantity.of(self.plain.with_scale(scale, unit), self)

    def counts(self, physical: float) -> int:
        return Counts(super().counts(physical))

    def __rsub__(self, other: float) -> Signal:
        x, counts = self._with(other)
        return Quantity.of(operator.sub(counts, x), self)

    def __mul__(self, other: Signal | float) -> Signal:
        if isinstance(other, Signal) or other == int(other):
            return Quantity.of(self.plain * _plain(other), self, other)
        return (self if other > 0 else -self).with_scale(self.scale * abs(other))

    def __pow__(self, power: float) -> Signal:
        if power not in (0.5, 1, 2, 3, 4):
            raise GraphError("a power must be 0.5, 1, 2, 3 or 4")
        return self.sqrt() if power == 0.5 else self if power == 1 else self * self ** (power - 1)

    def __truediv__(self, other: Signal | float) -> Signal:
        if not isinstance(other, Signal):
            scaled = (self if other > 0 else -self).with_scale(self.scale / abs(other))
            return replace(Quantity.of(scaled), is_quotient=True)
        if 0 in other.range:
            size = self / abs(_plain(other)).clamp(low=1)
            return size if other.range.low >= 0 else Quantity.of(_plain(other) < 0).select(-size, size)
        have, need = (x.range.magnitude.bit_length() for x in (self, other))
        bits = max(_QUOTIENT_BITS + need - have, min(need, _QUOTIENT_BITS - 4))
        quotient = (self.plain << max(min(bits, 62 - have), 0)).divided_by(_plain(other))
        return replace(Quantity.of(quotient), is_quotient=True)

    def __rtruediv__(self, other: float) -> Signal:
        return Quantity.of(Quantity.of(self.builder.constant(1)) * other) / self

    def divided_by(self, other: Signal | float) -> Signal:
        """As `/`, unless whole counts are already fine enough."""
        if isinstance(other, Signal):
            factors = [x.value.range.magnitude for x in self.pending.inputs if isinstance(x.op, Constant)]
            is_fine = isinstance(self.pending.op, scalar.Multiply) and max(factors, default=0) >= _PRESCALED
            whole = Quantity.of(self.plain.divided_by(_plain(other)), self)
            return replace(whole, finer=self / other) if is_fine else self / other
        if other == int(other) != 0 and self.range.magnitude >= 256 * abs(other):
            return Quantity.of(self.plain.divided_by(int(other)), self)
        return replace(Quantity.of(self / other), is_quotient=self.is_quotient or self.scale == 1)

    def sqrt(self) -> Signal:
        """A root of few counts, as of a number of samples, first gets a fraction."""
        is_coarse = self.range.magnitude < 1 << 12
        root = (self.plain << _QUOTIENT_BITS * is_coarse).sqrt()
        return replace(Quantity.of(root), is_quotient=self.is_quotient or is_coarse)

    def rounded_shift(self, bits: int) -> Signal:
        return Quantity.of(self.plain.rounded_shift(bits), self)

    def clamp(self, low: float | None = None, high: float | None = None) -> Signal:
        if high is None and type(low) is int and low == 1:  # the guard of a divisor
            return self._guarded(self.plain.clamp(low=1))
        ends = [None if end is None else self._physical(end) for end in (low, high)]
        x = self._fine_enough_for(*(end for end in ends if end is not None))
        return Quantity.of(x.clamp(*(None if end is None else x.counts(end) for end in ends)), self)

    def select(self, chosen: Signal | float, otherwise: Signal | float) -> Signal:
        if isinstance(chosen, Signal):
            first, second = Quantity.of(chosen)._with(otherwise)
            return Quantity.of(self.plain.select(first, second), chosen, otherwise)
        if isinstance(otherwise, Signal):
            return (~self).select(otherwise, chosen)  # type: ignore[arg-type]
        unit = Quantity.of(self.builder.constant(1))._fine_enough_for(chosen, otherwise)
        result = self.plain.select(unit.counts(chosen), unit.counts(otherwise)).with_scale(unit.scale)
        return replace(Quantity.of(result), is_quotient=unit.scale != 1)

    def arg_max(self) -> Signal:
        return Quantity.of(self.plain.arg_max())

    def reduce(self, how: vector.Reduction) -> Signal:
        return Quantity.of(self.plain.reduce(how), self)

    def _then(self, op: Operator, *others: Signal | int) -> Signal:
        return Quantity.of(super()._then(op, *others), self)

    def _alike(self, op: Operator, other: Signal | float) -> Signal:
        is_guard = isinstance(op, scalar.Maximum) or (isinstance(op, scalar.Add) and self.range.low == 0)
        if is_guard and type(other) is int and other == 1:
            return self._guarded(self.plain._alike(op, 1))
        x, y = self._with(other)
        return Quantity.of(x._alike(op, y), self, other)

    def _guarded(self, result: Signal) -> Signal:
        if self.scale != 1 and result.pending is not self.pending:
            _guards[result.pending] = _callers_line()
        return Quantity.of(result, self)

    def _compared(self, relation: scalar.Relation, other: Signal | float) -> Signal:
        if isinstance(other, Signal):
            x, y = self._with(other)
            return Quantity.of(x._compared(relation, y))
        rounded = math.floor if relation in (">", "<=") else math.ceil if relation in ("<", ">=") else round
        counts = other if isinstance(other, Counts) else rounded(round(self._physical(other) / self.scale, 6))
        return Quantity.of(self.plain._compared(relation, int(counts)))

    def _flag(self) -> Signal:
        return Quantity.of(self.plain._flag())

    def _with(self, other: Signal | float) -> tuple[Signal, Signal | int]:
        """Both, in counts of one size."""
        if not isinstance(other, Signal):
            value = self._physical(other)
            x = self._fine_enough_for(value)
            return x, x.counts(value)
        x, y = self.plain, _plain(other)
        if math.isclose(x.scale, y.scale) or any(isinstance(each.pending.op, Constant) for each in (x, y)):
            return x, y
        if x.unit != y.unit and x.unit and y.unit:
            raise GraphError(f"one side is in {x.unit} and the other in {y.unit}")
        return (x, y.rescaled(x.scale)) if x.scale < y.scale else (x.rescaled(y.scale), y)

    def _fine_enough_for(self, *values: float) -> Signal:
        counts = [value / self.scale for value in values]
        for bits in range(24):
            if all(math.isclose(round(n * 2**bits), n * 2**bits, rel_tol=_PRECISION) for n in counts):
                break
        return self.plain << bits

    def _physical(self, number: float) -> float:
        if isinstance(number, Counts):
            return number * self.scale
        if not hasattr(number, "__index__") or self.is_quotient or self.scale == 1 or number == 0:
            return float(number)
        count = int(number)
        value = f"{count} {self.unit}".strip()
        advice = f"write {count}.0 for {value}, or x.counts({count * self.scale:.6g})"
        if 100 * abs(count) < self.range.magnitude and round(count / self.scale) in self.range | Range.point(
            0
        ):
            raise GraphError(f"{count} could be a value or a number of counts: {advice} for the counts")
        _warn_once(f"{_callers_line()}: {count} is taken as counts: {advice} to say so")
        return count * self.scale


class _OwnSignals(Signals):
    def __init__(self, plain: Signals) -> None:
        vars(self).update(vars(plain))
        self._plain = plain

    def __getitem__(self, name: str) -> Signal:
        return Quantity.of(self._plain[name])


class OwnSpan(Span):
    """Gives a user's function its signals as quantities."""

    def __init__(self, span: Span) -> None:
        super().__init__(_OwnSignals(span.signals), span.length, span.hop)

    def variance(self, x: Signal) -> Signal:
        return Quantity.of(super().variance(_plain(x)), x)


def finished(value: Quantity) -> Signal:
    """What a user's function returned. Warns of a bare 1 that turned out to guard no divisor."""
    waiting, seen = [value.pending], set()
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            if node in _guards:
                _warn_once(f"{_guards[node]}: 1 is taken as one count: write 1.0 for one of the unit")
            waiting += node.inputs[:1] if isinstance(node.op, scalar.Divide) else node.inputs
    if value.finer is not None and value.clock == value.finer.clock:
        return Quantity.of(value.finer).plain
    return value.plain


def _plain(x: Any) -> Any:
    return x.plain if isinstance(x, Quantity) else x


def _callers_line() -> str:
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("hartrain.", "codegen.")):
        frame = frame.f_back
    return f"{frame.f_code.co_filename}: line {frame.f_lineno}" if frame else "a feature"


@lru_cache(maxsize=256)
def _warn_once(message: str) -> None:
    """A feature is built many times in one training."""
    log.warning("%s", message)
