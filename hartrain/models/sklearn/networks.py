"""Linear classifiers and multi-layer perceptrons, as dense layers."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import issparse
from scipy.special import expit

from codegen.builder import Signal
from codegen.ranges import Range
from hartrain.features.curves import tabulated
from hartrain.models.sklearn.affine import HEADROOM, Floats, Inputs, Linear, word_limit
from hartrain.models.sklearn.decision import Decision

_TANH_REACH, _TANH_GAIN = 5, 2048
_TOLERANCE = 0.002  # of a linear score, as a share of its spread


def dense_array(values: Any) -> Floats:
    return np.asarray(values.toarray() if issparse(values) else values, dtype=np.float64)


def linear_scores(model: Any, inputs: Inputs) -> Signal:
    """Nearly collinear features get weights that cancel each other, and then 16 bits are too few."""
    weights = np.atleast_2d(dense_array(model.coef_))
    scores = inputs.linear().then(weights, model.intercept_)
    spread = (inputs.examples @ weights.T).std(axis=0).max()
    if scores.rounding_error() <= _TOLERANCE * spread or not spread:
        return scores.in_32_bits()
    return inputs.in_64_bits(weights, model.intercept_)


def lower_linear(model: Any, inputs: Inputs) -> Decision:
    return Decision.from_scores(linear_scores(model, inputs))


def lower_network(network: Any, inputs: Inputs) -> Decision:
    """The last activation is left out, as it changes no order: scores are logits."""
    layers = [
        (dense_array(w).T, dense_array(b)) for w, b in zip(network.coefs_, network.intercepts_, strict=True)
    ]
    values, examples = inputs.linear(), inputs.examples
    for number, (weights, biases) in enumerate(layers[:-1], 1):
        values, examples = values.then(weights, biases), examples @ weights.T + biases
        limit, identity = word_limit(len(biases)), np.eye(len(biases))
        if network.activation == "relu":
            examples = examples.clip(min=0)
            gain = limit / (2 * HEADROOM * max(examples.max(), 1e-6))
            values = Linear.of(values.in_counts(gain, Range(0, limit)).named(f"layer_{number}"))
        elif network.activation == "tanh":
            values, examples = Linear.of(_tanh(values, limit)), np.tanh(examples)
        elif network.activation == "logistic":
            halved = Linear.of(_tanh(values.then(identity / 2, 0), limit))
            values, examples = halved.then(identity / 2, 0.5), expit(examples)
    return Decision.from_scores(values.then(*layers[-1]).in_32_bits())


def _tanh(values: Linear, one: int) -> Signal:
    x = values.in_counts(_TANH_GAIN, Range(-_TANH_REACH * _TANH_GAIN, _TANH_REACH * _TANH_GAIN - 1))
    return tabulated(x, np.tanh, 1 / one, tolerance=4e-4)
