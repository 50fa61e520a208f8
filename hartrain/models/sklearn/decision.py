"""What a classifier or an anomaly detector gives, in the graph."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from codegen.builder import Signal
from codegen.operators.kernel_machine import PairVotes
from hartrain.features.probability import softmax

# Adds its nodes when it is called, so that a model which is not asked for them is spared the work.
Deferred = Callable[[], Signal]


@dataclass(frozen=True, eq=False)
class Decision:
    """Each signal fires when the features do. What nothing reads never reaches the C."""

    label: Signal  # an index into the classes
    scores: Signal | None = None  # one a class, and the greatest wins; forests have none
    margin: Signal | None = None  # of two classes, above zero for the second
    probabilities: Deferred | None = None
    confidences: Deferred | None = None  # scikit-learn's `decision_function`, where the scores are not
    normality: Signal | None = None  # an anomaly detector's `score_samples`
    has_logits: bool = False  # the probabilities are the softmax of the scores

    @classmethod
    def from_scores(cls, scores: Signal) -> Decision:
        """From a score a class, or from the single one that two classes need."""
        if scores.length != 1:
            return cls(scores.arg_max(), scores, scores[1] - scores[0] if scores.length == 2 else None)
        return cls.from_margin(scores[0])

    @classmethod
    def from_margin(cls, margin: Signal) -> Decision:
        return cls(margin > 0, margin.builder.pack([-margin, margin]).with_scale(margin.scale), margin)

    @classmethod
    def from_logits(cls, logits: Signal) -> Decision:
        """The softmax of its scores is the probabilities, also where two classes have a single logit."""
        scores = against_zero(logits[0]) if logits.length == 1 else logits
        decision = cls.from_scores(logits)
        return replace(decision, scores=scores, probabilities=lambda: softmax(scores), has_logits=True)

    @classmethod
    def from_pairs(cls, decisions: Signal, classes: int) -> Decision:
        """From scikit-learn's decision for each pair of classes."""
        if classes == 2:
            return cls.from_scores(decisions)
        return cls.from_scores(decisions.builder.apply(PairVotes(classes=classes), decisions))


def against_zero(logit: Signal) -> Signal:
    """The logits of two classes, from the log odds of the second."""
    return logit.builder.pack([logit.builder.constant(0), logit]).with_scale(logit.scale)
