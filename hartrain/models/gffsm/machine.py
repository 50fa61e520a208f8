"""A trained machine, and its nodes in a graph."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from codegen.builder import Signal
from codegen.operators.fuzzy_machine import FULL, BoostedMachine, FuzzyLabels, FuzzyMachine
from hartrain.features.catalogue import build_feature
from hartrain.features.signals import Signals
from hartrain.features.span import Span
from hartrain.models.gffsm.examples import as_input


@dataclass(frozen=True)
class Recognition:
    activity: Signal  # the index of the most active class
    activation: Signal  # a vector with an element a class


@dataclass(frozen=True)
class MachineInput:
    feature: str
    shift: int  # bits dropped from the feature
    scale: float  # of what is left
    unit: str


@dataclass(frozen=True)
class TrainedGffsm:
    inputs: tuple[MachineInput, ...]
    labels: FuzzyLabels
    machine: FuzzyMachine | BoostedMachine
    window: int  # samples
    lag: int  # samples by which its answer trails the moment that it describes
    errors: list[float]  # the best training MAE of each generation

    @property
    def classes(self) -> tuple[str, ...]:
        return self.machine.states

    def lower(self, signals: Signals) -> Recognition:
        builder, span = signals.builder, Span(signals, self.window)
        features = [build_feature(one.feature, span) for one in self.inputs]
        with builder.stage("fuzzy state machine"):
            inputs = [
                as_input(feature, one.shift).named(f"{one.feature}_input")
                for feature, one in zip(features, self.inputs, strict=True)
            ]
            matches = builder.apply(self.labels, *inputs, scale=1 / FULL).named("matches")
            if isinstance(self.machine, FuzzyMachine):
                activation = builder.apply(self.machine, matches, scale=1 / FULL).named("activation")
                return Recognition(activation.arg_max().named("activity"), activation)
            activity = builder.apply(self.machine, matches).named("activity")
            crisp = builder.pack(
                [activity.equals(state).select(FULL, 0) for state in range(len(self.classes))]
            )
            return Recognition(activity, crisp.with_scale(1 / FULL).named("activation"))

    def details(self) -> dict[str, Any]:
        """In physical units, as `explain_gffsm` takes them."""
        return {
            "features": [
                {"name": one.feature, "unit": one.unit, "knots": [knot * one.scale for knot in knots]}
                for one, knots in zip(self.inputs, self.labels.knots, strict=True)
            ],
            "states": list(self.classes),
            "rules": [rule.model_dump(mode="json") for rule in self.machine.rules],
            "errors": [round(error, 5) for error in self.errors],
        }
