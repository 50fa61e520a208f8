"""One way of compiling a fitted pipeline, and how well the result keeps the pipeline's answers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import is_classifier, is_outlier_detector, is_regressor

from codegen.builder import Builder, Signal
from codegen.errors import InputError
from codegen.ir.graph import Graph
from codegen.ranges import INT32, Range
from hartrain.features.catalogue import build_feature
from hartrain.features.probability import CERTAIN, PROBABILITY_BITS, fixed_point
from hartrain.models.sklearn.affine import Floats, Inputs
from hartrain.models.sklearn.decision import Decision
from hartrain.models.sklearn.examples import encoding
from hartrain.models.sklearn.lowering import lower
from hartrain.models.sklearn.steps import float_answers, steps_of
from hartrain.models.sklearn.window_features import WindowFeatures, window_lag
from hartrain.runtime.rows import Column, Layout, RowModel, from_columns

PROBABILITY_TOLERANCE = 0.02
VALUE_TOLERANCE = 0.005  # of the target's range

Answers = dict[str, NDArray[Any]]  # by output: labels as indices, and numbers in their units


@dataclass(frozen=True, eq=False)
class Compiled:
    graph: Graph
    rows: RowModel


@dataclass(frozen=True, eq=False)
class Conversion:
    """What the user asked for."""

    pipeline: Any
    names: Sequence[str]
    whole: NDArray[np.bool_]  # which columns are whole numbers
    features: WindowFeatures | None
    scores: bool
    probabilities: bool
    threshold: float | None

    @cached_property
    def estimator(self) -> Any:
        return steps_of(self.pipeline)[-1]

    @property
    def detects_anomalies(self) -> bool:
        return bool(is_outlier_detector(self.estimator)) or self.threshold is not None

    @cached_property
    def classes(self) -> NDArray[Any]:
        """What the model's `predict` answers with; none for a regressor."""
        if self.detects_anomalies:
            return np.array([-1, 1])
        if is_classifier(self.estimator):
            return np.asarray(self.estimator.classes_)
        return np.arange(0 if is_regressor(self.estimator) else self.estimator.n_components)

    @property
    def labels(self) -> list[str]:
        return ["anomaly", "normal"] if self.detects_anomalies else [str(label) for label in self.classes]

    @property
    def output(self) -> str:
        return "value" if not len(self.classes) else "activity" if self.features else "label"

    def float_answers(self, values: Floats, pipeline: Any = None) -> Answers:
        """The original's, or those of a pipeline that stands in for it."""
        pipeline = self.pipeline if pipeline is None else pipeline
        if self.threshold is not None:
            said = np.where(float_answers(pipeline, values, "score_samples") >= self.threshold, 1, -1)
        else:
            said = float_answers(pipeline, values)
        answers = {self.output: np.searchsorted(self.classes, said) if len(self.classes) else said}
        if self.probabilities:
            answers["probabilities"] = float_answers(pipeline, values, "predict_proba")
        return answers

    def matches(self, found: Answers, expected: Answers, spread: Floats) -> dict[str, NDArray[np.bool_]]:
        """By output, the rows that agree. `spread` is the range of a regressor's targets."""
        tolerances = {"value": VALUE_TOLERANCE * spread, "probabilities": PROBABILITY_TOLERANCE}
        return {
            name: (np.abs(as_table(found[name]) - as_table(right)) <= tolerances.get(name, 0)).all(axis=1)
            for name, right in expected.items()
        }

    def compile(self, pipeline: Any, examples: Floats, wide: bool) -> Compiled:
        """`examples` set the scales. With `wide`, fractional inputs have 32 bits."""
        if self.features is None:
            builder, lag = Builder(rate_hz=1), 0
            columns = zip(self.names, examples.T, self.whole, strict=True)
            inputs = [builder.input(name, *encoding(x, whole, wide)) for name, x, whole in columns]
        else:
            span = self.features.span()
            builder, lag = span.signals.builder, window_lag(span)
            inputs = [build_feature(name, span) for name in self.names]
        with builder.stage("classifier" if len(self.classes) else "regressor"):
            self._add_outputs(builder, lower(pipeline, Inputs.of(inputs, examples)), lag)
        graph, nodes = builder.finish(), builder.node_names(inputs)
        read = {source for node in graph.nodes for source in node.inputs}
        layout = Layout(
            columns=tuple(
                Column(name=name, node=node if node in read else None, scale=x.scale)
                for name, node, x in zip(self.names, nodes, inputs, strict=True)
            ),
            classes=tuple(x if isinstance(x, bool | int | float) else str(x) for x in self.classes.tolist()),
        )
        return Compiled(graph, RowModel(from_columns(graph, layout.columns), layout))

    def _add_outputs(self, builder: Builder, result: Decision | Signal, lag: int) -> None:
        kind = type(self.estimator).__name__
        if isinstance(result, Signal):
            value = (result[0] if result.length == 1 else result).narrowed(INT32.range)
            builder.output("value", value.with_scale(value.scale, ""), f"what the {kind} predicts", lag=lag)
            return
        chances = result.probabilities() if self.probabilities and result.probabilities else None
        if self.threshold is not None and (normality := result.normality) is not None:
            margin = normality - (normality.counts(self.threshold) - 1)
            result = replace(Decision.from_margin(margin), normality=normality)
        # A forest that has added up its votes need not be walked again.
        label = chances.arg_max() if chances is not None and result.scores is None else result.label
        label.named(self.output, f"the class that the {kind} chooses")
        builder.output(self.output, label, labels=self.labels, lag=lag)
        classes = self.classes
        if classes.dtype.kind in "iuf" and not np.array_equal(classes, np.arange(len(classes))):
            numbers = label.lookup([int(number) for number in classes])
            note = "the class as the number that it was trained with"
            builder.output(f"{self.output}_number", numbers, note, lag=lag)
        if self.scores:
            if result.scores is None:
                raise InputError("a tree or a forest has no scores; ask for probabilities=True")
            builder.output("scores", result.scores, "the greatest wins", elements=self.labels, lag=lag)
        if self.probabilities:
            if chances is None:
                raise InputError(f"within its budget, the {kind} has no probabilities")
            chances = fixed_point(chances, PROBABILITY_BITS, Range(0, CERTAIN))
            builder.output("probabilities", chances, elements=self.labels, lag=lag)
        if result.normality is not None:
            score = (
                fixed_point(result.normality, 12)
                if result.normality.range not in INT32.range
                else result.normality
            )
            builder.output("score", score, "the lower, the more unusual", lag=lag)


def as_table(values: NDArray[Any]) -> NDArray[Any]:
    return values.reshape(len(values), -1)
