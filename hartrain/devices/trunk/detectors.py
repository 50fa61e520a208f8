"""From measurements to events. A plain rule proposes each, and a logistic regression confirms it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from codegen.builder import Signal
from codegen.operators.base import Array
from hartrain.data.recording import Floats
from hartrain.devices.trunk.labels import FLAT, LIFT_DOWN, LIFT_UP, STAIRS_DOWN, STAIRS_UP, WALK
from hartrain.devices.trunk.settings import TrunkSettings
from hartrain.devices.trunk.timeline import Timeline
from hartrain.models.sklearn import lower_pipeline
from hartrain.selection.ranking import subject_folds

_INVERSE_PENALTIES = (0.1, 0.5, 3)
_FOLDS = 4
_PROBABILITY = 1 / 255
_SUREST_LOG_ODDS = 5
_SIGMOID = [
    round(expit(eighths / 8) / _PROBABILITY)
    for eighths in range(-8 * _SUREST_LOG_ODDS, 8 * _SUREST_LOG_ODDS + 1)
]
_TRANSITION_LASTS_S = 3.2
_CLIMB_SETTLES_S = 1.2
_SIGNED = (
    "heave",
    "heave_balance",
    "slow_heave_balance",
    "vigour_change",
    "recline_change",
    "altitude_change",
)
_CLIMB = ("rise", "climb_speed", "altitude_change", "misfit", "pressure_noise", "quiet_side", "busy_side")


@dataclass(frozen=True)
class Evidence:
    proposed: Signal
    features: dict[str, Signal]
    guess: Signal  # the answer when training had no examples to learn from


def evidence(measured: Mapping[str, Signal]) -> dict[str, Evidence]:
    """For each detector that these measurements allow."""

    def pick(*names: str) -> dict[str, Signal]:
        return {name: measured[name] for name in names if name in measured}

    def sizes(*names: str) -> dict[str, Signal]:
        return {name: abs(value) for name, value in pick(*names).items()}

    def reaches(name: str, size: float) -> Signal:
        return abs(measured[name]) >= measured[name].counts(size)

    is_tilted, is_candidate, has_steps = (
        measured["is_tilted"],
        measured["is_candidate"],
        reaches("steps_nearby", 3),
    )
    found = {
        "lying": Evidence(is_tilted, pick("uprightness", "is_upright_guessed", "guessed_recline"), is_tilted),
        "walking": Evidence(
            has_steps,
            pick("steps_nearby", "vigour", "quiet_side", "busy_side", "swing"),
            reaches("quiet_side", 0.12),
        ),
        "transition": Evidence(
            is_candidate,
            sizes(*_SIGNED, "swing", "lean", "quiet_side", "busy_side", "rotation"),
            reaches("heave", 0.12),
        ),
        "direction": Evidence(is_candidate, pick(*_SIGNED), measured["heave"] > 0),
    }
    if "rise" in measured:
        is_clean = ~reaches("misfit", 0.3)
        found["stairs"] = Evidence(
            reaches("rise", 0.5) & reaches("climb_speed", 0.03),
            sizes(*_CLIMB),
            reaches("rise", 1.2) & is_clean,
        )
        found["lift"] = Evidence(reaches("rise", 2) & reaches("climb_speed", 0.2), sizes(*_CLIMB), is_clean)
    return found


@dataclass(frozen=True, eq=False)
class Regression:
    pipeline: Pipeline
    examples: Floats

    @classmethod
    def fit(cls, examples: Floats, answers: Array, subjects: NDArray[np.str_], caution: float) -> Regression:
        """With the penalty that predicts left-out subjects best. `caution` weighs the counter-examples."""
        regression = LogisticRegression(class_weight={0: caution, 1: 1}, max_iter=500)
        pipeline = make_pipeline(StandardScaler(), regression)
        folds = subject_folds(answers, subjects, _FOLDS)

        def loss(c: float) -> float:
            regression.C = c
            odds = (
                pipeline.fit(examples[train], answers[train]).decision_function(examples[test])
                * (1 - 2 * answers[test])
                for train, test in folds
            )
            return float(sum(np.logaddexp(0, wrong).sum() for wrong in odds))

        with threadpool_limits(1):
            regression.C = min(_INVERSE_PENALTIES, key=loss)
            return cls(pipeline.fit(examples, answers), examples)

    @property
    def weights(self) -> list[float]:
        """Log odds for each standard deviation of a feature."""
        return [round(float(weight), 3) for weight in self.pipeline[-1].coef_[0]]

    def log_odds(self, features: Mapping[str, Signal], name: str) -> Signal:
        margin = lower_pipeline(self.pipeline, list(features.values()), self.examples, f"is_{name}").margin
        assert margin is not None
        return margin.named(f"{name}_log_odds")


class Events:
    """What the detectors say on each tick. `inputs` are those of the rules."""

    def __init__(
        self,
        time: Timeline,
        settings: TrunkSettings,
        measured: Mapping[str, Signal],
        regressions: Mapping[str, Regression],
    ) -> None:
        self._time, self._measured, self._regressions = time, measured, regressions
        self._evidence = evidence(measured)
        lying_next = self._is("lying").window(time.ticks(settings.lying_s)).reduce("min")
        ahead_s = (time.ticks(settings.lying_s) - 1) * time.tick_s
        lying = time.between(lying_next, 0, ahead_s).reduce("max")
        # Getting into or out of bed is not a transition that the regressions know.
        near_lying = time.between(lying_next, -_TRANSITION_LASTS_S, ahead_s).reduce("max")
        walking = self._is("walking") & ~lying
        # The likeliest recent candidate stands for a while, as the steps before a sit-down may outlast it.
        lasts = time.ticks(_TRANSITION_LASTS_S)
        is_candidate = self._evidence["transition"].proposed & ~near_lying
        chances = is_candidate.select(self._chance("transition"), 0).window(lasts)
        likeliest = chances.arg_max()
        never = lying < 0
        self._stairs, lift = (
            self._settled(name) if name in self._evidence else never for name in ("stairs", "lift")
        )
        inputs = {
            "lying": lying,
            "lying_next": lying_next,
            "walking": walking,
            "resting": ~(lying | walking),
            "transition": chances[likeliest],
            "direction": self._chance("direction").window(lasts)[likeliest],
            "lift": lift,
            "altitude_change": measured.get("altitude_change", never),
            "walk_time": measured["walk_time"],
            "still_time": measured["still_time"],
        }
        self.inputs = {name: value.named(name) for name, value in inputs.items()}

    def elevation(self, activity: Signal) -> Signal:
        is_up = self._measured["climb_speed"] > 0
        on_foot = self._stairs.select(is_up.select(STAIRS_UP, STAIRS_DOWN), FLAT)
        carried = self.inputs["lift"].select(is_up.select(LIFT_UP, LIFT_DOWN), FLAT)
        return activity.equals(WALK).select(on_foot, carried)

    def _is(self, name: str) -> Signal:
        found, regression = self._evidence[name], self._regressions.get(name)
        return found.proposed & (regression.log_odds(found.features, name) > 0 if regression else found.guess)

    def _chance(self, name: str) -> Signal:
        found, regression = self._evidence[name], self._regressions.get(name)
        if regression is None:
            return (found.guess * round(1 / _PROBABILITY)).with_scale(_PROBABILITY)
        log_odds = regression.log_odds(found.features, name)
        reach = log_odds.counts(_SUREST_LOG_ODDS)
        eighths = (
            log_odds.clamp(-reach, reach)
            .narrowed()
            .rescaled(1 / 8)
            .clamp(-8 * _SUREST_LOG_ODDS, 8 * _SUREST_LOG_ODDS)
        )
        return (eighths + 8 * _SUREST_LOG_ODDS).lookup(_SIGMOID, _PROBABILITY)

    def _settled(self, name: str) -> Signal:
        ticks = self._time.ticks(_CLIMB_SETTLES_S)
        return self._is(name).streak(ticks) >= ticks
