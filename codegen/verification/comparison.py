"""Outputs from C against the reference's."""

from __future__ import annotations

import threading
from collections.abc import Iterable

import numpy as np

from codegen.ir.graph import Graph
from codegen.ir.reference import Streams, narrowed
from codegen.operators.base import Array
from codegen.verification.results import Difference
from codegen.verification.streams import Stream


class Expectations:
    """The reference's outputs, worked out once for all boards."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._lock = graph, threading.Lock()
        self._known: dict[str, tuple[int, Streams]] = {}

    def first_wrong_output(self, stream: Stream, found: Streams) -> Difference | None:
        expected, samples = self._outputs(stream), np.arange(len(stream))
        return earliest(first_difference(name, samples, expected[name], found[name]) for name in expected)

    def _outputs(self, stream: Stream) -> Streams:
        """A longer run's outputs also serve its start."""
        with self._lock:
            if stream.name not in self._known or self._known[stream.name][0] < len(stream):
                outputs = stream.reference(self._graph).run(stream.inputs)
                self._known[stream.name] = len(stream), narrowed(outputs)
            return self._known[stream.name][1]


def first_difference(name: str, samples: Array, expected: Array, found: Array) -> Difference | None:
    """Among the rows that both have."""
    rows = min(len(expected), len(found))
    wrong = expected[:rows] != found[:rows]
    if not wrong.any():
        return None
    place = np.unravel_index(wrong.argmax(), wrong.shape)
    element = "".join(f"[{index}]" for index in place[1:])
    return Difference(name + element, int(samples[place[0]]), int(expected[place]), int(found[place]))


def earliest(differences: Iterable[Difference | None]) -> Difference | None:
    """Of two on one sample, the first given."""
    return min(filter(None, differences), key=lambda difference: difference.sample, default=None)
