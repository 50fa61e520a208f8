"""How a tip does on a labelled recording."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from codegen.ir.graph import Graph
from hartrain.devices.tip.activities import activity_of_cycles, cycle_labels
from hartrain.devices.tip.falls import DROP, USER_FALL
from hartrain.metrics.base import Metrics
from hartrain.metrics.classification import ClassMetrics, class_metrics
from hartrain.metrics.events import event_metrics
from hartrain.runtime.player import Trace

_EVENTS = {"fall": (USER_FALL,), "crutch_fall": (USER_FALL, DROP), "drop": (DROP,)}


def tip_metrics(graph: Graph, classes: Sequence[str], trace: Trace) -> dict[str, Metrics]:
    """`activity` counts cycles. `crutch_fall` scores the first stage, and `fall` both together."""
    all_metrics: dict[str, Metrics] = {}
    if activity := graph.output("activity"):
        all_metrics["activity"] = _cycle_metrics(classes, activity.labels, trace)
    for name, labels in _EVENTS.items():
        if output := graph.output(name):
            all_metrics[name] = event_metrics(trace, output, labels)
    if activity:  # last, since the first two topics head the report
        all_metrics["activity_by_sample"] = replace(
            class_metrics(graph, classes, trace), main_metric="accuracy"
        )
    return all_metrics


def _cycle_metrics(classes: Sequence[str], answers: Sequence[str], trace: Trace) -> ClassMetrics:
    ends = np.flatnonzero(trace.outputs["cycle"])
    starts = np.union1d([-1, *ends], np.flatnonzero(np.diff(trace.outputs["stance"]) > 0) + 1)
    lengths = ends - starts[np.searchsorted(starts, ends) - 1]
    labels = cycle_labels(trace.recording, classes, ends, lengths)
    targets = (labels[:, np.newaxis] == np.arange(len(classes))).astype(np.float32)
    metrics = ClassMetrics.of(classes, answers, targets, activity_of_cycles(trace, ends))
    return replace(metrics, counted="cycles", main_metric="accuracy")
