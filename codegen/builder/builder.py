"""Collects the nodes that signals make, and names them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager

from codegen.builder.signal import PendingNode, Signal, describe_node
from codegen.c.text import Namer
from codegen.errors import GraphError
from codegen.ir.graph import Graph, Node, Output, as_seen, encloses, result_of
from codegen.ir.passes import optimise
from codegen.operators import stream, vector
from codegen.operators.base import Operator
from codegen.operators.sources import Calibration, Constant, External, Input
from codegen.ranges import Range

_LONGEST_STEM = 20
_SAME_QUANTITY = ("window", "hold", "multiply", "shift_right", "clamp")


class Builder:
    """Collects nodes. Asking twice for the same thing gives the same node."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self._pending: dict[Hashable, PendingNode] = {}
        self._outputs: list[tuple[Output, PendingNode]] = []
        self._stage = ""

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Nodes made inside share a heading in the C and a row in the time profile."""
        outer, self._stage = self._stage, name
        try:
            yield
        finally:
            self._stage = outer

    def input(
        self,
        name: str,
        limits: Range,
        scale: float = 1,
        unit: str = "",
        note: str = "",
        default: int | None = None,
    ) -> Signal:
        return self._external(
            Input(low=limits.low, high=limits.high, default=default), name, scale, unit, note
        )

    def calibration(
        self, name: str, limits: Range, default: int, scale: float = 1, unit: str = "", note: str = ""
    ) -> Signal:
        op = Calibration(low=limits.low, high=limits.high, default=default)
        return self._external(op, name, scale, unit, note)

    def constant(self, value: int | Sequence[int]) -> Signal:
        return self.apply(Constant(value=value if isinstance(value, int) else tuple(value)))

    def every(self, period: int, within: Signal | None = None) -> Signal:
        """A gate that opens on the last of each `period` samples, or firings of the clock of `within`."""
        op = Constant(value=1) if period == 1 else stream.Every(period=period)
        return self._node(op, (), () if within is None else within.clock, 1.0, "")

    def pack(self, items: Sequence[Signal]) -> Signal:
        return self.apply(vector.Pack(), *items)

    def apply(self, op: Operator, *inputs: Signal | int, scale: float = 1.0, unit: str = "") -> Signal:
        """A node that fires on the innermost of its inputs' clocks."""
        signals = [item if isinstance(item, Signal) else self.constant(_whole(item)) for item in inputs]
        clock = max((signal.clock for signal in signals), key=len, default=())
        if not all(encloses(signal.clock, clock) for signal in signals):
            raise GraphError(
                f"{describe_node(op, signals)}: its inputs fire on unrelated clocks; hold one first"
            )
        return self._node(op, signals, clock, scale, unit)

    def output(
        self,
        name: str,
        signal: Signal,
        note: str = "",
        labels: Sequence[str] = (),
        elements: Sequence[str] = (),
        lag: int = 0,
    ) -> None:
        """A signal on a gated clock is held between firings."""
        output = Output(
            name=name,
            node="",
            scale=signal.scale,
            unit=signal.unit,
            note=note,
            labels=tuple(labels),
            elements=tuple(elements),
            lag=lag,
        )
        pending = signal.hold().pending
        pending.name = pending.name or name
        self._outputs.append((output, pending))

    def finish(self) -> Graph:
        """The optimised graph of the outputs so far."""
        return optimise(self._graph(self._outputs)[0])

    def node_names(self, signals: Sequence[Signal]) -> list[str | None]:
        """What `finish` calls each signal's node; none if no output needs it."""
        names = self._graph(self._outputs)[1]
        return [names.get(signal.pending) for signal in signals]

    def probe(self, signals: Sequence[Signal]) -> tuple[Graph, list[str]]:
        """A graph of just these signals, and their nodes in it, for `Reference.trace`."""
        # A signal seen from a slower clock needs a node of its own there.
        traced = [
            (signal if signal.clock == signal.pending.clock else self.apply(stream.Hold(), signal)).pending
            for signal in signals
        ]
        first_input = next(pending for pending in self._pending.values() if isinstance(pending.op, Input))
        graph, names = self._graph([(Output(name="probe", node=""), first_input)], traced)
        return graph, [names[pending] for pending in traced]

    def _graph(
        self, outputs: Sequence[tuple[Output, PendingNode]], kept: Sequence[PendingNode] = ()
    ) -> tuple[Graph, dict[PendingNode, str]]:
        live = {*kept, *(pending for _, pending in outputs)}
        for pending in reversed(self._pending.values()):
            if pending in live or isinstance(pending.op, External):
                live.update((pending, *pending.inputs, *pending.clock))
        pending_nodes = [pending for pending in self._pending.values() if pending in live]
        names = _final_names(pending_nodes)
        nodes = tuple(
            Node(
                name=names[pending],
                op=pending.op,
                inputs=tuple(names[source] for source in pending.inputs),
                when=names[pending.clock[-1]] if pending.clock else None,
                scale=pending.scale,
                unit=pending.unit,
                note=pending.note,
                stage=pending.stage,
            )
            for pending in pending_nodes
        )
        named = tuple(output.model_copy(update={"node": names[pending]}) for output, pending in outputs)
        return Graph(self.rate_hz, nodes, named), names

    def _external(self, op: External, name: str, scale: float, unit: str, note: str) -> Signal:
        pending = self._pending.setdefault(
            name, PendingNode(op, (), (), result_of(op, ()), "", scale, unit, name, note)
        )
        if pending.op != op:
            raise GraphError(f"{name} is declared twice, in different ways")
        return Signal(self, pending, (), scale, unit)

    def _node(
        self, op: Operator, inputs: Sequence[Signal], clock: tuple[PendingNode, ...], scale: float, unit: str
    ) -> Signal:
        sources = tuple(signal.pending for signal in inputs)
        key = (op, sources, clock)
        if key not in self._pending:
            try:
                value = result_of(op, [as_seen(source.value, source.clock == clock) for source in sources])
            except GraphError as error:
                raise GraphError(f"{describe_node(op, inputs)}: {error}") from None
            self._pending[key] = PendingNode(op, sources, clock, value, self._stage, scale, unit)
        return Signal(self, self._pending[key], clock, scale, unit)


def _whole(number: float) -> int:
    if number != int(number):
        raise GraphError(
            f"{number} is not a whole number of counts; use counts(), with_scale() or rescaled()"
        )
    return int(number)


def _final_names(pending_nodes: Sequence[PendingNode]) -> dict[PendingNode, str]:
    """An unnamed node is called after the named input that it works on, or else the result that it serves."""
    served: dict[PendingNode, str] = defaultdict(lambda: "value")
    for pending in reversed(pending_nodes):
        for source in (*pending.inputs, *pending.clock[-1:]):
            served[source] = pending.name or served[pending]
    namer = Namer()
    by_priority = sorted(pending_nodes, key=lambda pending: not isinstance(pending.op, External))
    names = {pending: namer.unique(pending.name) for pending in by_priority if pending.name}
    stems = dict(names)  # such as acc_x_square, for the sum of which acc_x_square_sum will do
    for pending in pending_nodes:
        if pending.name is None:
            subjects = [source for source in pending.inputs if not isinstance(source.op, Constant)]
            subject = stems.get(subjects[0]) if len(subjects) == 1 else None
            names[pending] = namer.unique(f"{subject or served[pending]}_{pending.op.noun}")
            if subject and len(subject) < _LONGEST_STEM:
                stems[pending] = (
                    subject if pending.op.kind in _SAME_QUANTITY else f"{subject}_{pending.op.noun}"
                )
    return names
