"""A fuzzy system that the recipe spells out, over any features of the catalogue. Nothing is learnt."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, ClassVar

from pydantic import Field, model_validator

from codegen.errors import InputError
from hartrain._support.presentation import Section
from hartrain.data.recording import Recording
from hartrain.features.catalogue import build_feature
from hartrain.features.span import Span
from hartrain.model import Model
from hartrain.models.mamdani import FuzzyInput, FuzzyOutput, FuzzySystem
from hartrain.recipes.base import Fitted, Recipe

_EXAMPLE_INPUTS = (
    FuzzyInput(name="motion", feature="sma", terms={"low": (0, 0, 0.06, 0.18), "high": (0.06, 0.18, 1, 1)}),
    FuzzyInput(name="peak", feature="maximum_magnitude", terms={"hard": (1.5, 2.5, 4, 4)}),
)
_EXAMPLE_OUTPUTS = (
    FuzzyOutput(
        name="effort",
        unit="%",
        terms={"light": (0, 0, 40), "moderate": (20, 50, 80), "vigorous": (60, 100, 100)},
    ),
    FuzzyOutput(name="activity", classes=("rest", "walk")),
)
_EXAMPLE_RULES = """\
if motion is low then effort is light
if motion is high and peak is not hard then effort is moderate
if motion is high and peak is hard then effort is vigorous

if effort is light then activity is rest
if effort is moderate or effort is vigorous then activity is walk with 0.9
"""


class FuzzyRecipe(Recipe):
    recipe: str = "fuzzy"
    needs_data: ClassVar[bool] = False

    window_s: Annotated[float, Field(gt=0, le=3600)] = 2
    hop_s: Annotated[float, Field(ge=0, le=3600)] = 0.4
    rules: str = _EXAMPLE_RULES  # one a line: if CONDITION then OUTPUT is TERM
    inputs: tuple[FuzzyInput, ...] = _EXAMPLE_INPUTS  # each with a name, a feature and terms
    outputs: tuple[FuzzyOutput, ...] = _EXAMPLE_OUTPUTS  # each with a name, and terms or classes

    @model_validator(mode="after")
    def _has_sound_rules(self) -> FuzzyRecipe:
        self._system()
        return self

    def fit(self, recordings: Sequence[Recording], jobs: int) -> Fitted:
        system, signals = self._system(), self.signals()
        span = Span.of_seconds(signals, self.window_s, self.hop_s)
        inputs = {item.name: build_feature(item.feature or item.name, span) for item in system.used_inputs()}
        for item in system.used_inputs():
            item.report_terms(inputs[item.name])
        for output in system.outputs:
            output.report_terms()
        with signals.builder.stage("fuzzy inference"):
            values = system.lower(inputs)
        for output in system.outputs:
            signals.builder.output(
                output.name, values[output.name].hold(output.initial), labels=output.classes
            )
        return Fitted(signals.builder.finish(), self._scored_classes())

    def explain(self, model: Model) -> list[Section]:
        return [Section("The fuzzy system", self._system().parts())]

    def _system(self) -> FuzzySystem:
        return FuzzySystem(inputs=self.inputs, outputs=self.outputs, rules=self.rules)

    def _scored_classes(self) -> Sequence[str]:
        """Those of `activity`, or else of the first output that has any."""
        labelled = {output.name: output.classes for output in self.outputs if output.classes}
        known = labelled.get("activity") or next(iter(labelled.values()), ())
        if unknown := [name for name in self.classes if name not in known]:
            raise InputError(
                f"classes: the rules cannot say {unknown[0]!r}, only: {', '.join(known) or 'numbers'}"
            )
        return self.classes or known
