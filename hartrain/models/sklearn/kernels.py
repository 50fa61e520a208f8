"""Support vector machines and nearest neighbours: estimators that keep examples."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit
from sklearn.linear_model import Ridge
from sklearn.metrics.pairwise import rbf_kernel

from codegen.builder import Signal
from codegen.errors import InputError
from codegen.operators.base import Array
from codegen.operators.kernel_machine import (
    POLYNOMIAL_BITS,
    RBF_ONE,
    RBF_TERM_SHIFT,
    Group,
    PolynomialMachine,
    RbfMachine,
)
from codegen.operators.neighbours import Neighbours
from codegen.operators.pair_coupling import RESULT_BITS, PairCoupling
from codegen.ranges import INT32, Range
from hartrain.features.curves import tabulated
from hartrain.features.probability import CERTAIN, fixed_point, normalised, softmax
from hartrain.models.sklearn.affine import HEADROOM, WORD, Floats, Inputs, whole
from hartrain.models.sklearn.decision import Decision, against_zero
from hartrain.models.sklearn.networks import linear_scores
from hartrain.models.sklearn.steps import as_fitted, dense_array

# The error that a decision may have, where the support vectors lie at 1 and -1.
_TOLERANCE = 0.003
# Table sizes and distance scales, cheapest first. A step of 16 bits spares an AVR a slow shift.
_PRECISIONS = ((3, 16), (4, 16), (4, 22), (5, 22), (6, 22))


@dataclass(frozen=True, eq=False)
class _Machine:
    """A kernel machine in real numbers, laid out as the operators are."""

    support: Floats
    weights: Floats
    groups: list[Group]
    offsets: Floats

    def parameters(self, support: Floats, weight_gain: float, decision_gain: float) -> dict[str, Any]:
        return {
            "support": whole(support),
            "weights": whole(self.weights * weight_gain),
            "groups": self.groups,
            "offsets": whole(self.offsets * decision_gain),
        }

    def terms(self, decision: int) -> tuple[Array, Array]:
        """The rows and the columns of the weights that add up to a decision."""
        targets = np.repeat(
            [group.decisions for group in self.groups], [group.rows for group in self.groups], axis=0
        )
        rows, columns = np.nonzero(targets == decision)
        return rows, columns

    def largest_decision(self) -> float:
        sums = [
            np.abs(self.weights[self.terms(k)]).sum() + abs(offset) for k, offset in enumerate(self.offsets)
        ]
        return float(max(sums))

    def moved_to(self, support: Floats, gamma: float, probes: Floats) -> _Machine:
        """With rounded support vectors, and weights that make up for it: a large C magnifies rounding."""
        exact, moved = (rbf_kernel(probes, points, gamma) for points in (self.support, support))
        weights = self.weights.copy()
        for decision in range(len(self.offsets)):
            rows, columns = self.terms(decision)
            lost = (exact[:, rows] - moved[:, rows]) @ weights[rows, columns]
            weights[rows, columns] += Ridge(0.01, fit_intercept=False).fit(moved[:, rows], lost).coef_
        return replace(self, support=support, weights=weights)


def lower_svc(svc: Any, inputs: Inputs) -> Decision:
    classes = len(svc.classes_)
    pairs = list(itertools.combinations(range(classes), 2))
    groups = [
        Group(rows=int(count), decisions=tuple(index for index, pair in enumerate(pairs) if label in pair))
        for label, count in enumerate(svc.n_support_)
        if count
    ]
    if svc.kernel == "linear":
        decisions = linear_scores(svc, inputs)
    else:
        decisions = _decisions(svc, groups if classes > 2 else _one_group(svc), inputs)
    decision = Decision.from_pairs(decisions, classes)
    if classes > 2 and decision.scores is not None:
        decision = replace(decision, confidences=partial(_confidences, decisions, decision.scores, pairs))
    has_sigmoids = np.size(getattr(svc, "_probA", ()))
    return replace(decision, probabilities=partial(_coupled, svc, decisions) if has_sigmoids else None)


def lower_svr(svr: Any, inputs: Inputs) -> Signal:
    if svr.kernel == "linear":
        return linear_scores(svr, inputs)
    values = _decisions(svr, _one_group(svr), inputs, _spread(svr.predict, svr, inputs) / 2, offset=False)
    return values + values.counts(svr.intercept_[0])


def lower_one_class_svm(svm: Any, inputs: Inputs) -> Decision:
    if svm.kernel == "linear":
        margin = linear_scores(svm, inputs)[0]
    else:
        margin = _decisions(svm, _one_group(svm), inputs, _spread(svm.decision_function, svm, inputs) / 4)[0]
    return replace(Decision.from_margin(margin), normality=margin + margin.counts(svm.offset_[0]))


def lower_one_against_rest(svc: Any, inputs: Inputs) -> Decision:
    return Decision.from_scores(_decisions(svc, _one_group(svc), inputs))


def lower_neighbours(model: Any, inputs: Inputs) -> Decision:
    examples = _within(dense_array(model._fit_X), inputs, HEADROOM * np.ptp(inputs.examples, axis=0).max())
    grid = _Grid(examples, margin=np.ptp(examples, axis=0).max() * (HEADROOM - 1) / 2)
    op = Neighbours.model_validate(
        {
            "examples": whole(grid.place(examples, grid.greatest_gain)),
            "labels": model._y.tolist(),
            "classes": len(model.classes_),
            "count": model.n_neighbors,
            "by_distance": model.weights == "distance",
        }
    )
    point = grid.point(inputs, grid.greatest_gain)
    votes = point.builder.apply(op, point)
    return replace(Decision.from_scores(votes), probabilities=partial(normalised, votes))


def _one_group(svm: Any) -> list[Group]:
    columns, rows = svm.dual_coef_.shape
    if not rows:
        raise InputError("it has no support vector, so its answer never changes; lower its epsilon")
    return [Group(rows=rows, decisions=tuple(range(columns)))]


def _spread(method: Any, svm: Any, inputs: Inputs) -> float:
    return float(method(as_fitted(svm, inputs.examples[:: 1 + len(inputs.examples) // 500])).std()) or 1.0


def _within(points: Floats, inputs: Inputs, margin: float) -> Floats:
    """An outlier among the stored points would stretch the grid, and cost every feature its precision."""
    return points.clip(inputs.examples.min(axis=0) - margin, inputs.examples.max(axis=0) + margin)


def _confidences(decisions: Signal, votes: Signal, pairs: list[tuple[int, int]]) -> Signal:
    """A class's votes, and up to a third of a vote for the sum of its decisions."""
    one, decisions = 1 << 10, fixed_point(decisions, 10, Range(-(1 << 17), 1 << 17))
    totals = []
    for label in range(votes.pending.value.vector()):
        first, *others = (
            decisions[index] if label == pair[0] else -decisions[index]
            for index, pair in enumerate(pairs)
            if label in pair
        )
        totals.append(sum(others, first))
    total = votes.builder.pack(totals)
    return ((total * one).divided_by(abs(total) + one) + votes * (3 * one)).with_scale(1 / (3 * one))


