"""C expressions that know their range, and so carry just the casts that a 16-bit `int` needs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum

from codegen.ranges import FLAG, INT8, INT16, INT32, INT64, UINT8, UINT16, UINT32, CType, Range, narrowest

# Plain `int`, trusted with 16 bits only. Every narrower type but uint16_t promotes to it everywhere.
INT = CType("int", 16, signed=True)
BOOL = CType("bool", 8, signed=False)  # for locals that hold the outcome of a test
WORKING_TYPES = (INT, INT32, UINT32, INT64)


class Binding(IntEnum):
    """How tightly an expression binds. Shifts and below always get brackets, as compilers advise."""

    CONDITIONAL = 0
    LOGICAL = 1
    BITWISE = 2
    COMPARISON = 3
    SHIFT = 4
    SUM = 5
    PRODUCT = 6
    UNARY = 7
    ATOM = 8


@dataclass(frozen=True)
class Expr:
    text: str
    range: Range
    ctype: CType
    binding: Binding = Binding.ATOM
    is_literal: bool = False
    terms: tuple[Expr, str, Expr] | None = None  # of a sum, a difference or a logical operator

    def __str__(self) -> str:
        return self.text

    def bound(self, at_least: Binding) -> str:
        return self.text if self.binding >= at_least else f"({self.text})"

    @property
    def is_test(self) -> bool:
        return self.ctype == BOOL or self.binding in (Binding.COMPARISON, Binding.LOGICAL)

    def cast(self, ctype: CType) -> Expr:
        if self.is_literal:
            return self if ctype != UINT32 else literal(self.range.low, unsigned=True)
        target = INT16 if ctype == INT else ctype
        return Expr(f"({target}){self.bound(Binding.UNARY)}", self.range, target, Binding.UNARY)

    def to(self, ctype: CType) -> Expr:
        """Ready to be assigned or passed as `ctype`, which must hold its range."""
        if self.range not in ctype.range:
            raise OverflowError(f"{self.text} ({self.range}) does not fit {ctype}")
        if ctype == BOOL:
            return self if self.is_test else self.compared("!=", 0)
        if ctype == INT:
            plain = Expr(f"(int){self.bound(Binding.UNARY)}", self.range, INT, Binding.UNARY)
            return self if _promoted(self.ctype) == INT else plain
        widens = self.ctype.range in ctype.range and (self.ctype != INT or ctype.bits > 16)
        return self if widens and not self.is_literal else self.cast(ctype)

    def within(self, proven: Range) -> Expr:
        """The same text with a tighter range, which the caller has proved."""
        return replace(self, range=proven)

    @property
    def truth(self) -> str:
        """As the condition of an `if`."""
        return self.text if self.is_test else f"{self.bound(Binding.UNARY)} != 0"

    @property
    def condition(self) -> str:
        """As an operand of `&&`, `||` or `?`."""
        is_negation = self.binding == Binding.COMPARISON and self.text.startswith("!")
        return (
            self.text if is_negation or (self.is_test and self.binding == Binding.ATOM) else f"({self.truth})"
        )

    def __add__(self, other: Expr | int) -> Expr:
        right = _expr(other)
        if right.is_literal and right.range.low <= 0:
            return self - -right.range.low
        if self.is_literal and self.range.low == 0:
            return right
        if right.is_literal and self.terms and self.terms[1] == "+" and self.terms[2].is_literal:
            first, _, constant = self.terms
            if first.range + constant.range == self.range:
                return first + (constant.range.low + right.range.low)
        return _binary(self, "+", right, self.range + right.range, Binding.SUM)

    def plus(self, other: Expr, proven: Range) -> Expr:
        """A sum that the caller has proved to lie in a tighter range than the operands' suggest."""
        if other.is_literal and other.range.low == 0:
            return self
        return _binary(self, "+", other, proven, Binding.SUM)

    def __sub__(self, other: Expr | int) -> Expr:
        right = _expr(other)
        if right.is_literal and right.range.low <= 0:
            return self + -right.range.low if right.range.low else self
        if self.is_literal and self.range.low == 0:
            return -right
        return _binary(self, "-", right, self.range - right.range, Binding.SUM)

    def __mul__(self, other: Expr | int) -> Expr:
        right = _expr(other)
        return self.times(right, self.range * right.range)

    def times(self, other: Expr, result: Range) -> Expr:
        if other.is_literal and other.range.low in (0, 1):
            return self if other.range.low else other
        return _binary(_narrowed(self), "*", _narrowed(other), result, Binding.PRODUCT)

    def divided_by(self, other: Expr) -> Expr:
        return _division(self, "/", other, self.range.divided_by(other.range))

    def remainder(self, other: Expr, result: Range) -> Expr:
        # C leaves the remainder undefined where the quotient overflows.
        room = result | self.range.divided_by(other.range)
        return _division(self, "%", other, room).within(result)

    def __neg__(self) -> Expr:
        if self.is_literal:
            return literal(-self.range.low)
        working = narrowest(self.range | -self.range, WORKING_TYPES)
        operand = self if _promoted(self.ctype) == working else self.cast(working)
        return Expr(f"-{operand.bound(Binding.ATOM)}", -self.range, working, Binding.UNARY)

    def __rshift__(self, bits: int) -> Expr:
        if self.is_literal:
            return literal(self.range.low >> bits)
        if bits == 0:
            return self
        working = _promoted(self.ctype)
        if bits >= working.bits:  # undefined in C, and nothing but the sign is left
            return self >> (working.bits - 1) if working.signed else self >> (working.bits - 1) >> 1
        return Expr(f"{self.bound(Binding.UNARY)} >> {bits}", self.range >> bits, working, Binding.SHIFT)

    def compared(self, relation: str, other: Expr | int) -> Expr:
        left, right, _ = _unified(self, _expr(other), self.range)
        if self.is_test and (relation, right.text) == ("==", "0"):
            return Expr(f"!{self.bound(Binding.ATOM)}", FLAG, INT, Binding.COMPARISON)
        if self.is_test and (relation, right.text) in (("!=", "0"), (">", "0")):
            return self
        text = f"{left.bound(Binding.UNARY)} {relation} {right.bound(Binding.UNARY)}"
        return Expr(text, FLAG, INT, Binding.COMPARISON)

    def logical(self, operator: str, other: Expr) -> Expr:
        sides = (
            side.text if side.terms and side.terms[1] == operator else side.condition
            for side in (self, other)
        )
        return Expr(f" {operator} ".join(sides), FLAG, INT, Binding.LOGICAL, terms=(self, operator, other))

    def bitwise(self, operator: str, other: Expr) -> Expr:
        """Of two flags. It needs no branch."""
        return Expr(
            f"{self.bound(Binding.UNARY)} {operator} {other.bound(Binding.UNARY)}", FLAG, INT, Binding.BITWISE
        )

    def select(self, chosen: Expr, otherwise: Expr) -> Expr:
        result = chosen.range | otherwise.range
        left, right, working = _unified(chosen, otherwise, result)
        text = f"{self.condition} ? {left.bound(Binding.UNARY)} : {right.bound(Binding.UNARY)}"
        return Expr(text, result, working, Binding.CONDITIONAL)


