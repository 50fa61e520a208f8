"""Training a recipe on each fold, from nothing, and scoring it on what the fold left out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from codegen.errors import InputError
from hartrain._support import workers
from hartrain._support.checkpoint import Checkpoint, checkpoint
from hartrain._support.progress import log, track
from hartrain.data.recording import Recording, labelled_classes
from hartrain.evaluation.evaluate import Scores, as_recordings, spread_of, unchecked_score
from hartrain.evaluation.protocols import Split, split
from hartrain.features import cache
from hartrain.features.custom import custom_source
from hartrain.model import Model
from hartrain.recipes.base import Recipe, data_digest
from hartrain.recipes.loader import load_recipe


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation:
    """A model and its scores for each fold. `result["mae"]` is a figure over all of them."""

    recipe: Recipe
    split: Split
    models: Sequence[Model]
    fold_scores: Sequence[Scores]

    @cached_property
    def scores(self) -> Scores:
        return Scores.pooled(self.fold_scores)

    def __getitem__(self, figure: str) -> float:
        return self.scores[figure]

    def __repr__(self) -> str:
        return f"<{len(self.models)} folds ({self.split.protocol}): {self.scores!r}>"

    def trials(self) -> list[list[tuple[Model, Recording]]]:
        """For each fold, its model with each recording that it was tested on."""
        folds = zip(self.models, self.split.folds, strict=True)
        return [[(model, recording) for recording in self.split.testing(fold)] for model, fold in folds]

    def fold_summaries(self) -> list[dict[str, float]]:
        """Each fold's figures for the first topic."""
        topic = next(iter(self.scores.topics), "")
        return [each.total(topic).summary() if topic in each.by_topic else {} for each in self.fold_scores]

    def as_json(self) -> dict[str, Any]:
        figures = self.fold_summaries()
        folds = [
            own
            | {"train": [recording.source for recording in self.split.training(fold)]}
            | {"test": [recording.source for recording in self.split.testing(fold)]}
            for own, fold in zip(figures, self.split.folds, strict=True)
        ]
        spread = {name: spread_of(f[name] for f in figures if name in f) for name in self.scores.summary()}
        return self.scores.as_json() | {
            "protocol": self.split.protocol,
            "subjects_assumed": self.split.assumes_subjects,
            "fold_spread": spread,
            "folds": folds,
        }


def cross_validate(
    recipe: Recipe | str | Path,
    recordings: Iterable[Recording],
    protocol: str | None = None,
    folds: int | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
) -> CrossValidation:
    """Scores a recipe on data that it was not trained on. The recipe's seed draws the folds."""
    if not isinstance(recipe, Recipe | str | PathLike):
        raise InputError(
            f"cross_validate trains a recipe, not a {type(recipe).__name__}. For a pipeline, use "
            "scikit-learn's cross_validate, with the subjects that WindowFeatures.extract gives as its groups"
        )
    recipe = load_recipe(recipe)
    with workers.scheduler(scheduler):
        return validate([recipe], split(as_recordings(recordings), protocol, folds, recipe.seed), jobs)[0]


def validate(recipes: Sequence[Recipe], split: Split, jobs: int) -> list[CrossValidation]:
    """Each recipe on the same folds. If it is interrupted, the same call goes on from the folds it had."""
    identity = f"{data_digest(split.recordings)} {split.folds} {custom_source()}"
    with cache.kept(), checkpoint("cross-validation", identity) as finished:
        return [_validated(recipe, split, jobs, finished) for recipe in recipes]


def _validated(recipe: Recipe, split: Split, jobs: int, finished: Checkpoint) -> CrossValidation:
    models = _with_the_same_classes(_fold_models(recipe, split, jobs, finished), recipe)
    calls = [(recipe, model, split.testing(fold)) for model, fold in zip(models, split.folds, strict=True)]
    scores = dict(track(workers.each(unchecked_score, calls, jobs), "Scoring the folds", len(calls)))
    return CrossValidation(recipe, split, models, [scores[index] for index in range(len(calls))])


def _fold_models(recipe: Recipe, split: Split, jobs: int, finished: Checkpoint) -> list[Model]:
    steps = [f"{index} {recipe.model_dump_json()}" for index in range(len(split.folds))]
    models: dict[int, Model] = {}
    for index, step in enumerate(steps):
        if path := finished.find(step):
            with suppress(InputError):  # a damaged file only costs its fold's training
                models[index] = Model.load(path)
    waiting = [index for index in range(len(steps)) if index not in models]
    labels = labelled_classes(split.recordings)
    calls = [
        (recipe, split.training(split.folds[index]), labels, index, jobs if len(waiting) == 1 else 1)
        for index in waiting
    ]
    description = f"Training {recipe.recipe} " + (f"on {len(steps)} folds" if len(steps) > 1 else "once more")
    for position, model in track(workers.each(_train, calls, jobs), description, len(calls)):
        models[waiting[position]] = model
        finished.keep(steps[waiting[position]], model.to_json())
    return [models[index] for index in range(len(steps))]


def _train(recipe: Recipe, recordings: Sequence[Recording], labels: set[str], index: int, jobs: int) -> Model:
    absent = labels - labelled_classes(recordings)
    present = tuple(name for name in recipe.classes if name not in absent)
    try:
        return recipe.model_copy(update={"classes": present or recipe.classes}).train(recordings, jobs)
    except InputError as error:
        raise InputError(f"fold {index + 1}: {error}") from None


def _with_the_same_classes(models: Sequence[Model], recipe: Recipe) -> list[Model]:
    """A class that a fold could not learn is still scored there, and counts against it."""
    fullest_first = sorted(models, key=lambda model: -len(model.classes))
    classes = tuple(dict.fromkeys(name for model in fullest_first for name in model.classes))
    for number, model in enumerate(models, 1):
        if missing := [name for name in classes if name not in model.classes]:
            log.warning("%s, fold %d: training saw no %s", recipe.recipe, number, " or ".join(missing))
    return [replace(model, classes=classes) for model in models]
