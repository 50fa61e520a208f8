"""What a conversion found, for people: how each layer runs, what that costs, and what would cost less."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from hartrain._support.presentation import Cell, Section, Table
from hartrain.models.onnx.layers import Conv, Layer, Recurrent
from hartrain.models.onnx.streaming import Plan, cheapest_plan, possible_streams

_NAMED = 3


def layer_records(plan: Plan, errors: Mapping[Layer, float]) -> list[dict[str, Any]]:
    def runs(layer: Layer) -> str:
        if layer not in plan.streams:
            return "each hop"
        return "streams" + ", edges each hop" * any(
            layer in edge and bool(layer.inputs) for edge in plan.edges
        )

    return [
        {
            "name": name,
            "node": layer.node,
            "columns": layer.length,
            "channels": layer.channels,
            "weights": layer.work if isinstance(layer, Conv | Recurrent) else 0,
            "runs": runs(layer),
            "error": errors[layer],
        }
        for layer, name in plan.network.names().items()
    ]


def obstacles(plan: Plan) -> Iterator[str]:
    """What keeps the network from streaming, each with its cost and its remedy."""
    network, hop, names = plan.network, plan.hop, plan.network.names()

    def listed(layers: list[Layer]) -> str:
        more = f" and {len(layers) - _NAMED} more" * (len(layers) > _NAMED)
        return ", ".join(f"{names[layer]} (node {layer.node!r})" for layer in layers[:_NAMED]) + more

    streams = possible_streams(network, 1)
    stride = math.lcm(*(stream.stride for stream in streams.values()))
    hops = [each for each in (hop - hop % stride, hop - hop % stride + stride) if each]
    if hop % stride and (best := cheapest_plan(network, hops[-1])).work / best.hop < plan.work / hop:
        costs = " or ".join(f"{each} ({cheapest_plan(network, each).work:,})" for each in hops)
        yield (
            f"a hop of {hop} is no multiple of the network's stride of {stride}, so windows share fewer "
            f"columns, and a hop takes {plan.work:,} multiply-adds. "
            f"It would stream fully with a hop of {costs}"
        )
    reached = [layer for layer in network.layers if layer.inputs and all(x in streams for x in layer.inputs)]
    padded = [layer for layer in reached if layer.taps.is_padded(layer.inputs[0].length)]
    at_each_hop = {layer: len(columns) for layer, columns in plan.rest.items() if layer not in plan.streams}
    unshared = sum(
        layer.work * max(0, count - hop // streams[layer].stride if layer in streams else count)
        for layer, count in at_each_hop.items()
        if layer.is_local and layer.length > 1
    )
    touched = [
        layer
        for layer in padded
        for needs in (*plan.edges, {x: plan.rest[x] for x in at_each_hop})
        if layer in needs and not set(layer.reads(needs[layer])) <= set(range(layer.inputs[0].length))
    ]
    if touched and (extra := plan.edge_work + unshared):
        yield (
            f"the padding of {listed(list(dict.fromkeys(touched)))} makes columns differ from window to "
            f"window. Working those out again takes {extra:,} of the {plan.work:,} multiply-adds a hop. "
            "Without padding (padding=0, or 'valid') they would stream"
        )
    if cells := [layer for layer in at_each_hop if isinstance(layer, Recurrent)]:
        work = sum(layer.work * len(layer.reads(plan.rest[layer])) for layer in cells)
        yield (
            f"the state of {listed([*cells])} starts from zero in each window, so it cannot stream: "
            f"that takes {work:,} of the {plan.work:,} multiply-adds a hop. "
            "A stride or pooling before it would shorten it"
        )


def explain_network(details: Mapping[str, Any]) -> list[Section]:
    rows: list[list[Cell]] = [
        [
            layer["name"],
            layer["node"],
            f"{layer['columns']} x {layer['channels']}",
            layer["weights"] or None,
            layer["runs"],
            100 * layer["error"],
        ]
        for layer in details["layers"]
    ]
    summary = (
        f"A window of {details['window']} samples of {', '.join(details['channels'])}, "
        f"every {details['hop']}. A hop takes {details['multiply_adds']:,} multiply-adds; "
        f"the whole window would take {details['whole_window_multiply_adds']:,}."
    )
    agreement = [
        f"With 8-bit weights and {details['activation_bits']}-bit activations, the integer model agrees "
        f"with the float network on {details['agreement']:.2%} of {details['checked_windows']:,} windows. "
        f"The scales came from {details['scales_from']}."
    ]
    if "accuracy" in details:
        agreement.append(
            f"Accuracy on the labelled ones is {details['accuracy']:.2%}, and "
            f"{details['original_accuracy']:.2%} in floats. The network may have been trained on them."
        )
    columns = ["layer", "node", "columns x channels", "weights", "runs", "error (% of spread)"]
    return [Section("Network", [summary, Table(columns, rows)]), Section("Agreement", agreement)]