def _coupled(svc: Any, decisions: Signal) -> Signal:
    """Platt's sigmoid of each pair's decision, coupled into one probability a class."""
    classes, logits = len(svc.classes_), []
    for index, (slope, offset) in enumerate(zip(svc._probA, svc._probB, strict=True)):
        logit = fixed_point(decisions[index].with_scale(-decisions.scale * (slope or 1e-12)), 10)
        # With two classes, scikit-learn turns the decision round.
        logits.append(logit + logit.counts(offset if classes == 2 else -offset))
    if classes == 2:
        return softmax(against_zero(logits[0]))
    bounded = decisions.builder.pack([logit.clamp(-12 << 10, (12 << 10) - 1) for logit in logits])
    chances = tabulated(bounded.with_scale(logits[0].scale), expit, 1 / CERTAIN, 3e-4).clamp(1, CERTAIN - 1)
    return decisions.builder.apply(PairCoupling(classes=classes), chances, scale=2.0**-RESULT_BITS)


class _Grid:
    """Coordinates from zero up that hold some points and a margin, with every squared distance in 32 bits."""

    def __init__(self, points: Floats, margin: float) -> None:
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        self._half = 1.04 * (np.abs(points - centre).max() + margin) or 1.0
        self._origin = centre - self._half
        farthest = np.linalg.norm(self._half + np.abs(points - centre), axis=1).max()
        self.greatest_gain = float(min(WORD / (2 * self._half), (65535 - 2 * len(centre) ** 0.5) / farthest))

    def place(self, points: Floats, gain: float) -> Floats:
        return np.asarray((points - self._origin) * gain)

    def snap(self, points: Floats, gain: float) -> Floats:
        return np.asarray(np.rint(self.place(points, gain)) / gain + self._origin)

    def point(self, inputs: Inputs, gain: float) -> Signal:
        limits = Range(0, max(1, math.floor(2 * self._half * gain)))
        return inputs.on_grid(gain, self._origin, limits).named("point", "the features, scaled")


def _decisions(svm: Any, groups: list[Group], inputs: Inputs, unit: float = 1, offset: bool = True) -> Signal:
    """`unit` is what a classifier's margin of 1 is to this machine, which sets the precision."""
    support, weights = dense_array(svm.support_vectors_), dense_array(svm.dual_coef_).T
    machine = _Machine(support, weights / unit, groups, dense_array(svm.intercept_) * offset / unit)
    if not svm._gamma > 0 or (svm.kernel == "poly" and not svm.degree):
        raise InputError("with gamma or degree at 0 its kernel is constant, and it ignores its input")
    if svm.kernel == "rbf":
        decisions = _rbf(machine, float(svm._gamma), inputs)
    else:
        decisions = _polynomial(machine, float(svm._gamma), float(svm.coef0), int(svm.degree), inputs)
    return decisions.with_scale(decisions.scale * unit)


