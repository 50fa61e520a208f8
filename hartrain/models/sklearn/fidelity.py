"""Choosing a conversion's scales, and measuring what it loses on rows that did not set them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import is_classifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC, NuSVC, OneClassSVM

from codegen.operators.base import Array
from hartrain.models.sklearn.affine import HEADROOM, Floats
from hartrain.models.sklearn.conversion import Answers, Compiled, Conversion, as_table
from hartrain.models.sklearn.examples import FEWEST_ROWS, Examples, reach, without_outliers
from hartrain.models.sklearn.steps import float_answers, innermost, steps_of, transformed
from hartrain.models.sklearn.trees import trees_of
from hartrain.runtime.rows import RowModel

EXPECTED_AGREEMENT = 0.995
_LOSS_WORTH_16_BITS = 0.001
_ENOUGH_AT_THE_LIMITS = 0.98
_MOST_CHECKED_ROWS = 20_000
_FOLDS = 4
_BLENDS = 1000


@dataclass(frozen=True, eq=False)
class Scales:
    robust: bool  # outliers do not set them
    wide: bool

    def rows(self, given: Floats, examples: Examples) -> Floats:
        return np.vstack([without_outliers(given) if self.robust else given, examples.made_up(seed=0)])


@dataclass(frozen=True, eq=False)
class Fidelity:
    conversion: Conversion
    examples: Examples
    refit: Callable[[Array], Any]  # the pipeline to compile, given the rows that a budget may refit it to

    @cached_property
    def pipeline(self) -> Any:
        return self.refit(np.arange(len(self.examples.given)))

    @cached_property
    def checked(self) -> Floats:
        given = self.examples.given
        thinned = given[:: 1 + len(given) // _MOST_CHECKED_ROWS]
        return self._decided(np.vstack([thinned, self.examples.made_up(seed=1), self._blends()]))

    @cached_property
    def expected(self) -> Answers:
        return self.conversion.float_answers(self.checked)

    @cached_property
    def _spread(self) -> Floats:
        answers = without_outliers(as_table(self.expected[self.conversion.output]).astype(np.float64))
        return np.asarray(np.maximum(np.ptp(answers, axis=0), 1e-3 * np.abs(answers).max(axis=0)))

    @cached_property
    def _has_trees(self) -> bool:
        return bool(trees_of(innermost(self.pipeline)))

    def best(self) -> tuple[Compiled, Scales]:
        """Inputs have 16 bits and outliers set no scale, unless that loses the pipeline's answers."""
        conversion, given = self.conversion, self.examples.given
        has_outliers = not np.array_equal(without_outliers(given), given)
        # A tree's value jumps where a rounded input crosses a threshold, which no training row is near.
        must_be_exact = self._has_trees and (
            conversion.probabilities or not is_classifier(conversion.estimator)
        )
        widths = [False] if conversion.features or conversion.whole.all() else [False, True][must_be_exact:]
        options = [Scales(True, wide) for wide in widths] + [Scales(False, widths[-1])] * has_outliers
        own, found = (
            conversion.float_answers(self.checked, self.pipeline),
            list[tuple[float, Compiled, Scales]](),
        )
        # A label may differ now and then, but a value that differs can be wrong by any amount.
        slack = 0 if conversion.output == "value" else _LOSS_WORTH_16_BITS * (1 + 2 * has_outliers)
        for scales in options:
            compiled = conversion.compile(self.pipeline, scales.rows(given, self.examples), scales.wide)
            share = float(self._agree(compiled.rows.outputs(self.checked), own).mean())
            if share >= 1 - slack:
                return compiled, scales
            if not found or share > found[-1][0] + slack:
                found.append((share, compiled, scales))
        return found[-1][1:]

    def with_limits(self, rows: RowModel, scales: Scales) -> RowModel:
        """With the range of each column over which the integers were seen to follow the floats."""
        typical = scales.rows(self.examples.given, self.examples)
        columns = rows.layout.columns
        ranges = [rows.graph.values[column.node].range if column.node else None for column in columns]
        steps = np.array([column.scale for column in columns])
        least, greatest = np.transpose([(r.low, r.high) if r else (-np.inf, np.inf) for r in ranges]) * steps
        for headroom in (*[np.inf] * self._has_trees, HEADROOM, 1.5, 1.2, 1):
            low, high = reach(typical, headroom) if headroom < np.inf else (least, greatest)
            low, high = low.clip(least, greatest), high.clip(least, greatest)
            if headroom == 1 or self._follows(rows, typical, low, high):
                break
        low, high = np.floor(low / steps) * steps, np.ceil(high / steps) * steps
        valid = [
            column.model_copy(update={"valid": (float(a), float(b))}) if column.node else column
            for column, a, b in zip(columns, low, high, strict=True)
        ]
        return replace(rows, layout=rows.layout.model_copy(update={"columns": tuple(valid)}))

    def agreement(self, rows: RowModel, scales: Scales) -> dict[str, float]:
        """By output: the lesser of the share of the examples that agree, and of rows that were held out."""
        matches = self.conversion.matches(rows.outputs(self.checked), self.expected, self._spread)
        shares = {name: float(each.mean()) for name, each in matches.items()}
        given, is_refitted = self.examples.given, self.pipeline is not self.conversion.pipeline
        if len(given) < FEWEST_ROWS or (self._has_trees and not is_refitted):
            return shares
        fold_of, held_out = np.random.default_rng(0).permutation(len(given)) % _FOLDS, []
        for fold in range(1 if is_refitted or len(given) > 2000 else _FOLDS):
            seen, unseen = np.flatnonzero(fold_of != fold), given[fold_of == fold][:_MOST_CHECKED_ROWS]
            unseen = self._decided(unseen)
            again = self.conversion.compile(
                self.refit(seen), scales.rows(given[seen], self.examples), scales.wide
            )
            expected = self.conversion.float_answers(unseen)
            held_out.append(self.conversion.matches(again.rows.outputs(unseen), expected, self._spread))
        return {
            name: min(share, float(np.concatenate([each[name] for each in held_out]).mean()))
            for name, share in shares.items()
        }

    def cause(self, rows: RowModel, refitted_by: str) -> str:
        """Why answers were lost: each suspect is tried alone."""
        conversion, values = self.conversion, self.checked
        own = conversion.float_answers(values, self.pipeline)
        lost = ~self._agree(rows.outputs(values), own)
        if refitted_by and (
            lost.mean() < 1 - EXPECTED_AGREEMENT or (~self._agree(own, self.expected)).sum() > lost.sum()
        ):
            return refitted_by
        outside = rows.outside(values)
        if not lost.any():
            return "X has too few rows to show how far its columns reach. Give more"
        if outside[lost].any(axis=1).mean() > 0.5:
            column = rows.layout.columns[int(outside[lost].sum(axis=0).argmax())]
            return f"{column.name} has outliers, too far from its other values for the integers. Clip them"
        steps = np.array([column.scale for column in rows.layout.columns])
        rounded = conversion.float_answers(np.rint(values / steps) * steps, self.pipeline)
        if (~self._agree(rounded, own))[lost].mean() > 0.5:
            return "The pipeline itself answers otherwise once X is rounded to the inputs' counts"
        return self._arithmetic_cause()

    def _arithmetic_cause(self) -> str:
        *transforms, last = steps_of(self.pipeline)
        estimator, seen = innermost(self.pipeline), transformed(transforms, self.checked)
        if getattr(last, "method", "") == "isotonic":
            return "Isotonic calibration has steps, which magnify rounding. Try method='sigmoid'"
        if last is not estimator and isinstance(estimator, SVC | NuSVC) and len(estimator.classes_) > 2:
            return "Its scores count votes between pairs of classes, and jump where rounding turns one"
        if self._has_trees:
            return "Rounding moves rows across thresholds, as a projection comes before the trees"
        if isinstance(estimator, KNeighborsClassifier):
            return "Several stored examples are equally near, or nearly so, and rounding picks others of them"
        trimmed = without_outliers(seen)
        if not np.array_equal(trimmed, seen) and np.ptp(seen) > 4 * np.ptp(trimmed):
            return (
                "The estimator was fitted on outliers, whose size leaves too few bits for the rest. Clip them"
            )
        deviations = seen.std(axis=0)[np.ptp(seen, axis=0) > 0]
        if len(deviations) and deviations.max() > 100 * deviations.min():
            return "Its features differ too much in size for 16 bits. Standardise them"
        return "Its weights cancel each other beyond what 16 bits can follow. Regularise it more"

    def _blends(self) -> Floats:
        """Rows between the examples. A tree's thresholds keep clear of its own rows, but not of new ones."""
        given, random = self.examples.given, np.random.default_rng(0)
        if self.conversion.features or not trees_of(innermost(self.conversion.pipeline)):
            return given[:0]
        # Columns of a few values, such as flags or halves, have nothing in between.
        is_continuous = ~self.conversion.whole & [len(set(column)) > len(given) / 2 for column in given.T]
        first, second = given[random.integers(len(given), size=(2, min(len(given), _BLENDS)))]
        return np.asarray(first + (second - first) * is_continuous * random.uniform(0, 0.5, first.shape))

    def _decided(self, values: Floats) -> Floats:
        """Less the rows that a one-class SVM was fitted to have on its boundary: their label is chance."""
        estimator = self.conversion.estimator
        if not isinstance(estimator, OneClassSVM):
            return values
        margins = float_answers(self.conversion.pipeline, values, "decision_function")
        is_clear = np.abs(margins) > estimator.tol
        return values[is_clear] if is_clear.any() else values

    def _agree(self, found: Answers, expected: Answers) -> NDArray[np.bool_]:
        return np.asarray(
            np.all(list(self.conversion.matches(found, expected, self._spread).values()), axis=0)
        )

    def _follows(self, rows: RowModel, typical: Floats, low: Floats, high: Floats) -> bool:
        """On examples in which some values, or all, have moved to anywhere within these limits."""
        random = np.random.default_rng(0)
        probes = typical[random.integers(len(typical), size=500)]
        low, high = np.where(np.isfinite(low), low, probes), np.where(np.isfinite(high), high, probes)
        moved = random.random(probes.shape) < random.random((len(probes), 1))
        probes = np.where(moved, random.uniform(low, high), probes)
        steps = np.array([column.scale for column in rows.layout.columns])
        probes = np.rint(probes / steps) * steps
        expected = self.conversion.float_answers(probes, self.pipeline)
        return bool(self._agree(rows.outputs(probes), expected).mean() >= _ENOUGH_AT_THE_LIMITS)
