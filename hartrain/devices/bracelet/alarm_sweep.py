"""Scores a bracelet's alarms, at its own times and at shorter and longer ones."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from codegen.errors import InputError
from codegen.ir.graph import Graph
from codegen.ir.reference import Reference
from codegen.operators.alarm_machine import AlarmMachine
from codegen.operators.base import Array, State
from hartrain.devices.bracelet.metrics import TIME_FACTORS, AlarmMetrics, Raised
from hartrain.devices.bracelet.rules import alarm_bit
from hartrain.runtime.player import Trace

_BLOCK_TICKS = 2048
_PARALYSIS_BITS = alarm_bit("partial_paralysis") | alarm_bit("total_paralysis")


def alarm_metrics(graph: Graph, traces: Sequence[Trace], fall_labels: Sequence[str]) -> AlarmMetrics:
    """`traces` are the wrists of one stretch of a recording."""
    node = next((node for node in graph.nodes if isinstance(node.op, AlarmMachine)), None)
    if node is None:
        raise InputError("the model says that it is a bracelet, but has no alarm machine")
    assert isinstance(node.op, AlarmMachine)
    machines = [_slowed(node.op, factor) for factor in TIME_FACTORS]
    wrists = []
    for trace in traces:
        fired = Reference(graph).trace(trace.inputs, (node.name, *node.inputs))
        ticks = fired[node.name].samples
        inputs = [fired[name].values[np.searchsorted(fired[name].samples, ticks)] for name in node.inputs]
        raised = []
        for machine in machines:
            rows, bits = _alarms(machine, inputs)
            raised.append(Raised(ticks[rows], bits & _PARALYSIS_BITS != 0))
        wrists.append((trace.recording, raised))
    return AlarmMetrics.of(wrists, graph.rate_hz, fall_labels)


def _slowed(machine: AlarmMachine, factor: float) -> AlarmMachine:
    rules = (
        rule.model_copy(update={"firings": max(1, round(rule.firings * factor))}) for rule in machine.rules
    )
    return machine.model_copy(update={"rules": tuple(rules)})


def _alarms(machine: AlarmMachine, inputs: Sequence[Array]) -> tuple[Array, Array]:
    """The tick and the bits of each alarm, acknowledged at once so that it does not hide the next."""
    rows, bits, start = [], [], 0
    state: State = {}
    while start < len(inputs[0]):
        latched = machine.reference(state, *(values[start : start + _BLOCK_TICKS] for values in inputs))
        if latched.any():
            first = int(np.flatnonzero(latched)[0])
            rows.append(start + first)
            bits.append(latched[first])
            start, state = start + first + 1, {}
        else:
            start += _BLOCK_TICKS
    return np.array(rows, dtype=np.int64), np.array(bits, dtype=np.int64)
