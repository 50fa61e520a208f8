"""Estimators around other estimators. Each takes `lower`, which lowers any pipeline inside it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.special import logit

from codegen.builder import Signal
from codegen.errors import InputError
from codegen.ranges import Range
from hartrain.features.probability import CERTAIN, fixed_point, log, log_sigmoid, normalised, softmax
from hartrain.models.sklearn.affine import Inputs
from hartrain.models.sklearn.decision import Decision, against_zero
from hartrain.models.sklearn.networks import linear_scores
from hartrain.models.sklearn.steps import dense_array, innermost, members

Lower = Callable[[Any, Inputs], Any]

_POSITION_BITS = 20  # across the scores that an isotonic calibration knows
_LOG_OF_NOTHING = math.log(1e-12)  # as scikit-learn takes it


def lower_calibrated(model: Any, inputs: Inputs, lower: Lower) -> Decision:
    first, *others = (
        _calibrated(each, lower(each.estimator, inputs)) for each in model.calibrated_classifiers_
    )
    mean = sum(others, first).with_scale(first.scale / (1 + len(others)))
    return replace(Decision.from_scores(mean), probabilities=lambda: mean)


def lower_threshold(model: Any, inputs: Inputs, lower: Lower) -> Decision:
    """The positive class wins from the threshold up. Probabilities are the classifier's own."""
    [classifier] = members(model)
    decision = lower(classifier, inputs)
    is_tuned = hasattr(model, "best_threshold_")
    positive = model._curve_scorer._get_pos_label() if is_tuned else model.pos_label
    index = 1 if positive is None else model.classes_.tolist().index(positive)
    by_chance = model.response_method != "decision_function" and hasattr(classifier, "predict_proba")
    threshold = model.best_threshold_ if is_tuned else model.threshold
    threshold = 0.5 * by_chance if threshold == "auto" else threshold
    if by_chance and not (_has_log_odds(decision) and 0 < threshold < 1):
        score = decision.probabilities()[index]
    else:
        score = decision.margin if index else -decision.margin
        threshold = logit(threshold) if by_chance else threshold
    least = math.ceil(np.clip(threshold / score.scale - 1e-6, score.range.low, score.range.high + 1))
    margin = score - (least - 1) if index else least - score
    return replace(Decision.from_margin(margin), probabilities=decision.probabilities)


def lower_one_vs_rest(model: Any, inputs: Inputs, lower: Lower) -> Decision:
    parts = [lower(each, inputs) for each in model.estimators_]
    if len(parts) == 1:
        only: Decision = parts[0]
        return only
    if all(getattr(each, "coef_", None) is not None for each in model.estimators_):
        weights = np.vstack([dense_array(each.coef_) for each in model.estimators_])
        offsets = np.concatenate([np.ravel(each.intercept_) for each in model.estimators_])
        scores = linear_scores(SimpleNamespace(coef_=weights, intercept_=offsets), inputs, 0.005)
    elif hasattr(model, "decision_function") or _has_log_odds(parts[0]):
        scores = _packed([part.margin for part in parts], 12)
    else:
        scores = _packed([part.probabilities()[1] for part in parts], 15)

    def probabilities() -> Signal:
        if _has_log_odds(parts[0]):
            return softmax(log_sigmoid(scores))
        return normalised(_packed([part.probabilities()[1] for part in parts], 15))

    return replace(Decision.from_scores(scores), probabilities=parts[0].probabilities and probabilities)


def lower_transformed_target(model: Any, inputs: Inputs, lower: Lower) -> Signal:
    values: Signal = lower(model.regressor_, inputs)
    probes = np.repeat([[0.0], [1.0], [-1.0], [3.0]], values.pending.value.vector(), axis=1)
    start, *others = dense_array(model.transformer_.inverse_transform(probes))
    slope = float((others[0] - start)[0])
    if not (slope > 0 and np.allclose(np.array(others) - start, slope * probes[1:], rtol=1e-4)):
        raise InputError("its transformer must only shift the target and scale it, every column alike")
    scale = values.scale * slope
    return values.with_scale(scale) + values.builder.constant([round(each / scale) for each in start])


def _has_log_odds(decision: Decision) -> bool:
    return decision.has_logits and decision.margin is not None


def _packed(values: Sequence[Signal], bits: int) -> Signal:
    return values[0].builder.pack([fixed_point(x, bits) for x in values]).with_scale(2.0**-bits)


def _calibrated(member: Any, decision: Any) -> Signal:
    """The probabilities of one fitted pair of a classifier and its calibrators."""
    classes = len(member.classes)
    if len(innermost(member.estimator).classes_) not in (2, classes):
        raise InputError("a fold of its calibration lacks a class; use fewer folds")
    has_scores = hasattr(member.estimator, "decision_function")
    if has_scores:
        responses = decision.confidences() if decision.confidences else decision.scores
    else:
        responses = decision.probabilities()
    if member.method == "temperature":
        if has_scores and classes == 2:
            responses = against_zero(decision.margin.with_scale(2 * decision.margin.scale))
        elif decision.has_logits and not has_scores:
            responses = decision.scores - decision.scores.reduce("max")
            responses = responses.clamp(low=responses.counts(_LOG_OF_NOTHING))
        elif not has_scores:
            responses = responses.select(log(responses), log(responses).counts(_LOG_OF_NOTHING))
        return softmax(responses.with_scale(responses.scale * float(member.calibrators[0].beta_)))
    each = [responses[index] for index in range(classes)]
    each = each if classes > 2 else [decision.margin if has_scores else each[1]]
    pairs = list(zip(each, member.calibrators, strict=True))
    if member.method == "sigmoid":
        sloped = [(fixed_point(x.with_scale(-x.scale * (c.a_ or 1e-12)), 10), c.b_) for x, c in pairs]
        logits = [x - x.counts(offset) for x, offset in sloped]
        return softmax(log_sigmoid(_packed(logits, 10)) if classes > 2 else against_zero(logits[0]))
    chances = [_isotonic(x, calibrator) for x, calibrator in pairs]
    if classes > 2:
        return normalised(each[0].builder.pack(chances))
    return chances[0].builder.pack([CERTAIN - chances[0], chances[0]]).with_scale(1 / CERTAIN)


def _isotonic(score: Signal, calibrator: Any) -> Signal:
    """In counts of 2^-15: the least value, and as much of each rise as the score has climbed."""
    knots, values = calibrator.X_thresholds_.astype(float), calibrator.y_thresholds_.astype(float) * CERTAIN
    rising, constant = np.flatnonzero(np.diff(values) > 0), score.builder.constant
    if not len(rising):
        return constant(round(values[0])).during(score)
    width = knots[-1] - knots[0]
    moved = (score - score.counts(knots[0])).with_scale(score.scale / width)
    position = fixed_point(moved, _POSITION_BITS, Range(-1, 1 << _POSITION_BITS))
    places = np.rint((knots - knots[0]) / width * (1 << _POSITION_BITS)).astype(int)
    runs = np.diff(places)[rising].clip(min=1)
    slopes = np.rint(np.diff(values)[rising] / runs * (1 << 16)).astype(np.int64)
    climbed = (position - constant(places[rising].tolist())).clamp(low=0).minimum(constant(runs.tolist()))
    total = (climbed * constant(slopes.tolist())).reduce("sum") >> 16
    return (total + round(float(values[0]))).clamp(0, CERTAIN).with_scale(1)
