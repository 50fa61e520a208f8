"""A model as a typed dataflow graph over integer streams. Making one checks it and derives its ranges."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from codegen.errors import GraphError
from codegen.operators.base import MAX_LENGTH, Elementwise, Operator, Value
from codegen.operators.sources import Calibration, Constant, External, Input
from codegen.operators.stream import Hold
from codegen.ranges import Range

MAX_NODES = 20_000
MAX_CLOCK_DEPTH = 16

# The gates that must all be non-zero for a node to fire, outermost first. No gate: every sample.
Clock = tuple[str, ...]


def _is_usable(scale: float) -> float:
    if not 1e-100 <= abs(scale) <= 1e100:
        raise ValueError("a scale must lie between 1e-100 and 1e100 in size")
    return scale


Scale = Annotated[float, AfterValidator(_is_usable)]


@dataclass(frozen=True)
class Node:
    name: str
    op: Operator
    inputs: tuple[str, ...] = ()
    when: str | None = None  # a gate: this node fires when that one has fired and is not zero
    scale: float = 1.0  # units a count
    unit: str = ""
    note: str | None = None  # None marks an intermediate, which the C need not name
    stage: str = ""

    @property
    def sources(self) -> tuple[str, ...]:
        return self.inputs if self.when is None else (*self.inputs, self.when)

    @property
    def is_steady(self) -> bool:
        """Whether it has a value between firings, so that a node on any clock can read it."""
        return isinstance(self.op, Hold | Constant)


class Output(BaseModel):
    """A member of the output structure."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: Annotated[str, Field(min_length=1)]
    node: str
    scale: Scale = 1.0
    unit: str = ""
    note: str = ""
    labels: tuple[str, ...] = ()  # what each value stands for, from 0 up
    elements: tuple[str, ...] = ()  # what each element of a vector stands for
    lag: Annotated[int, Field(ge=0, le=1 << 20)] = 0  # samples between a moment and its description here


@dataclass(frozen=True)
class Graph:
    """Nodes come after all that they read, so there is no cycle: recurrences live inside operators."""

    rate_hz: float
    nodes: tuple[Node, ...]
    outputs: tuple[Output, ...]
    by_name: dict[str, Node] = field(default_factory=dict, init=False, repr=False, compare=False)
    values: dict[str, Value] = field(default_factory=dict, init=False, repr=False, compare=False)
    clocks: dict[str, Clock] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not 0 < self.rate_hz < 1e6:
            raise GraphError(f"the rate of {self.rate_hz} Hz is out of range")
        if len(self.nodes) > MAX_NODES:
            raise GraphError(f"{len(self.nodes)} nodes are more than the limit of {MAX_NODES}")
        for node in self.nodes:
            try:
                self._admit(node)
            except GraphError as error:
                raise GraphError(f"node {node.name!r} ({node.op.kind}): {error}") from None
        if not self.inputs or not self.outputs:
            raise GraphError("a graph needs an input and an output")
        if len({output.name for output in self.outputs}) < len(self.outputs):
            raise GraphError("two outputs have the same name")
        for output in self.outputs:
            self._check_output(output)

    @property
    def inputs(self) -> list[Node]:
        return [node for node in self.nodes if isinstance(node.op, Input)]

    @property
    def calibration(self) -> list[Node]:
        return [node for node in self.nodes if isinstance(node.op, Calibration)]

    def output(self, name: str) -> Output | None:
        return next((output for output in self.outputs if output.name == name), None)

    def calibrated(self, numbers: Mapping[str, int]) -> Graph:
        """The same graph with other defaults, clamped just as the C clamps them at run time."""
        if unknown := set(numbers) - {node.name for node in self.calibration}:
            raise GraphError(f"the model has no calibration number {min(unknown)!r}")

        def updated(node: Node) -> Node:
            if node.name not in numbers:
                return node
            default = Range.point(int(numbers[node.name])).clamped(self.values[node.name].range).low
            return replace(node, op=node.op.model_copy(update={"default": default}))

        return replace(self, nodes=tuple(updated(node) for node in self.nodes))

    def _admit(self, node: Node) -> None:
        if not node.name or node.name in self.by_name:
            raise GraphError("its name is empty or taken")
        for source in node.sources:
            if source not in self.by_name:
                raise GraphError(f"reads {source!r}, which is not an earlier node")
        clock: Clock = ()
        if node.when is not None:
            if isinstance(node.op, External):
                raise GraphError("cannot have a gate")
            if self.values[node.when].length is not None or isinstance(self.by_name[node.when].op, Hold):
                raise GraphError(f"its gate {node.when!r} is a vector or a held value")
            clock = (*self.clocks[node.when], node.when)
        if len(clock) > MAX_CLOCK_DEPTH:
            raise GraphError(f"has more than {MAX_CLOCK_DEPTH} gates, one inside another")
        inputs = []
        for source in node.inputs:
            if not (self.by_name[source].is_steady or encloses(self.clocks[source], clock)):
                raise GraphError(f"can fire when {source!r} has not; hold that value first")
            inputs.append(as_seen(self.values[source], self.clocks[source] == clock))
        self.values[node.name] = result_of(node.op, inputs)
        self.by_name[node.name], self.clocks[node.name] = node, clock

    def _check_output(self, output: Output) -> None:
        def refuse(cause: str) -> GraphError:
            return GraphError(f"output {output.name!r}: {cause}")

        if output.node not in self.by_name:
            raise refuse(f"there is no node {output.node!r}")
        value = self.values[output.node]
        if self.clocks[output.node] and not self.by_name[output.node].is_steady:
            raise refuse(f"{output.node!r} has no value between firings; hold it first")
        if output.labels and value.range not in Range(0, len(output.labels) - 1):
            raise refuse(f"its values ({value.range}) outnumber its {len(output.labels)} labels")
        if output.elements and len(output.elements) != value.length:
            raise refuse("its element names do not match its length")
        if any(len(set(names)) < len(names) for names in (output.labels, output.elements)):
            raise refuse("a label or an element name is repeated")


def encloses(outer: Sequence[object], inner: Sequence[object]) -> bool:
    """Whether the outer clock fires whenever the inner one does."""
    return inner[: len(outer)] == outer


def as_seen(value: Value, on_its_own_clock: bool) -> Value:
    """From a slower clock, a window jumps instead of sliding."""
    return value if on_its_own_clock else replace(value, sliding=False)


def result_of(op: Operator, inputs: Sequence[Value]) -> Value:
    """Range analysis of one node."""
    try:
        inspect.signature(op.bounds if isinstance(op, Elementwise) else op.result).bind(*inputs)
    except TypeError:
        raise GraphError(f"cannot take {len(inputs)} inputs") from None
    value = op.result(*inputs)
    value.range.require_64_bits()
    if (value.length or 0) > MAX_LENGTH:
        raise GraphError(f"its {value.length} elements are more than the limit of {MAX_LENGTH}")
    return value
