"""Plays a device on each wrist."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np

from codegen.ir.graph import Graph
from codegen.ir.reference import Reference
from hartrain.data.channels import SIDES
from hartrain.data.recording import Recording
from hartrain.data.wrists import one_wrist
from hartrain.features.quantization import to_counts
from hartrain.runtime.peer_link import Direction, Link
from hartrain.runtime.player import OneDevice, Trace

WRIST = "wrist"  # the calibration number that tells a bracelet its side


def worn_on(graph: Graph, side: str) -> Graph:
    """The graph as it would be calibrated for that wrist."""
    knows_side = side and any(node.name == WRIST for node in graph.calibration)
    return graph.calibrated({WRIST: 1 + SIDES.index(side)}) if knows_side else graph


class SeparateDevices:
    """Devices that do not talk to each other."""

    def __init__(self, graph: Graph, sides: Sequence[str]) -> None:
        self._devices = {side: OneDevice(worn_on(graph, side)) for side in sides}

    def feed(self, chunk: Recording) -> list[Trace]:
        return [
            replace(trace, prefix=side)
            for side, device in self._devices.items()
            for trace in device.feed(one_wrist(chunk, side))
        ]


class LinkedPair:
    """Two devices, each of which takes the other's `status` as its `peer_status`."""

    def __init__(self, graph: Graph, link: Link) -> None:
        self._graph = graph
        self._references = [Reference(worn_on(graph, side)) for side in SIDES]
        self._outgoing = [Direction(link, graph.rate_hz, number) for number in range(len(SIDES))]

    @staticmethod
    def suits(graph: Graph) -> bool:
        status = graph.output("status")
        listens = any(node.name == "peer_status" for node in graph.inputs)
        return listens and status is not None and graph.values[status.node].length is None

    def feed(self, chunk: Recording) -> list[Trace]:
        """Each side is played over the whole chunk, in turns, until neither would hear anything new.

        A message takes time, so every turn settles a longer start of the chunk, and the end is exactly
        that of stepping both sample by sample. Bracelets need three turns, or four when an alarm is raised.
        """
        wrists = [one_wrist(chunk, side) for side in SIDES]
        counts = [to_counts(self._graph, wrist) for wrist in wrists]
        leaves = [direction.schedule(len(chunk)) for direction in self._outgoing]
        sent = [np.zeros(len(chunk), dtype=np.int64) for _ in SIDES]
        before, traces = list(self._references), dict[int, Trace]()
        for own, peer in cycle([(0, 1), (1, 0)]):
            heard = self._outgoing[peer].arrivals(sent[peer])
            if own in traces and np.array_equal(heard, traces[own].inputs["peer_status"]):
                break
            self._references[own] = copy.deepcopy(before[own], {id(before[own].graph): before[own].graph})
            inputs = counts[own] | {"peer_status": heard}
            traces[own] = Trace(wrists[own], inputs, self._references[own].run(inputs), SIDES[own])
            sent[own] = traces[own].outputs["status"] * leaves[own]
        for direction, messages in zip(self._outgoing, sent, strict=True):
            direction.send(messages)
        return list(traces.values())
