"""What a classifier gives, in the graph."""

from __future__ import annotations

from dataclasses import dataclass

from codegen.builder import Signal
from codegen.operators.kernel_machine import PairVotes


@dataclass(frozen=True, eq=False)
class Decision:
    """Each signal fires when the features do. What nothing reads never reaches the C."""

    label: Signal  # an index into the classes
    scores: Signal | None = None  # one a class, and the greatest wins; trees have none
    margin: Signal | None = None  # of two classes, above zero for the second

    @classmethod
    def from_scores(cls, scores: Signal) -> Decision:
        """From a score a class, or from the single one that two classes need."""
        if scores.length != 1:
            return cls(scores.arg_max(), scores, scores[1] - scores[0] if scores.length == 2 else None)
        margin = scores[0]
        return cls(margin > 0, scores.builder.pack([-margin, margin]).with_scale(margin.scale), margin)

    @classmethod
    def from_pairs(cls, decisions: Signal, classes: int) -> Decision:
        """From scikit-learn's decision for each pair of classes."""
        if classes == 2:
            return cls.from_scores(decisions)
        return cls.from_scores(decisions.builder.apply(PairVotes(classes=classes), decisions))
