"""Adapting a trained model to one wearer, without training it again."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import numpy as np

from codegen.errors import InputError
from codegen.operators.sources import Calibration
from hartrain._support.presentation import Cell, Section, Table
from hartrain.data.channels import SIDES
from hartrain.data.epochs import is_epochs
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording, with_any_of
from hartrain.data.wrists import each_wrist
from hartrain.model import Model
from hartrain.recipes.base import Recipe, describe_sources
from hartrain.runtime.pair import WRIST
from hartrain.runtime.playback import play

_LABELLED_S = 12 * 3600  # of each recording, which the model labels


@runtime_checkable
class Calibratable(Protocol):
    def calibrate(self, model: Model, wrists: Sequence[Recording]) -> dict[str, float]:
        """Those calibration numbers that labelled recordings say something about, in physical units."""


@runtime_checkable
class CalibratableByDays(Protocol):
    def calibrate_days(self, model: Model, recordings: Sequence[Recording]) -> dict[str, float]:
        """Those that whole days of ordinary life say something about."""


@dataclass(frozen=True)
class CalibratedModel:
    original: Model
    given: Mapping[str, int]  # in counts; the other numbers keep the model's values
    model_labelled: bool = False

    @cached_property
    def model(self) -> Model:
        """With the numbers built in."""
        return replace(self.original, graph=self.original.graph.calibrated(self.given))

    @property
    def numbers(self) -> dict[str, int]:
        """All of them, as `NAME_calibrate` needs."""
        return _numbers_in(self.model)

    def worn_on(self, wrist: str) -> CalibratedModel:
        if WRIST not in self.numbers:
            raise InputError("--wrist: this model is the same on either wrist")
        if f"{wrist}_" not in SIDES:
            raise InputError(f"--wrist: is left or right, not {wrist}")
        return replace(self, given={**self.given, WRIST: 1 + SIDES.index(f"{wrist}_")})

    def details(self) -> dict[str, Any]:
        unchanged = [name for name in self.numbers if name not in (*self.given, WRIST)]
        return {"numbers": self.numbers, "unchanged": unchanged, "model_labelled": self.model_labelled}

    def sections(self) -> list[Section]:
        before, after = _numbers_in(self.original), self.numbers
        rows: list[list[Cell]] = [
            [
                node.name,
                node.unit,
                before[node.name] * node.scale,
                after[node.name] * node.scale,
                after[node.name],
            ]
            for node in self.original.graph.calibration
        ]
        parts: list[str | Table] = [Table(["number", "unit", "before", "after", "in counts"], rows)]
        if self.model_labelled:
            parts.append("The recordings name none of the model's classes, so its answers were the labels.")
        if unchanged := self.details()["unchanged"]:
            parts.append(
                f"Unchanged: {', '.join(unchanged)}. Levels need raw samples of both rest and walking, and "
                "a bracelet's evidence limits half a day or more on both wrists, without labels."
            )
        if self.numbers.get(WRIST) == 0 and any("evidence" in name for name in self.given):
            parts.append("Give each bracelet its side with --wrist. Without one, it takes the higher limit.")
        return [Section("Calibration", parts)]


def calibrate_model(recipe: Recipe, model: Model, recordings: Sequence[Recording]) -> CalibratedModel:
    if not isinstance(recipe, Calibratable) or not model.graph.calibration:
        raise InputError("this model has nothing to calibrate: bracelet and activity-sax models do")
    wrists = each_wrist(recording for recording in recordings if not is_epochs(recording))
    labelled = with_any_of(wrists, model.classes)
    model_labelled = bool(wrists) and not labelled
    physical = recipe.calibrate(model, labelled or _model_labelled(model, wrists)) if wrists else {}
    if isinstance(recipe, CalibratableByDays):
        physical |= recipe.calibrate_days(model, recordings)
    if not physical:
        raise InputError(
            f"{describe_sources(recordings)}: too little to calibrate from; "
            "record at least a minute of rest and one of walking, or half a day on both wrists"
        )
    nodes = [node for node in model.graph.calibration if node.name in physical]
    return CalibratedModel(
        model, {node.name: round(physical[node.name] / node.scale) for node in nodes}, model_labelled
    )


def _numbers_in(model: Model) -> dict[str, int]:
    return {node.name: node.op.default for node in model.graph.nodes if isinstance(node.op, Calibration)}


def _model_labelled(model: Model, wrists: Sequence[Recording]) -> list[Recording]:
    activity = model.graph.output("activity")
    assert activity is not None
    return [
        replace(trace.recording, labels=Labels(trace.aligned(activity).astype(np.int32), activity.labels))
        for wrist in wrists
        for trace in play(model, wrist[: np.searchsorted(wrist.time, wrist.time[0] + _LABELLED_S)])
    ]
