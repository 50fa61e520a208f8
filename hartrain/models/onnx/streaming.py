"""Which columns are worked out once, as their samples arrive, and which again for every window.

A column that depends on no padding is the same in every window that holds it, so it streams. The columns at
a window's edges are worked out from the samples at each hop, and so are layers that need the whole window.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from hartrain.models.onnx.layers import Layer, Network

Needs = dict[Layer, range]  # the columns to work out


@dataclass(frozen=True)
class Stream:
    """A layer's columns that depend on no padding. At a window's end, the last has just been worked out."""

    columns: range
    stride: int  # samples from one column of a window to the next
    period: int  # and from one firing to the next, which is less if the hop is no multiple of the stride

    @property
    def spacing(self) -> int:
        return self.stride // self.period

    def age(self, column: int) -> int:
        """At a window's end, how many firings ago this column was worked out."""
        return (self.columns[-1] - column) * self.spacing


@dataclass(frozen=True)
class Plan:
    network: Network
    hop: int
    streams: Mapping[Layer, Stream]
    rest: Needs  # at each hop; of a streamed layer, the columns that those others read
    edges: tuple[Needs, Needs]  # at each hop, from the samples: what is missing at the old and the new end

    @property
    def edge_work(self) -> int:
        return sum(layer.work * len(columns) for edge in self.edges for layer, columns in edge.items())

    @property
    def work(self) -> int:
        """Multiply-adds a hop."""
        streamed = sum(layer.work * self.hop // stream.period for layer, stream in self.streams.items())
        rest = sum(layer.work * len(span) for layer, span in self.rest.items() if layer not in self.streams)
        return streamed + rest + self.edge_work

    @cached_property
    def kept(self) -> dict[Layer, int]:
        """How many firings of each streamed layer are read."""
        samples: Layer = self.network.input
        reads = [(samples, edge[samples].start) for edge in self.edges if edge]
        for layer, stream in self.streams.items():
            reads += [(source, layer.reads(stream.columns[-1:]).start) for source in layer.inputs]
            if middle := overlap(self.rest.get(layer, range(0)), stream.columns):
                reads.append((layer, middle.start))
        kept = dict.fromkeys(self.streams, 1)
        for layer, column in reads:
            kept[layer] = max(kept[layer], self.streams[layer].age(column) + 1)
        return kept

    def step(self, layer: Layer) -> int:
        """Its kept columns are read only on every nth firing."""
        periods = [stream.period for reader, stream in self.streams.items() if layer in reader.inputs]
        unread = math.gcd(self.hop, *periods) // self.streams[layer].period
        return max(step for step in range(1, self.kept[layer] + 1) if unread % step == 0)


def cheapest_plan(network: Network, hop: int) -> Plan:
    """Streams the layers up to the depth at which that is least work."""
    streams = list(possible_streams(network, hop).items())
    plans = (_plan(network, hop, dict(streams[:depth])) for depth in range(len(streams), 0, -1))
    return min(plans, key=lambda plan: plan.work)


def whole_window_plan(network: Network, hop: int) -> Plan:
    return _plan(network, hop, {network.input: possible_streams(network, hop)[network.input]})


def possible_streams(network: Network, hop: int) -> dict[Layer, Stream]:
    streams: dict[Layer, Stream] = {network.input: Stream(range(network.input.length), 1, 1)}
    for layer in network.layers[1:]:
        if not layer.is_local or layer.length == 1 or any(source not in streams for source in layer.inputs):
            continue
        sources, taps = [streams[source] for source in layer.inputs], layer.taps
        first = max(0, *(math.ceil((each.columns.start - taps.start) / taps.stride) for each in sources))
        stop = min((each.columns.stop - taps.start - taps.span) // taps.stride + 1 for each in sources)
        stride = sources[0].stride * taps.stride
        stream = Stream(range(first, min(stop, layer.length)), stride, math.gcd(stride, hop))
        # The gates nest, so of any two periods one divides the other.
        nests = all(stream.period % s.period == 0 or s.period % stream.period == 0 for s in streams.values())
        if stream.columns and nests and len({each.stride for each in sources}) == 1:
            streams[layer] = stream
    return streams


def overlap(a: range, b: range) -> range:
    return range(max(a.start, b.start), min(a.stop, b.stop))


def _plan(network: Network, hop: int, streams: Mapping[Layer, Stream]) -> Plan:
    rest = _needs(network, {network.output: range(1)}, streams)
    live: set[Layer] = {network.input}
    for layer, stream in reversed(list(streams.items())):
        if layer in live or overlap(rest.get(layer, range(0)), stream.columns):
            live.update((layer, *layer.inputs))
    if live != set(streams):  # a layer of which only an edge is read
        return _plan(network, hop, {layer: stream for layer, stream in streams.items() if layer in live})
    read = [(layer, rest[layer], stream.columns) for layer, stream in streams.items() if layer in rest]
    old = {layer: range(wanted.start, min(wanted.stop, columns.start)) for layer, wanted, columns in read}
    new = {layer: range(max(wanted.start, columns.stop), wanted.stop) for layer, wanted, columns in read}
    return Plan(network, hop, streams, rest, (_needs(network, old, ()), _needs(network, new, ())))


def _needs(network: Network, wanted: Needs, given: Collection[Layer]) -> Needs:
    """Every column that the wanted ones depend on, back to the layers that are given."""
    needs = {layer: columns for layer, columns in wanted.items() if columns}
    for layer in reversed(network.layers):
        if layer in needs and layer not in given:
            reads = layer.reads(needs[layer])
            for source in layer.inputs:
                first, last = (min(max(end, 0), source.length - 1) for end in (reads[0], reads[-1]))
                known = needs.get(source, range(first, last + 1))
                needs[source] = range(min(first, known.start), max(last + 1, known.stop))
    return {layer: needs[layer] for layer in network.layers if layer in needs}
