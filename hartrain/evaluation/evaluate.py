"""A model's scores on recordings: in all, and subject by subject."""

from __future__ import annotations

import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import isfinite, nan
from typing import Any

from codegen.errors import InputError
from hartrain._support.progress import log, track
from hartrain.data.recording import Recording, labelled_classes
from hartrain.metrics import false_alarms
from hartrain.metrics.base import Metrics
from hartrain.metrics.classification import ClassMetrics
from hartrain.model import Model
from hartrain.recipes.base import Recipe
from hartrain.recipes.loader import recipe_of


@dataclass(frozen=True)
class Scores:
    """Metrics by topic (such as `fall`), then by subject. `scores["mae"]` is a metric of the first topic."""

    by_topic: Mapping[str, Mapping[str, Metrics]]
    simulated: bool = False  # whether any of the scored recordings is

    @classmethod
    def pooled(cls, parts: Iterable[Scores]) -> Scores:
        by_topic: dict[str, dict[str, Metrics]] = {}
        simulated = False
        for part in parts:
            simulated |= part.simulated
            for topic, subjects in part.by_topic.items():
                known = by_topic.setdefault(topic, {})
                for subject, metrics in subjects.items():
                    known[subject] = known[subject] + metrics if subject in known else metrics
        return cls({topic: dict(sorted(known.items())) for topic, known in by_topic.items()}, simulated)

    def __getitem__(self, metric: str) -> float:
        return self.summary()[metric]

    def __repr__(self) -> str:
        figures = ", ".join(f"{name} {value:.3f}" for name, value in self.summary().items())
        return f"<Scores{' on simulated data' if self.simulated else ''}: {figures or 'none'}>"

    @property
    def topics(self) -> list[str]:
        """Those in which there was something to count."""
        return [topic for topic in self.by_topic if any(map(isfinite, self.total(topic).summary().values()))]

    @property
    def false_alarms_measured(self) -> bool | None:
        """Whether there was ordinary life to count them in. None for a model that raises no alarm."""
        if not self.by_topic.keys() & {"alarm", "fall"}:
            return None
        return false_alarms.TOPIC in self.topics

    def total(self, topic: str) -> Metrics:
        first, *others = self.by_topic[topic].values()
        return sum(others, first)

    def summary(self) -> dict[str, float]:
        """The headline numbers of the first topic, over all samples."""
        return self.total(self.topics[0]).summary() if self.topics else {}

    figures = summary  # its released name

    def by_subject(self, topic: str) -> dict[str, dict[str, float]]:
        return {subject: metrics.summary() for subject, metrics in self.by_topic[topic].items()}

    def spread(self, topic: str) -> dict[str, dict[str, float]]:
        """Each figure over the subjects for whom it is defined."""
        subjects = self.by_subject(topic).values()
        return {
            name: spread_of(figures.get(name, nan) for figures in subjects)
            for name in self.total(topic).summary()
        }

    def class_spread(self, topic: str) -> dict[str, dict[str, dict[str, float]]]:
        """The same for each figure of each class, if the topic has classes."""
        subjects = [_per_class(metrics) for metrics in self.by_topic[topic].values()]
        return {
            name: {figure: spread_of(each[name][figure] for each in subjects) for figure in figures}
            for name, figures in _per_class(self.total(topic)).items()
        }

    def as_json(self) -> dict[str, Any]:
        """Every topic under `topics`, and the first one also at the top, where it is easy to reach."""
        topics = {topic: self._topic_json(topic) for topic in self.topics}
        measured = {} if (flag := self.false_alarms_measured) is None else {"false_alarms_measured": flag}
        return next(iter(topics.values()), {}) | measured | {"simulated": self.simulated, "topics": topics}

    def _topic_json(self, topic: str) -> dict[str, Any]:
        total = self.total(topic)
        spreads = {"spread": self.spread(topic), "class_spread": self.class_spread(topic)}
        return {**total.summary(), **total.details(), **spreads, "subjects": self.by_subject(topic)}


def evaluate(model: Model, recordings: Iterable[Recording]) -> Scores:
    """How the integer model does on labelled recordings."""
    if not isinstance(model, Model):
        raise InputError(f"evaluate takes a Model, not a {type(model).__name__}: convert it first")
    recordings = as_recordings(recordings)
    scores = score(recipe_of(model), model, recordings)
    if not scores.topics and model.classes and (found := labelled_classes(recordings)):
        raise InputError(
            f"none of the model's classes ({', '.join(model.classes)}) is among the recordings' labels "
            f"({', '.join(sorted(found))})"
        )
    return scores


def as_recordings(recordings: Iterable[Recording]) -> list[Recording]:
    listed = list(recordings) if isinstance(recordings, Iterable) else [recordings]
    if not all(isinstance(each, Recording) for each in listed):
        raise InputError(
            "give recordings, as load_recordings returns them, and not paths or rows of features"
        )
    return listed


def score(recipe: Recipe, model: Model, recordings: Sequence[Recording]) -> Scores:
    """Warns of classes that no label names: samples of the others alone can flatter a model."""
    scores, found = unchecked_score(recipe, model, recordings), labelled_classes(recordings)
    is_of_classes = scores.topics and type(recipe).score is Recipe.score
    if is_of_classes and (missing := [name for name in model.classes if name not in found]):
        unscored = ", ".join(sorted(found - set(model.classes)))
        log.warning(
            "no sample is labelled %s, so the scores are of the other classes alone, and may flatter%s",
            " or ".join(missing),
            f". These labels are no class of the model, and are not scored: {unscored}" if unscored else "",
        )
    return scores


def unchecked_score(recipe: Recipe, model: Model, recordings: Sequence[Recording]) -> Scores:
    return Scores.pooled(
        Scores(
            {
                topic: {recording.subject: metrics}
                for topic, metrics in recipe.score(model, recording).items()
            },
            recording.simulated,
        )
        for recording in track(recordings, "Scoring")
    )


def spread_of(values: Iterable[float]) -> dict[str, float]:
    defined = [value for value in values if isfinite(value)]
    return {
        "mean": statistics.fmean(defined) if defined else nan,
        "deviation": statistics.stdev(defined) if len(defined) > 1 else nan,
        "least": min(defined, default=nan),
        "greatest": max(defined, default=nan),
    }


def _per_class(metrics: Metrics) -> dict[str, dict[str, float]]:
    return metrics.per_class() if isinstance(metrics, ClassMetrics) else {}
