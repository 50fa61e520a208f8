"""What an operator is: one range rule, one reference implementation and one way to write it in C."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

from codegen.c.context import EmitContext
from codegen.c.expression import Expr
from codegen.c.storage import Operand
from codegen.errors import GraphError
from codegen.ranges import INT64, Range

MAX_LENGTH = 8192
_NOUNS = {
    "absolute": "size",
    "accumulate": "total",
    "add": "plus",
    "clamp": "clamped",
    "compare": "test",
    "divide": "quotient",
    "every": "due",
    "filter": "filtered",
    "hold": "held",
    "moving_sum": "sum",
    "multiply": "product",
    "pack": "vector",
    "select": "choice",
    "shift_right": "shifted",
    "square_root": "root",
    "subtract": "difference",
}

Array = NDArray[np.int64]
State = dict[str, Any]
Int = Annotated[int, Field(ge=INT64.range.low, le=INT64.range.high)]
Length = Annotated[int, Field(ge=1, le=MAX_LENGTH)]


@dataclass(frozen=True)
class Value:
    """The type of a node: the range of every element, and a length if it is a vector."""

    range: Range
    length: int | None = None
    sliding: bool = False  # each firing moves the elements along by one, as in a window

    def scalar(self) -> Range:
        if self.length is not None:
            raise GraphError("needs a scalar input, not a vector")
        return self.range

    def vector(self, length: int | None = None) -> int:
        if self.length is None:
            raise GraphError("needs a vector input, not a scalar")
        if length not in (None, self.length):
            raise GraphError(f"needs a vector of {length} elements, not {self.length}")
        return self.length


class Operator(BaseModel):
    """The fields are the parameters that a model file stores.

    The three methods take one argument for each input of the node; a subclass names them.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    kind: ClassVar[str]  # its name in model files, and its template's
    inlines_inputs: ClassVar[bool] = False  # its C reads each scalar input once, so an expression will do

    @property
    def starts_from_input(self) -> bool:
        """Whether its state starts from its first input. If so it is given `EmitContext.first`."""
        return False

    @property
    def wants_plain_ints(self) -> bool:
        """Whether its C is smaller if a `pack` of 16-bit values that it reads is an array of `int`."""
        return False

    @property
    def noun(self) -> str:
        """What to call its result in the name of a variable."""
        how = getattr(self, "how", "")
        return how or _NOUNS.get(self.kind, self.kind)

    @abstractmethod
    def result(self, *inputs: Any, **_: Any) -> Value:
        """The range rule, from a `Value` an input. Raises `GraphError` if anything inside could overflow."""

    @abstractmethod
    def reference(self, *state_and_inputs: Any, **_: Any) -> Array:
        """The next firings, from a `State` and an `Array` an input, with a row a firing (at least one).

        The state is empty after a reset and carries whatever the next call needs. Inputs are read-only.
        """

    @abstractmethod
    def emit(self, *ctx_and_inputs: Any, **_: Any) -> Operand:
        """Write the C into an `EmitContext`, from an `Expr` or `Vector` an input. Say where the value is."""


class Elementwise(Operator):
    """A pure function of scalars. Given vectors it works on each element, inside its consumer's loop."""

    inlines_inputs: ClassVar[bool] = True
    repeats_inputs: ClassVar[bool] = False  # its expression names an input twice

    @abstractmethod
    def bounds(self, *inputs: Any, **_: Any) -> Range:
        """The range rule, from a `Range` an input."""

    @abstractmethod
    def apply(self, *inputs: Any, **_: Any) -> Array:
        """The reference, from an `Array` an input. They broadcast."""

    @abstractmethod
    def expression(self, *ctx_and_inputs: Any, **_: Any) -> Expr:
        """The C, from a `EmitContext` and an `Expr` an input."""

    def result(self, *inputs: Value) -> Value:
        lengths = {value.length for value in inputs} - {None}
        if len(lengths) > 1:
            raise GraphError("its input vectors differ in length")
        # A vector of one number, such as a folded window, is the same whether it slides or not.
        sliding = bool(lengths) and all(value.sliding or value.range.is_point for value in inputs)
        return Value(self.bounds(*(value.range for value in inputs)), next(iter(lengths), None), sliding)

    def reference(self, state: State, *inputs: Array) -> Array:
        if any(values.ndim == 2 for values in inputs):
            inputs = tuple(values.reshape(len(values), -1) for values in inputs)
        return self.apply(*inputs)

    def emit(self, ctx: EmitContext, *inputs: Expr) -> Expr:
        return self.expression(ctx, *inputs).within(ctx.range)
