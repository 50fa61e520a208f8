"""Gaussian naive Bayes and Gaussian mixtures: a weighted density for each class or component."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from codegen.builder import Signal
from codegen.errors import InputError
from codegen.ranges import INT16, Range
from hartrain.features.probability import fixed_point, log_sum_exp
from hartrain.models.sklearn.affine import HEADROOM, WORD, Floats, Inputs
from hartrain.models.sklearn.decision import Decision

_DEVIATION_BITS = 8  # below the point, in a distance that is counted in standard deviations
_NEAR = INT16.range  # 128 deviations, whose squares add up in 32 bits
_FAR = Range(-(1 << 26), 1 << 26)
_LEAST_WEIGHT = 1024
_TOLERANCE = 0.01  # deviations


def lower_naive_bayes(model: Any, inputs: Inputs) -> Decision:
    if not (model.var_ > 0).all():
        raise InputError("a feature has no variance within a class; raise var_smoothing above 0")
    precisions = model.var_**-0.5
    distances = _independent(model.theta_, precisions, inputs)
    return Decision.from_logits(_log_densities(distances, model.class_prior_, precisions))


def lower_mixture(mixture: Any, inputs: Inputs) -> Decision:
    """The label is the likeliest component, and the score the log of the whole density."""
    means, roots = mixture.means_, mixture.precisions_cholesky_
    if mixture.covariance_type in ("diag", "spherical"):
        precisions = np.broadcast_to(roots.reshape(len(means), -1), means.shape)
        distances = _independent(means, precisions, inputs)
    else:
        roots = np.broadcast_to(roots, (*means.shape, means.shape[1]))
        precisions = roots.diagonal(axis1=1, axis2=2)
        distances = [_correlated(mean, root, inputs) for mean, root in zip(means, roots, strict=True)]
    densities = _log_densities(distances, mixture.weights_, precisions)
    if len(means) == 1:
        only = densities.builder.constant(0).during(densities)
        return Decision(only, densities, None, lambda: only.builder.pack([only + 1]), normality=densities[0])
    return replace(Decision.from_logits(densities), normality=log_sum_exp(densities))


def _independent(means: Floats, precisions: Floats, inputs: Inputs) -> list[Signal]:
    """For each class, how many deviations each value is from its mean."""
    words, steps, centres = inputs.words()
    # A feature that hardly varies within a class puts other rows thousands of deviations away.
    nearest = np.min(
        [np.abs((inputs.examples - m) * p).max(axis=1) for m, p in zip(means, precisions, strict=True)], 0
    )
    widest = np.ptp(inputs.examples, axis=0) * precisions
    is_far = HEADROOM * nearest.max() > 64 or (widest > 64).all(axis=0).any() or widest.max() > 2048
    room, distances = _FAR if is_far else _NEAR, []
    for mean, precision in zip(means, precisions, strict=True):
        weights = np.minimum(steps * precision * (1 << _DEVIATION_BITS), room.high)
        # Weights stay within 16 bits, unless the least of them would then be too coarse.
        bits = max(
            math.floor(math.log2(WORD / weights.max())), math.ceil(math.log2(_LEAST_WEIGHT / weights.min()))
        )
        bits = min(max(bits, 0), 18)
        offsets = words - _constant(words, (mean - centres) / steps)
        scaled = (offsets * _constant(words, weights * 2.0**bits)).rounded_shift(bits)
        distances.append(scaled.clamp(room.low, room.high))
    return distances


def _correlated(mean: Floats, root: Floats, inputs: Inputs) -> Signal:
    whitened = inputs.linear().then(root.T, -mean @ root)
    if whitened.rounding_error() <= _TOLERANCE:
        return whitened.in_counts(1 << _DEVIATION_BITS, Range(-WORD, WORD))
    return fixed_point(inputs.in_64_bits(root.T, -mean @ root), _DEVIATION_BITS, _NEAR)


def _log_densities(distances: Sequence[Signal], priors: Floats, precisions: Floats) -> Signal:
    dimensions = precisions.shape[1]
    peaks = np.log(priors.clip(min=1e-300)) + np.log(precisions / math.sqrt(2 * math.pi)).sum(axis=1)
    bits = min(dimensions.bit_length() + 1, 12)
    scale = 2.0 ** (bits - 2 * _DEVIATION_BITS - 1)
    densities: list[Signal] = [
        round(peak / scale) - ((each * each) >> bits).reduce("sum")
        for each, peak in zip(distances, peaks, strict=True)
    ]
    return densities[0].builder.pack(densities).with_scale(scale, "")


def _constant(like: Signal, values: Floats) -> Signal:
    return like.builder.constant(np.rint(values).astype(np.int64).tolist())
