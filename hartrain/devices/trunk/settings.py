"""The trunk monitor's settings, with its rules and their terms."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from hartrain._support.settings import Settings
from hartrain.devices.trunk.labels import ACTIVITIES
from hartrain.models.mamdani import FuzzyInput, FuzzyOutput, FuzzySystem, Trapezoid
from hartrain.models.mamdani.rules import parse_rules

Vector = tuple[float, float, float]
Terms = dict[str, dict[str, Trapezoid]]

EVENT_RULES = """\
if lying is detected then event is lie
if walking is detected then event is walk
if resting is detected and previous activity is lie and altitude_change is positive then event is stand
if resting is detected and previous activity is lie and altitude_change is not positive then event is sit
if resting is detected and previous activity is not lie
    and transition is detected and direction is up then event is stand
if resting is detected and previous activity is not lie
    and transition is detected and direction is not up then event is sit
if resting is detected and previous activity is sit and transition is not detected then event is sit
if resting is detected and (previous activity is stand or previous activity is walk)
    and transition is not detected then event is stand
"""
_FOLLOWING_RULES = "".join(f"if event is {name} then activity is {name} with 0.5\n" for name in ACTIVITIES)
BEHAVIOUR_RULES = f"""\
{_FOLLOWING_RULES}\
if previous activity is sit and event is walk and walk_time is very_short
    and (transition is not detected or direction is not up) then activity is sit with 0.75
if previous activity is lie and event is walk and walk_time is very_short
    and altitude_change is not positive then activity is lie with 0.75
if previous activity is lie and lying_next is detected then activity is lie with 0.8
if event is sit and lift is detected then activity is stand with 0.75
if event is stand and still_time is very_long and lift is not detected then activity is sit
"""

# The inputs that training may tune, with their ranges, and those that are only true or false.
GRADED = {
    "transition": (0, 1),
    "direction": (0, 1),
    "altitude_change": (-1, 1),
    "walk_time": (0, 12),
    "still_time": (0, 600),
}
FLAGS = ("lying", "lying_next", "walking", "resting", "lift")
_STAGES = ("event", "activity")
_TERMS: Terms = {
    "transition": {"detected": (0.1, 0.3, 1, 1)},
    "direction": {"up": (0.3, 0.7, 1, 1)},
    "altitude_change": {"positive": (0.4, 0.7, 1, 1)},
    "walk_time": {"very_short": (0, 0, 4, 6)},
    "still_time": {"very_long": (90, 150, 600, 600)},
}


class Alignment(Settings):
    """What the accelerometer reads, in g. Training finds those that are left out."""

    upright: Vector | None = None
    lying: Vector | None = None
    offset: Vector | None = None

    @model_validator(mode="after")
    def _are_postures(self) -> Alignment:
        for name, reading in (("upright", self.upright), ("lying", self.lying)):
            if reading and not 0.7 <= np.linalg.norm(reading) <= 1.3:
                raise ValueError(f"{name} must be a reading at rest, of about 1 g")
        if self.upright and self.lying and np.linalg.norm(np.cross(self.upright, self.lying)) < 0.5:
            raise ValueError("upright and lying must be at least 30 degrees from being in line")
        if self.offset and max(map(abs, self.offset)) > 0.25:
            raise ValueError("offset must be within 0.25 g on each axis")
        return self


class Rules(Settings):
    event: str = EVENT_RULES  # the first stage
    behaviour: str = BEHAVIOUR_RULES  # the second


class TrunkSettings(Settings):
    method: Literal["hierarchy", "events", "epochs"] = "hierarchy"
    barometer: bool = True
    gyroscope: bool = False
    delay_s: Annotated[float, Field(ge=5.6, le=12)] = 6
    lying_deg: Annotated[float, Field(ge=5, le=80)] = 45
    lying_s: Annotated[float, Field(ge=1, le=12)] = 4
    step_g: Annotated[float, Field(ge=0.005, le=0.9)] = 0.03
    max_drift_m_s: Annotated[float, Field(ge=0, le=0.2)] = 0.01
    tune_terms: bool = True
    alignment: Alignment = Alignment()
    rules: Rules = Rules()
    terms: Terms = Field(default_factory=lambda: _TERMS)  # the trapezoids that the rules name

    @model_validator(mode="after")
    def _is_sound(self) -> TrunkSettings:
        if self.lying_s > self.delay_s:
            raise ValueError("lying_s cannot be longer than delay_s, within which it must be decided")
        if unknown := set(self.terms) - set(GRADED):
            raise ValueError(f"terms: {min(unknown)} is none of {', '.join(GRADED)}")
        known: dict[str, Sequence[str]] = {name: ["detected"] for name in FLAGS} | {
            name: list(terms) for name, terms in self.terms.items()
        }
        for stage, text in self.rules:
            try:
                parse_rules(text, known | dict.fromkeys(_STAGES, ACTIVITIES), _STAGES)
            except ValueError as error:
                raise ValueError(f"rules.{stage}: {error}") from None
        self.system(self.terms)
        return self

    def system(self, terms: Terms) -> FuzzySystem:
        """Both stages. Without the second, `activity` just follows `event`."""
        inputs = [FuzzyInput(name=name, terms={"detected": (0, 1, 1, 1)}) for name in FLAGS]
        inputs += [FuzzyInput(name=name, terms=terms[name], range=GRADED[name]) for name in terms]
        outputs = (
            FuzzyOutput(name="event", classes=ACTIVITIES, defuzzifier="centroid", default="stand", hold=True),
            FuzzyOutput(
                name="activity", classes=ACTIVITIES, defuzzifier="mean_of_maximum", default="stand", hold=True
            ),
        )
        behaviour = _FOLLOWING_RULES if self.method == "events" else self.rules.behaviour
        return FuzzySystem(inputs=tuple(inputs), outputs=outputs, rules=f"{self.rules.event}\n{behaviour}")
