"""Linear models and multi-layer perceptrons, as dense layers."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit
from scipy.special import softmax as float_softmax

from codegen.builder import Signal
from codegen.ranges import Range
from hartrain.features.curves import tabulated
from hartrain.features.probability import fixed_point, log_sigmoid, normalised, softmax
from hartrain.models.sklearn.affine import HEADROOM, Inputs, Linear, word_limit
from hartrain.models.sklearn.decision import Decision, against_zero
from hartrain.models.sklearn.steps import as_fitted, dense_array

_TANH_REACH, _TANH_GAIN = 5, 2048
_TOLERANCE = 0.002  # of a linear score, as a share of its spread
_LOGIT_TOLERANCE = 0.005


def linear_scores(model: Any, inputs: Inputs, at_most: float = np.inf) -> Signal:
    """`at_most` bounds their error, besides the share of their spread that is always allowed."""
    weights = np.atleast_2d(dense_array(model.coef_))
    tolerance = _TOLERANCE * (inputs.examples @ weights.T).std(axis=0).max()
    return inputs.weighted(weights, np.zeros(len(weights)) + model.intercept_, min(tolerance, at_most))


def lower_linear(model: Any, inputs: Inputs) -> Decision:
    scores = linear_scores(model, inputs)
    if not hasattr(model, "predict_proba"):
        return Decision.from_scores(scores)
    precise = partial(linear_scores, model, inputs, _LOGIT_TOLERANCE)
    if getattr(model, "loss", "") == "modified_huber":
        return replace(Decision.from_scores(scores), probabilities=lambda: _huber(precise()))
    if scores.length == 1:
        return replace(
            Decision.from_logits(scores), probabilities=lambda: softmax(against_zero(precise()[0]))
        )
    # Whether the classes were fitted together or each against the rest shows in the model's answers.
    rows = as_fitted(model, inputs.examples[:100])
    if np.allclose(
        float_softmax(model.decision_function(rows), axis=1), model.predict_proba(rows), atol=1e-4
    ):
        return replace(Decision.from_logits(scores), probabilities=lambda: softmax(precise()))
    return replace(Decision.from_scores(scores), probabilities=lambda: softmax(log_sigmoid(precise())))


def _huber(scores: Signal) -> Signal:
    one = 1 << 14
    shares = fixed_point(scores, 14, Range(-one, one)) + one
    return normalised(scores.builder.pack([2 * one - shares[0], shares[0]]) if scores.length == 1 else shares)


def lower_network(network: Any, inputs: Inputs) -> Decision:
    return Decision.from_logits(last_layer(network, inputs))


def last_layer(network: Any, inputs: Inputs) -> Signal:
    """Before its activation: a classifier's logits, or a regressor's values."""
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
    weights, biases = layers[-1]
    if network.out_activation_ != "identity":
        return values.then(weights, biases).in_32_bits()
    # A target far from zero would leave the weights few of the 32 bits.
    sums = values.then(weights, biases - biases.mean()).in_32_bits()
    return sums + sums.counts(biases.mean())


def _tanh(values: Linear, one: int) -> Signal:
    x = values.in_counts(_TANH_GAIN, Range(-_TANH_REACH * _TANH_GAIN, _TANH_REACH * _TANH_GAIN - 1))
    return tabulated(x, np.tanh, 1 / one, tolerance=4e-4)
