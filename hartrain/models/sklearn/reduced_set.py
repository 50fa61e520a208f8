"""A support vector machine with few support vectors, which need not be examples."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.cluster import KMeans
from sklearn.utils.class_weight import compute_sample_weight

from hartrain.models.sklearn.affine import Floats
from hartrain.models.sklearn.steps import dense_array

_ITERATIONS = 150
_RIDGE = 0.01  # keeps weights from growing to cancel each other, which 16 bits could not follow


class ReducedSvc(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Starts from the clusters of a fitted SVC's support vectors, then moves and weighs them afresh.

    It minimises the SVM's own objective, with a squared hinge and each class against the rest.
    """

    def __init__(self, svc: Any, size: int, seed: int = 0) -> None:
        self.svc, self.size, self.seed = svc, size, seed

    def fit(self, values: Floats, labels: NDArray[Any]) -> ReducedSvc:
        svc = self.svc
        self.classes_, self.n_features_in_ = svc.classes_, svc.n_features_in_
        self.kernel, self._gamma, self.coef0, self.degree = svc.kernel, svc._gamma, svc.coef0, svc.degree
        distinct = np.unique(dense_array(svc.support_vectors_), axis=0)
        clusters = KMeans(min(self.size, len(distinct)), n_init=1, random_state=self.seed).fit(distinct)
        signs = np.where(labels[:, None] == self.classes_[1 if len(self.classes_) == 2 else 0 :], 1.0, -1.0)
        costs = getattr(svc, "C", 1) * compute_sample_weight(svc.class_weight, labels)[:, None] / 2
        size, outputs = clusters.n_clusters, signs.shape[1]
        start = np.concatenate([clusters.cluster_centers_.ravel(), np.zeros((size + 1) * outputs)])

        def unpack(flat: Floats) -> tuple[Floats, Floats, Floats]:
            centres, weights, offsets = np.split(flat, [size * values.shape[1], len(flat) - outputs])
            return centres.reshape(size, -1), weights.reshape(size, outputs), offsets

        def objective(flat: Floats) -> tuple[float, Floats]:
            centres, weights, offsets = unpack(flat)
            (kernels, slopes), (gram, gram_slopes) = (
                self._kernels(values, centres),
                self._kernels(centres, centres),
            )
            shortfall = np.maximum(1 - signs * (kernels @ weights + offsets), 0)
            pull, smoothed = -2 * costs * signs * shortfall, gram @ weights + _RIDGE * weights
            moves = self._moves(pull @ weights.T * slopes, values, centres)
            moves += self._moves(weights @ weights.T * gram_slopes, centres, centres)
            gradient = np.concatenate(
                [moves.ravel(), (kernels.T @ pull + smoothed).ravel(), pull.sum(axis=0)]
            )
            return float((costs * shortfall**2).sum() + (weights * smoothed).sum() / 2), gradient

        best = minimize(objective, start, jac=True, method="L-BFGS-B", options={"maxiter": _ITERATIONS})
        self.support_vectors_, weights, self.intercept_ = unpack(best.x)
        self.dual_coef_ = weights.T
        return self

    def decision_function(self, values: Floats) -> Floats:
        scores = (
            self._kernels(np.asarray(values), self.support_vectors_)[0] @ self.dual_coef_.T + self.intercept_
        )
        return np.asarray(scores[:, 0] if len(self.classes_) == 2 else scores)

    def predict(self, values: Floats) -> NDArray[Any]:
        scores = self.decision_function(values)
        return np.asarray(
            self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)]
        )

    def _kernels(self, points: Floats, centres: Floats) -> tuple[Floats, Floats]:
        """The kernels, and how fast each grows with the product of its point and its centre."""
        products = points @ centres.T
        if self.kernel == "rbf":
            distances = (points**2).sum(axis=1)[:, None] + (centres**2).sum(axis=1) - 2 * products
            kernels = np.exp(-self._gamma * distances)
            return kernels, 2 * self._gamma * kernels
        base = self._gamma * products + self.coef0
        lower_power = base ** (self.degree - 1)
        return lower_power * base, self.degree * self._gamma * lower_power

    def _moves(self, pulls: Floats, points: Floats, centres: Floats) -> Floats:
        """The gradient for the centres, from that for their products with the points."""
        moves = pulls.T @ points
        return moves - pulls.sum(axis=0)[:, None] * centres if self.kernel == "rbf" else moves