def _rbf(machine: _Machine, gamma: float, inputs: Inputs) -> Signal:
    # Beyond the kernel's reach every kernel is zero, so clamping there changes nothing.
    reach = math.sqrt(math.log(2 * RBF_ONE) / gamma)
    nearby = _within(machine.support, inputs, reach + np.ptp(inputs.examples, axis=0).max() / 2)
    machine = replace(machine, support=nearby)
    extent = np.ptp(np.vstack([machine.support, inputs.examples]), axis=0).max()
    grid = _Grid(machine.support, margin=min(reach, HEADROOM * extent))
    probes = inputs.examples[:: 1 + len(inputs.examples) // 2000]
    kernels = rbf_kernel(probes, machine.support, gamma)
    sensitivity = math.sqrt((kernels**2 @ (machine.weights**2).max(axis=1)).mean())
    for decay_bits, most_bits in _PRECISIONS:
        step = -math.log1p(-(2.0**-decay_bits))
        step_bits = min(max(math.floor(math.log2(grid.greatest_gain**2 * step / gamma)), 1), most_bits)
        gain = min(math.sqrt(2**step_bits * gamma / step), grid.greatest_gain)
        # A decision's error: from the table's straight lines, and from rounded coordinates.
        from_table, from_grid = sensitivity * step**2 / 27, sensitivity * 0.7 * math.sqrt(gamma) / gain
        is_finest_grid = step_bits < most_bits
        if from_table <= _TOLERANCE and (from_grid <= _TOLERANCE or is_finest_grid):
            break
    if from_grid > 4 * _TOLERANCE:
        machine = machine.moved_to(grid.snap(machine.support, gain), gamma, probes)
    one = RBF_ONE * (1 + step**2 / 12) / (1 << RBF_TERM_SHIFT)  # a straight line lies above the curve
    room = 0.99 * INT32.range.high - one * len(machine.support) / 2
    weight_gain = _weight_gain(machine.weights, room / (one * max(machine.largest_decision(), 1e-12)))
    parameters = machine.parameters(grid.place(machine.support, gain), weight_gain, weight_gain * one)
    op = RbfMachine.model_validate(parameters | {"step_bits": step_bits, "decay_bits": decay_bits})
    point = grid.point(inputs, gain)
    return point.builder.apply(op, point, scale=1 / (weight_gain * one))


def _polynomial(machine: _Machine, gamma: float, constant: float, degree: int, inputs: Inputs) -> Signal:
    support = machine.support
    reach = HEADROOM * max(np.abs(support).max(), np.abs(inputs.examples).max(), 1e-12)
    widest = np.abs(support).sum(axis=1).max() * reach + abs(constant) / gamma
    gain = min(WORD / reach, math.sqrt(0.9 * INT32.range.high / widest))
    per_unit = gain**2 / gamma
    # No example's product with a support vector exceeds the product of their lengths.
    lengths = [np.linalg.norm(points, axis=1).max() for points in (support, inputs.examples)]
    largest_base = (gamma * lengths[0] * max(lengths) + abs(constant)) * per_unit
    base_bits = min(max(math.ceil(math.log2(max(largest_base, 2))), 1), POLYNOMIAL_BITS)
    # Rows further out get as much room as the powers' precision can spare.
    least_one = np.abs(machine.weights).sum() / _TOLERANCE
    spare = math.log2(per_unit) + (POLYNOMIAL_BITS - math.log2(max(least_one, 1))) / degree
    base_bits = max(
        base_bits, min(math.floor(spare), math.ceil(math.log2(widest * gain**2)), POLYNOMIAL_BITS)
    )
    one = 2.0**POLYNOMIAL_BITS * (per_unit / 2**base_bits) ** degree
    weight_gain = _weight_gain(machine.weights, 2.0**61 / (one * max(np.abs(machine.offsets).max(), 1e-12)))
    parameters = machine.parameters(support * gain, weight_gain, weight_gain * one)
    op = PolynomialMachine.model_validate(
        parameters | {"degree": degree, "constant": round(constant * per_unit), "base_bits": base_bits}
    )
    limit = math.floor(reach * gain)
    point = inputs.on_grid(gain, np.zeros(support.shape[1]), Range(-limit, limit))
    point = point.named("point", "the features, scaled")
    return point.builder.apply(op, point, scale=1 / (weight_gain * one))


def _weight_gain(weights: Floats, at_most: float) -> float:
    """Many weights sit at the bound C, where their rounding errors would add up: that one is kept exact."""
    largest = max(float(np.abs(weights).max()), 1e-12)
    return max(math.floor(min(WORD, at_most * largest)), min(1.0, at_most * largest)) / largest
