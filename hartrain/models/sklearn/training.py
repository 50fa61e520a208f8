"""Balance, rank, sweep, tune and compress: from labelled features to a classifier that can be lowered."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import average_precision_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from codegen.builder import Builder, Signal
from codegen.errors import InputError
from codegen.operators.base import Array
from codegen.ranges import Range
from hartrain._support.progress import task, track
from hartrain.features.table import FeatureTable
from hartrain.models.sklearn.affine import Floats
from hartrain.models.sklearn.compression import Budget, compress_to_budget, size_of, with_majority_leaves
from hartrain.models.sklearn.decision import Decision
from hartrain.models.sklearn.lowering import integer_labels, lower_pipeline
from hartrain.models.sklearn.settings import ClassifierSettings
from hartrain.selection.ranking import (
    Fold,
    best_first,
    collinear_last,
    forest_importances,
    relieff_weights,
    subject_folds,
    sweep,
)

_FEWEST_WINDOWS = 3
_CHECKED_WINDOWS = 5000


@dataclass(frozen=True, eq=False)
class Classifier:
    features: tuple[str, ...]
    classes: tuple[str, ...]
    pipeline: Pipeline  # takes physical units, and gives indices into `classes`
    examples: Floats
    findings: dict[str, Any]

    def lower(self, features: Sequence[Signal], name: str = "activity") -> Decision:
        """`features` are the signals of `self.features`, in that order."""
        return lower_pipeline(self.pipeline, features, self.examples, name)

    def details(self) -> dict[str, Any]:
        return {"features": list(self.features)} | self.findings


def fit_classifier(
    table: FeatureTable,
    labels: Array,
    classes: Sequence[str],
    settings: ClassifierSettings,
    seed: int,
    jobs: int = 1,
) -> Classifier:
    """`labels` has an index into `classes` for each row, or -1 to leave the row out."""
    rows = _balanced_rows(labels, classes, settings, seed)
    values, labels = table.physical[rows], labels[rows]
    folds = subject_folds(labels, table.subjects[rows], settings.folds)
    # One thread for linear algebra, whose sums would otherwise depend on the machine.
    with threadpool_limits(1), warnings.catch_warnings(), task("Training the classifier"):
        warnings.simplefilter("ignore", ConvergenceWarning)
        search = _Search(values, labels, folds, settings, seed, jobs)
        columns, findings = search.choose_features(table.names)
        grid = settings.grid()
        scores = [search.score(columns, hyperparameters) for hyperparameters in track(grid, "Tuning")]
        hyperparameters = grid[int(np.argmax(scores))]
        full = search.fit(np.arange(len(rows)), columns, hyperparameters, Budget())
        pipeline = search.compress(full, np.arange(len(rows)), columns, settings.budget)
        findings |= {
            "kind": settings.kind,
            "windows": len(rows),
            "tuned": hyperparameters,
            "folds": len(folds),
        }
        findings |= {
            "parts": size_of(full[-1])[1],
            "full": {"size": size_of(full[-1])[0], "score": max(scores)},
        }
        findings["metric"] = "average precision" if search.has_margins else "mean sensitivity of the classes"
        if pipeline[-1] is not full[-1]:
            score = search.score(columns, hyperparameters, settings.budget)
            findings["compressed"] = {"size": size_of(pipeline[-1])[0], "score": score}
        chosen = table.columns([table.names[column] for column in columns])
        examples = chosen.physical
        findings["full"]["agreement"] = _agreement(full, chosen)
        if "compressed" in findings:
            findings["compressed"]["agreement"] = _agreement(pipeline, chosen)
    return Classifier(chosen.names, tuple(classes), pipeline, examples, findings)


@dataclass(frozen=True, eq=False)
class _Search:
    values: Floats
    labels: Array
    folds: list[Fold]
    settings: ClassifierSettings
    seed: int
    jobs: int

    def choose_features(self, names: Sequence[str]) -> tuple[list[int], dict[str, Any]]:
        if self.settings.ranking == "none":
            return list(range(len(names))), {}
        weigh = forest_importances if self.settings.ranking == "forest" else relieff_weights
        weights = weigh(self.values, self.labels, self.seed)
        order = collinear_last(best_first(weights), self.values)[: self.settings.max_features]
        grid = self.settings.grid()
        middle = grid[len(grid) // 2]
        # Beyond a dozen, one feature more or less changes little.
        counts = [n for n in range(1, len(order) + 1) if n <= 12 or n % 4 == 0 or n == len(order)]
        swept = sweep(order, lambda columns: self.score(columns, middle), counts, self.settings.tolerance)
        ranking = [
            {"feature": names[column], "weight": float(weights[column]), "score": swept.scores.get(count)}
            for count, column in enumerate(order, 1)
        ]
        return swept.columns, {
            "candidates": len(names),
            "ranked_by": self.settings.ranking,
            "ranking": ranking,
        }

    def fit(
        self, rows: Array, columns: list[int], hyperparameters: dict[str, float], budget: Budget
    ) -> Pipeline:
        values, classes = self.values[rows][:, columns], int(self.labels.max()) + 1
        estimator = self.settings.estimator(hyperparameters, values.shape, classes, self.seed)
        pipeline = make_pipeline(StandardScaler(), estimator).fit(values, self.labels[rows])
        return self.compress(
            make_pipeline(pipeline[0], with_majority_leaves(pipeline[-1])), rows, columns, budget
        )

    def compress(self, pipeline: Pipeline, rows: Array, columns: list[int], budget: Budget) -> Pipeline:
        scaled = pipeline[0].transform(self.values[rows][:, columns])
        return make_pipeline(
            pipeline[0], compress_to_budget(pipeline[-1], scaled, self.labels[rows], budget, self.seed)
        )

    def score(
        self, columns: list[int], hyperparameters: dict[str, float], budget: Budget | None = None
    ) -> float:
        """Each row is judged by a model that did not see its fold."""

        def answers(train: Array, test: Array) -> Floats:
            pipeline = self.fit(train, columns, hyperparameters, budget or Budget())
            answer = pipeline.decision_function if self.has_margins else pipeline.predict
            return np.asarray(answer(self.values[test][:, columns]))

        said = np.concatenate(Parallel(self.jobs, prefer="threads")(delayed(answers)(*f) for f in self.folds))
        true = self.labels[np.concatenate([test for _, test in self.folds])]
        if self.has_margins:
            return float(average_precision_score(true, said))
        return float(np.mean([np.mean(said[true == label] == label) for label in np.unique(true)]))

    @property
    def has_margins(self) -> bool:
        """Average precision over margins is steadier than a count of errors, and heeds false alarms more."""
        return self.labels.max() == 1 and self.settings.kind in ("svm", "linear-svm", "logistic", "lda")


def _balanced_rows(labels: Array, classes: Sequence[str], settings: ClassifierSettings, seed: int) -> Array:
    """The larger classes are thinned at random. What imbalance is left, class weights take up."""
    members = [np.flatnonzero(labels == label) for label in range(len(classes))]
    for name, rows in zip(classes, members, strict=True):
        if len(rows) < _FEWEST_WINDOWS:
            raise InputError(
                f"only {len(rows)} windows are labelled {name!r}: training needs {_FEWEST_WINDOWS} or more"
            )
    most = max(settings.max_windows // len(classes), _FEWEST_WINDOWS)
    if not settings.weighs_classes:
        most = min(most, max(2 * min(map(len, members)), 100))
    random = np.random.default_rng(seed)
    return np.sort(np.concatenate([random.permutation(rows)[:most] for rows in members]))


def _agreement(pipeline: Pipeline, table: FeatureTable) -> float:
    """How often the integer classifier gives the float one's label."""
    builder, rows = Builder(1), slice(None, None, 1 + len(table) // _CHECKED_WINDOWS)
    features = [
        builder.input(name, Range(int(column.min()), int(column.max()) + 1), float(scale))
        for name, column, scale in zip(table.names, table.values.T, table.scales, strict=True)
    ]
    answers = integer_labels(pipeline, features, table.physical, table.values[rows])
    return float(np.mean(answers == pipeline.predict(table.physical[rows])))
