"""The activity of each cycle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from codegen.builder import Signal
from codegen.errors import InputError
from codegen.operators.base import Array
from hartrain._support.progress import log
from hartrain.data.recording import Recording, labelled_classes
from hartrain.devices.tip.falls import DROP, USER_FALL
from hartrain.devices.tip.features import ANSWER_DELAY, CycleFeatures
from hartrain.features.table import measure
from hartrain.models.sklearn import Classifier, ClassifierSettings, fit_classifier
from hartrain.runtime.player import Trace

UNKNOWN = "unknown"
_NOT_ACTIVITIES = (USER_FALL, DROP, "other", UNKNOWN)
_FEWEST_CYCLES = 3
_LEAST_SHARE = 0.7
_LYING_DEG = 60


@dataclass(frozen=True, eq=False)
class Activities:
    classifier: Classifier
    lag: int  # a typical cycle, in samples: an answer describes the cycle before it
    at_rest: int  # the class of most virtual cycles, which is also the answer before the first cycle

    @property
    def labels(self) -> tuple[str, ...]:
        return (*self.classifier.classes, UNKNOWN)

    def lower(self, features: CycleFeatures) -> Signal:
        """Unknown while the crutch lies."""
        chosen = features.build(self.classifier.features)
        decision = self.classifier.lower(list(chosen.values()), "cycle_activity")
        inclination, unknown = features.cycles.signals["inclination"], self.labels.index(UNKNOWN)
        return (inclination > inclination.counts(_LYING_DEG)).select(
            unknown, decision.label.hold(self.at_rest)
        )


def train_activities(
    recordings: Sequence[Recording],
    features: CycleFeatures,
    asked: Sequence[str],
    settings: ClassifierSettings,
    seed: int,
    jobs: int,
) -> Activities | None:
    """With no classes `asked` for, it learns every activity that has enough cycles."""
    if UNKNOWN in asked:
        raise InputError(f"classes: the tip keeps the name {UNKNOWN!r} for when it has no answer")
    classes = list(asked or sorted(labelled_classes(recordings).difference(_NOT_ACTIVITIES)))
    table = measure(features.build(features.names), recordings)
    ends, lengths = table.sample - ANSWER_DELAY, table.columns(["cycle_time"]).values[:, 0]

    def labelled() -> Array:
        return np.concatenate(
            [cycle_labels(piece, classes, ends[rows], lengths[rows]) for piece, rows in table.by_piece()]
        )

    counts = np.bincount(labelled() + 1, minlength=len(classes) + 1)[1:]
    for name, count in zip(tuple(classes), counts, strict=True):
        if count < _FEWEST_CYCLES and not asked:
            log.warning("%r is left out: it has %d cycles, and needs %d", name, count, _FEWEST_CYCLES)
            classes.remove(name)
    if len(classes) < 2:
        log.warning("the model names no activities: that needs two, and has %s", ", ".join(classes) or "none")
        return None
    labels, shares = labelled(), table.columns(["stance_share"]).physical[:, 0]
    is_step = (shares > 0) & (shares < 1)
    if not is_step.any():
        log.warning("the load never crosses both cycles.on_n and cycles.off_n, so every cycle is virtual")
    lag = int(np.median(lengths[is_step] if is_step.any() else lengths)) + ANSWER_DELAY
    resting = labels[~is_step & (labels >= 0)]
    at_rest = int(np.bincount(resting).argmax()) if len(resting) else len(classes)
    return Activities(fit_classifier(table, labels, classes, settings, seed, jobs), lag, at_rest)


def cycle_labels(piece: Recording, classes: Sequence[str], ends: Array, lengths: Array) -> Array:
    """For each cycle, the class that fills most of it, or -1 if none clearly does."""
    totals = np.cumsum(np.pad(piece.labels.targets(classes), ((1, 0), (0, 1))), axis=0, dtype=np.float64)
    shares = (totals[ends + 1] - totals[ends + 1 - lengths]) / lengths[:, np.newaxis]
    return np.where(shares.max(axis=1) >= _LEAST_SHARE, shares.argmax(axis=1), -1)


def activity_of_cycles(trace: Trace, ends: Array) -> Array:
    """What the model said of the cycles that end on these samples."""
    answers = trace.outputs["activity"]
    return answers[np.minimum(ends + ANSWER_DELAY, len(answers) - 1)]
