"""What every recipe has, and what the commands ask of one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import Field, field_validator

from codegen.errors import InputError
from codegen.ir.graph import Graph
from hartrain._support.presentation import Section
from hartrain._support.settings import Names, Settings
from hartrain.data.digest import data_digest as data_digest
from hartrain.data.folder import load_recordings
from hartrain.data.label_advice import label_advice
from hartrain.data.labels import tidy_label
from hartrain.data.options import ReadOptions
from hartrain.data.recording import Recording, labelled_classes
from hartrain.features.sensor import Sensor
from hartrain.features.signals import Gravity, Signals
from hartrain.metrics.base import Metrics, totals
from hartrain.metrics.classification import class_metrics
from hartrain.model import Model
from hartrain.runtime.playback import play

MAX_CLASSES = 64


@dataclass(frozen=True)
class Fitted:
    graph: Graph
    classes: Sequence[str] = ()
    details: dict[str, Any] = field(default_factory=dict)  # plain JSON, for `explain`


class Recipe(Settings):
    """A subclass gives its name as the default of `recipe`, and adds its tables of settings and `fit`."""

    needs_data: ClassVar[bool] = True

    recipe: str = ""  # the built-in name
    seed: Annotated[int, Field(ge=0, lt=1 << 32)] = 0  # of everything random
    classes: Names = ()
    sensor: Sensor = Sensor()
    gravity: Gravity = Gravity()
    reading: ReadOptions = ReadOptions()

    @field_validator("classes")
    @classmethod
    def _spelt_as_in_recordings(cls, classes: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(map(tidy_label, classes)))

    def base_for(self, tables: Mapping[str, Any]) -> Recipe:
        """What these tables are laid over. Keys of an earlier method bring back that method's defaults."""
        return self

    def read(self, paths: Sequence[Path]) -> list[Recording]:
        """The recordings in these folders and files, to train or score on."""
        return load_recordings(paths, self.reading)

    def fit(self, recordings: Sequence[Recording], jobs: int) -> Fitted:
        """Learn from the recordings and lower the result. `jobs` must not change it."""
        raise InputError("this model was not made from a recipe, so it cannot be trained again")

    def score(self, model: Model, recording: Recording) -> dict[str, Metrics]:
        """How the integer model does on one recording, by topic. By default, its labelled output."""
        labelled = [output.name for output in model.graph.outputs if output.labels]
        if not labelled or not model.classes:
            return {}
        name = "activity" if "activity" in labelled else labelled[0]
        traces = play(model, recording)
        return totals((name, class_metrics(model.graph, model.classes, trace, name)) for trace in traces)

    def explain(self, model: Model) -> list[Section]:
        """What was learnt, from the model alone. `train` prints it and the report shows it."""
        return []

    def findings(self, model: Model, recordings: Sequence[Recording]) -> list[Section]:
        """What the model finds in recordings besides scores, for `evaluate` and the report."""
        return []

    def train(self, recordings: Sequence[Recording], jobs: int = 1) -> Model:
        if self.needs_data and not recordings:
            raise InputError(f"the recipe {self.recipe} learns from recordings: give them with --data")
        fitted = self.fit(recordings, jobs)
        return Model(
            graph=fitted.graph,
            classes=tuple(fitted.classes),
            recipe=self.model_dump(mode="json"),
            seed=self.seed,
            data_digest=data_digest(recordings),
            simulated=any(recording.simulated for recording in recordings),
            details=fitted.details,
        )

    def signals(self) -> Signals:
        """A new, empty graph for this recipe's sensor."""
        return Signals(self.sensor, self.gravity)

    def classes_in(self, recordings: Sequence[Recording]) -> tuple[str, ...]:
        """The classes to tell apart: those asked for, or else all that the labels name."""
        found = labelled_classes(recordings)
        classes = self.classes or tuple(sorted(found, key=_natural_order))
        place = describe_sources(recordings)
        if not found:
            raise InputError(
                f"{place}: no sample has a label. {label_advice([r.source for r in recordings])}"
            )
        listed = ", ".join(sorted(found, key=_natural_order)[:20])
        if missing := [name for name in classes if name not in found]:
            raise InputError(f"{place}: no sample is labelled {missing[0]!r}; the labels are: {listed}")
        if len(classes) < 2:
            raise InputError(
                f"{place}: training needs at least two classes, and has: {', '.join(classes) or 'none'}"
            )
        if len(classes) > MAX_CLASSES:
            raise InputError(f"{place}: {len(classes)} classes are more than the limit of {MAX_CLASSES}")
        return classes


def describe_sources(recordings: Sequence[Recording]) -> str:
    if not recordings:
        return "no recordings"
    others = len(recordings) - 1
    return recordings[0].source + (f" and {others} more" if others else "")


def _natural_order(name: str) -> tuple[int, str]:
    """Numbers by their value, after any words."""
    return (len(name) if name.isdigit() else 0, name)
