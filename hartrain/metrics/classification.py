"""Scores for an output that names a class on every sample."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codegen.ir.graph import Graph
from codegen.operators.base import Array
from hartrain._support.presentation import Cell, Table
from hartrain.metrics.base import Metrics, ratio
from hartrain.runtime.player import Trace


@dataclass(frozen=True, eq=False)
class ClassMetrics(Metrics):
    classes: tuple[str, ...]
    answers: tuple[str, ...]  # the classes, then any other thing that the model can say, such as `unknown`
    confusion: Array  # true class x answer; a blend counts as its largest share
    absolute_error: float  # summed over samples, averaged over classes
    counted: str = "samples"  # what the confusion matrix counts
    main_metric: str = "mae"

    @classmethod
    def of(
        cls,
        classes: Sequence[str],
        labels: Sequence[str],
        targets: NDArray[np.float32],
        predicted: Array,
        activations: NDArray[np.floating[Any]] | None = None,
    ) -> ClassMetrics:
        """`predicted` indexes `labels`. Without activations, the predicted class counts as fully active."""
        answers = (*classes, *(label for label in labels if label not in classes))
        scored = targets.any(axis=1)
        answered = np.array([answers.index(label) for label in labels])[predicted[scored]]
        confusion = np.zeros((len(classes), len(answers)), dtype=np.int64)
        np.add.at(confusion, (targets[scored].argmax(axis=1), answered), 1)
        active = np.eye(len(answers), len(classes))[answered] if activations is None else activations[scored]
        return cls(
            tuple(classes), answers, confusion, float(np.abs(active - targets[scored]).sum() / len(classes))
        )

    def __add__(self, other: ClassMetrics) -> ClassMetrics:
        if self.answers != other.answers:
            raise ValueError("tallies of different classes cannot be added")
        error = self.absolute_error + other.absolute_error
        return replace(self, confusion=self.confusion + other.confusion, absolute_error=error)

    def per_class(self) -> dict[str, dict[str, float]]:
        total, scores = self.confusion.sum(), {}
        for index, name in enumerate(self.classes):
            hits, true, said = (
                self.confusion[index, index],
                self.confusion[index].sum(),
                self.confusion[:, index].sum(),
            )
            scores[name] = {
                "precision": ratio(hits, said),
                "sensitivity": ratio(hits, true),
                "specificity": ratio(total - true - said + hits, total - true),
                "f_score": ratio(2 * hits, true + said),
            }
        return scores

    def summary(self) -> dict[str, float]:
        samples = int(self.confusion.sum())
        f_scores = [score["f_score"] for score in self.per_class().values() if not np.isnan(score["f_score"])]
        figures = {
            "mae": ratio(self.absolute_error, samples),
            "accuracy": ratio(np.trace(self.confusion), samples),
            "f_score": ratio(sum(f_scores), len(f_scores)),
        }
        return {self.main_metric: figures[self.main_metric]} | figures

    def details(self) -> dict[str, Any]:
        return {
            "samples": int(self.confusion.sum()),
            "classes": self.per_class(),
            "confusion": {
                name: dict(zip(self.answers, row, strict=True))
                for name, row in zip(self.classes, self.confusion.tolist(), strict=True)
            },
        }

    def parts(self) -> Sequence[Table]:
        scores: list[list[Cell]] = [[name, *score.values()] for name, score in self.per_class().items()]
        confusion = [[name, *row] for name, row in zip(self.classes, self.confusion.tolist(), strict=True)]
        caption = f"Confusion matrix, in {self.counted}: a column for each prediction"
        return (
            Table(["class", "precision", "recall", "specificity", "F1"], scores),
            Table(["true class", *self.answers], confusion, caption),
        )


def class_metrics(graph: Graph, classes: Sequence[str], trace: Trace, name: str = "activity") -> ClassMetrics:
    """Scores the labelled output `name`, with the output `activation` if that has the same classes."""
    output, activation = graph.output(name), graph.output("activation")
    assert output is not None
    shares = None
    if activation is not None and set(classes) <= set(activation.elements):
        shares = trace.aligned(activation)[:, [activation.elements.index(name) for name in classes]]
    return ClassMetrics.of(
        classes,
        output.labels,
        trace.recording.labels.targets(classes),
        trace.aligned(output),
        None if shares is None or activation is None else shares * activation.scale,
    )
