"""A quantized network as a graph, following a plan of what streams."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from codegen.builder import Signal
from codegen.errors import GraphError
from codegen.operators.base import MAX_LENGTH
from codegen.operators.columns import Columns
from hartrain.models.onnx.integer_layers import Block, joined, lower_input, lower_layer
from hartrain.models.onnx.layers import Layer, Table
from hartrain.models.onnx.quantization import Quantized
from hartrain.models.onnx.streaming import Needs, Plan, overlap

# Some columns of a layer, on the clock of the hop.
Sample = tuple[Signal, range]


def lower_network(plan: Plan, quantized: Quantized, channels: Sequence[Signal]) -> dict[Layer, Sample]:
    """Adds the nodes. Gives some columns of each layer to judge it by; the last layer's are the scores."""
    return _Lowering(plan, quantized, channels).samples


class _Lowering:
    def __init__(self, plan: Plan, quantized: Quantized, channels: Sequence[Signal]) -> None:
        self._plan, self._quantized, self._builder = plan, quantized, channels[0].builder
        self._names, network = plan.network.names(), plan.network
        self.samples: dict[Layer, Sample] = {}
        with self._stage(network.input):
            self._gates = self._nested_gates(channels[0])
            column = lower_input(network.input, channels, quantized.formats[network.input])
        self._hop, self._kept = self._gates[plan.hop], dict[Layer, Signal]()
        for layer, stream in plan.streams.items():
            with self._stage(layer):
                if layer is not network.input:
                    inputs = [self._recent(source, self._gates[stream.period]) for source in layer.inputs]
                    column = self._layer(layer, stream.columns[-1:], inputs)
                self._keep(layer, column)
        window: dict[Layer, Block] = {network.input: self._recent(network.input, self._hop)}
        old, new = (
            self._blocks(needs, window, f"{end} edge")
            for needs, end in zip(plan.edges, ("old", "new"), strict=True)
        )
        whole = {layer: self._whole(layer, old, new) for layer in plan.streams if layer in plan.rest}
        for layer, block in self._blocks(plan.rest, whole).items():
            self.samples.setdefault(layer, (block.signal, plan.rest[layer]))

    def _nested_gates(self, clock: Signal) -> dict[int, Signal]:
        gates, outer = {}, 1
        for period in sorted({self._plan.hop, *(stream.period for stream in self._plan.streams.values())}):
            gates[period] = gate = self._builder.every(period // outer, clock)
            if period > 1:
                gate.named("window_due" if period == self._plan.hop else f"every_{period}")
            clock, outer = clock.when(gate), period
        return gates

    def _keep(self, layer: Layer, column: Signal) -> None:
        count, name = self._plan.kept[layer], self._names[layer]
        self.samples[layer] = column.named(name).when(self._hop), self._plan.streams[layer].columns[-1:]
        self._require_room(count * layer.channels)
        if count > 1:
            column = self._builder.apply(
                Columns(count=count, step=self._plan.step(layer)), column, scale=column.scale
            )
        self._kept[layer] = column.named(f"{name}_recent", f"its last {count} columns")

    def _recent(self, layer: Layer, gate: Signal) -> Block:
        stream = self._plan.streams[layer]
        first = stream.columns[-1] - (self._plan.kept[layer] - 1) // stream.spacing
        return Block(self._kept[layer].when(gate), layer.channels, first, stream.spacing)

    def _whole(self, layer: Layer, old: Mapping[Layer, Block], new: Mapping[Layer, Block]) -> Block:
        """A streamed layer as the window has it: the columns that were kept, between its edges."""
        wanted, columns = self._plan.rest[layer], self._plan.streams[layer].columns
        if overlap(wanted, columns) == wanted:
            return self._recent(layer, self._hop)
        with self._stage(layer, "whole window"):
            self._require_room(len(wanted) * layer.channels)
            pieces = (
                (old.get(layer), range(wanted.start, min(wanted.stop, columns.start))),
                (self._recent(layer, self._hop), overlap(wanted, columns)),
                (new.get(layer), range(max(wanted.start, columns.stop), wanted.stop)),
            )
            vector = joined([block.part(span) for block, span in pieces if block and span])
            return Block(vector.named(f"{self._names[layer]}_window"), layer.channels, wanted.start)

    def _blocks(self, needs: Needs, given: Mapping[Layer, Block], part: str = "") -> dict[Layer, Block]:
        blocks = dict(given)
        for layer, columns in needs.items():
            if layer not in blocks:
                with self._stage(layer, part):
                    self._require_room(len(columns) * layer.channels)
                    y = self._layer(layer, columns, [blocks[source] for source in layer.inputs])
                blocks[layer] = Block(
                    y.named(f"{self._names[layer]} {part}".strip()), layer.channels, columns.start
                )
        return blocks

    def _layer(self, layer: Layer, columns: range, inputs: Sequence[Block]) -> Signal:
        if not isinstance(layer, Table):
            return lower_layer(layer, columns, inputs, self._quantized)
        scale = self._quantized.formats[layer].scale
        counts = np.rint(layer.values[columns.start : columns.stop].ravel() / scale).astype(np.int64)
        return self._builder.constant(counts.tolist()).with_scale(scale).when(self._hop)

    @contextmanager
    def _stage(self, layer: Layer, part: str = "") -> Iterator[None]:
        try:
            with self._builder.stage(f"{self._names[layer]} {part}".replace("_", " ").strip()):
                yield
        except GraphError as error:
            raise GraphError(f"{self._names[layer]} (node {layer.node!r}): {error}") from None

    @staticmethod
    def _require_room(values: int) -> None:
        if values > MAX_LENGTH:
            raise GraphError(
                f"{values:,} of its values are needed at once, and the limit is {MAX_LENGTH:,}: "
                "use a stride or pooling before it, fewer channels or a shorter window"
            )
