"""A candidate, trained on all the data and lowered to the graph."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from codegen.builder import Signal
from codegen.ir.graph import Graph
from codegen.operators.tree_sum import TreeSum
from codegen.ranges import UINT8
from hartrain.features.probability import fixed_point
from hartrain.models.auto.search import Candidate, Search, fitted
from hartrain.models.auto.windows import Windows, span_of, words
from hartrain.models.sklearn import lower_pipeline
from hartrain.models.sklearn.window_features import window_lag


def lower_candidate(candidate: Candidate, windows: Windows, search: Search) -> Graph:
    span, width = span_of(search.new_signals(), candidate.window_s), len(candidate.features)
    features, builder = words(span, candidate.features), span.signals.builder
    rows, shares = np.arange(len(windows.values)), []
    for member in candidate.members:
        model = fitted(member, windows, width, rows, search.settings.max_windows, search.seed)
        decision = lower_pipeline(model, features, windows.values[:, :width], member.kind)
        assert decision.probabilities is not None
        with builder.stage("classifier"):
            shares.append(fixed_point(decision.probabilities(), 8, UINT8.range))
    with builder.stage("smoothing"):
        mean = (sum(shares[1:], shares[0]) >> len(shares) - 1).with_scale(1 / 256)
        label = smoothed(mean.named("probabilities", "of each class"), candidate.hops)
    lag = window_lag(span) + candidate.hops // 2 * span.hop
    builder.output("activity", label.named("activity", "the likeliest class"), labels=search.classes, lag=lag)
    graph = builder.finish()
    nodes = (
        replace(node, op=node.op.model_copy(update={"compact": True}))
        if isinstance(node.op, TreeSum)
        else node
        for node in graph.nodes
    )
    return replace(graph, nodes=tuple(nodes))


def smoothed(probabilities: Signal, hops: int) -> Signal:
    """The class with the most probability over the last `hops` firings."""
    if hops == 1:
        return probabilities.arg_max()
    builder = probabilities.builder
    # A window starts full of its first value, which would give the poorest answer the most weight.
    is_later = (
        builder.constant(1).during(probabilities).previous(initial=0).named("is_later", "than the first hop")
    )
    each = (is_later.select(probabilities[index], 0) for index in range(probabilities.pending.value.vector()))
    return builder.pack([share.window(hops).reduce("sum") for share in each]).arg_max()
