"""What a model is checked on: recordings, and stress signals made from its own ranges."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from codegen.ir.graph import Graph
from codegen.ir.reference import Reference, Streams, complete_inputs, narrowed
from codegen.operators.base import Array
from codegen.operators.stream import Every
from codegen.ranges import Range

_SHORTEST, _LONGEST = 200, 4000  # a stress signal
_SHARE_OF_A_STREAM = 4000  # at least, so that it gets past its start


@dataclass(frozen=True)
class Stream:
    """Samples for a freshly initialised model."""

    name: str
    inputs: Mapping[str, Array]  # every input, within its C type
    calibration: Mapping[str, int] = field(default_factory=dict)  # all the numbers, or none

    def __len__(self) -> int:
        return len(next(iter(self.inputs.values())))

    def first(self, count: int) -> Stream:
        return replace(self, inputs={name: column[:count] for name, column in self.inputs.items()})

    def reference(self, graph: Graph) -> Reference:
        return Reference(graph.calibrated(self.calibration) if self.calibration else graph)


def recorded_streams(graph: Graph, recordings: Mapping[str, Streams] | None) -> list[Stream]:
    streams = (Stream(name, narrowed(complete_inputs(graph, x))) for name, x in (recordings or {}).items())
    return [stream for stream in streams if len(stream)]


def share(streams: Sequence[Stream], samples: int) -> list[Stream]:
    """The starts of streams from all through the list, with this many samples in all."""
    total, samples = sum(map(len, streams)), max(samples, 1)
    if total <= samples:
        return list(streams)
    for count in range(min(max(samples // _SHARE_OF_A_STREAM, 1), len(streams)), len(streams) + 1):
        chosen = [index * len(streams) // count for index in range(count)]
        if sum(len(streams[index]) for index in chosen) >= samples:
            break
    lengths = {}
    for done, index in enumerate(sorted(chosen, key=lambda index: len(streams[index]))):
        lengths[index] = min(len(streams[index]), samples // (count - done))
        samples -= lengths[index]
    return [streams[index].first(lengths[index]) for index in chosen if lengths[index]]


def stress_streams(graph: Graph) -> list[Stream]:
    """Signals that no wearer makes, each long enough to fill the model's windows twice."""
    count = min(max(2 * _memory(graph), _SHORTEST), _LONGEST)
    time, random = np.arange(count), np.random.default_rng(0)

    def noise(limits: Range) -> Array:
        return random.integers(limits.low, limits.high, count, endpoint=True)

    def ends(limits: Range, is_high: np.typing.ArrayLike) -> Array:
        return np.where(np.broadcast_to(is_high, count), limits.high, limits.low)

    def one_count(limits: Range) -> Array:
        return np.clip(random.integers(-1, 2, count), limits.low, limits.high)

    def steps(limits: Range) -> Array:
        return np.take(noise(limits), np.cumsum(random.random(count) < 12 / count) % count)

    def ramp(limits: Range) -> Array:
        rising = [limits.low + (limits.high - limits.low) * step // (count - 1) for step in range(count)]
        return np.array(rising[:: random.choice([1, -1])], np.int64)

    def beyond(limits: Range) -> Array:
        room = limits.ctype.range
        edges = [room.low, max(limits.low - 1, room.low), min(limits.high + 1, room.high), room.high]
        return np.where(random.random(count) < 0.5, random.choice(edges, count), noise(room))

    shapes: dict[str, Callable[[Range], Array]] = {
        "full scale up": lambda limits: ends(limits, True),
        "full scale down": lambda limits: ends(limits, False),
        "alternating": lambda limits: ends(limits, time % 2 == 0),
        "full-scale steps": lambda limits: ends(limits, np.cumsum(random.random(count) < 0.1) % 2 == 0),
        "one count": one_count,
        "steps": steps,
        "ramp": ramp,
        "noise": noise,
        "fading noise": lambda limits: np.clip(
            noise(limits) >> (time * limits.magnitude.bit_length() // count), limits.low, limits.high
        ),
        "beyond the range": beyond,
    }

    def stream(name: str, shape: Callable[[Range], Array]) -> Stream:
        inputs = {node.name: shape(graph.values[node.name].range) for node in graph.inputs}
        return Stream(f"stress: {name}", inputs)

    streams = [stream(name, shape) for name, shape in shapes.items()]
    numbers = {node.name: graph.values[node.name].range for node in graph.calibration}
    calibrations = {
        "lowest": {name: limits.ctype.range.low for name, limits in numbers.items()},
        "highest": {name: limits.ctype.range.high for name, limits in numbers.items()},
        "random": {name: int(noise(limits)[0]) for name, limits in numbers.items()},
    }
    return streams + [
        replace(stream(f"{name} calibration", shapes["fading noise"]), calibration=calibration)
        for name, calibration in calibrations.items()
        if calibration
    ]


def _memory(graph: Graph) -> int:
    """Roughly how many samples pass before every window is full and every hop has come."""
    spans: dict[str, int] = {}
    for node in graph.nodes:
        gates = [graph.by_name[gate].op for gate in graph.clocks[node.name]]
        period = math.prod(gate.period for gate in gates if isinstance(gate, Every))
        value = graph.values[node.name]
        starts_window = value.sliding and not any(graph.values[name].sliding for name in node.inputs)
        own = (value.length or 0) * period if starts_window else 0
        spans[node.name] = max([period, *(spans[name] + own for name in node.sources)])
    return max(spans.values())