def literal(value: int, unsigned: bool = False) -> Expr:
    value = int(value)
    point = Range.point(value)
    if unsigned:
        return Expr(f"{value}u", point, UINT32, is_literal=True)
    ctype = narrowest(abs(point), (INT, INT32, INT64))
    if value == INT32.range.low:
        return Expr("INT32_MIN", point, INT32, is_literal=True)
    return Expr(str(value), point, ctype, Binding.UNARY if value < 0 else Binding.ATOM, is_literal=True)


def variable(text: str, values: Range, ctype: CType | None = None) -> Expr:
    """A variable, an array element or a call, by default of the narrowest type for its range."""
    return Expr(text, values, ctype or values.ctype)


def assignment(target: Expr, value: Expr) -> str:
    """`x = x + y` is written `x += y`."""
    value = value.to(target.ctype)
    if value.terms and value.terms[0].text == target.text:
        return f"{target} {value.terms[1]}= {value.terms[2]};"
    return f"{target} = {value};"


def temporary_type(values: Range) -> CType:
    """As narrow on AVR as the type that stores these values, but with no sign extensions on a 32-bit core."""
    return INT if values.ctype == INT16 else values.ctype


def _expr(operand: Expr | int) -> Expr:
    return operand if isinstance(operand, Expr) else literal(operand)


def _promoted(ctype: CType) -> CType:
    return INT if ctype.range in INT.range else ctype


def _narrowed(operand: Expr) -> Expr:
    """Tell the compiler of a short factor, so that it can use a widening multiply."""
    for ctype in (INT16, UINT16, INT32):
        if operand.range in ctype.range:
            return operand.cast(ctype) if operand.ctype.bits > ctype.bits else operand
    return operand


def _division(left: Expr, operator: str, right: Expr, result: Range) -> Expr:
    """GCC warns of a signed byte in an unsigned division, even through a cast."""
    left, right = _narrowed(left), _narrowed(right)
    if _unified(left, right, result)[2] == UINT32:
        left, right = (x.cast(UINT8) if x.ctype == INT8 else x for x in (left, right))
    return _binary(left, operator, right, result)


def _unified(left: Expr, right: Expr, result: Range) -> tuple[Expr, Expr, CType]:
    """Cast so that C's usual conversions give a type that holds both operands and the result."""
    working = narrowest(left.range | right.range | result, WORKING_TYPES)
    if working == INT and INT32 in (left.ctype, right.ctype):
        working = INT32

    def converted(operand: Expr) -> Expr:
        converts = operand.ctype.range in working.range
        return operand if converts and not operand.is_literal else operand.cast(working)

    left, right = converted(left), converted(right)
    if not any(_promoted(side.ctype) == working and not side.is_literal for side in (left, right)):
        if not left.is_literal:
            left = left.cast(working)
        elif not right.is_literal:
            right = right.cast(working)
        elif working != INT:
            left = replace(left, is_literal=False).cast(working)
    return left, right, working


def _binary(
    left: Expr, operator: str, right: Expr, result: Range, binding: Binding = Binding.PRODUCT
) -> Expr:
    if left.is_literal and right.is_literal and result.is_point:
        return literal(result.low)
    left, right, working = _unified(left, right, result)
    # Only a chain of operators of one precedence goes without brackets, as MISRA advises.
    first = left.text if left.binding == binding else left.bound(Binding.UNARY)
    text = f"{first} {operator} {right.bound(Binding.UNARY)}"
    terms = (left, operator, right) if binding == Binding.SUM else None
    return Expr(text, result, working, binding, terms=terms)
