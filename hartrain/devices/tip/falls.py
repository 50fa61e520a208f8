"""The two-stage detector: did the crutch fall, and did its user fall with it?"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from codegen.builder import Signal
from codegen.ranges import Range
from hartrain._support.progress import log
from hartrain._support.settings import Settings
from hartrain.data.recording import Recording
from hartrain.devices.fall import FallDetector, FallSettings, train_fall_detector, window_statistics
from hartrain.features.catalogue import find_feature
from hartrain.features.signals import AXES, Signals
from hartrain.features.span import Span
from hartrain.features.table import measure
from hartrain.metrics.events import labelled_events
from hartrain.models.sklearn import Classifier, ClassifierSettings, fit_classifier

USER_FALL, DROP = "fall", "drop"
_FEWEST_EVENTS = 3
_LATE = "late_"
_SETTLING_S = 0.4  # from passing `down_deg` to the end of the second stage's windows
_VERDICT_S = 4  # for how long the first stage may use the second's verdict
_SMALL_SVM = ClassifierSettings(max_features=6, tolerance=0, max_windows=10_000, flash_bytes=1600)


class CrutchFallSettings(Settings):
    window_s: Annotated[float, Field(ge=0.8, le=10)] = 2.0  # that the first SVM sees
    classifier: ClassifierSettings = _SMALL_SVM


class UserFallSettings(Settings):
    down_deg: Annotated[float, Field(ge=30, le=85)] = 60
    window_s: Annotated[float, Field(ge=0.5, le=10)] = 2.0  # that the second SVM sees
    late_s: Annotated[float, Field(ge=0.5, le=10)] = 0.9
    caution: Annotated[float, Field(ge=0, le=100)] = 0.3
    classifier: ClassifierSettings = _SMALL_SVM


@dataclass(frozen=True, eq=False)
class FallEvents:
    """Each is 1 for one sample, about `lag` samples after the impact."""

    crutch_fall: Signal
    user_fall: Signal
    drop: Signal
    lag: int


@dataclass(frozen=True, eq=False)
class TwoStages:
    first: FallDetector
    second: Classifier | None
    settings: UserFallSettings

    def lower(self, signals: Signals) -> FallEvents:
        """The alarm is the default: only a fresh verdict that the crutch fell alone withholds it."""
        first = self.first.lower(signals)
        with signals.builder.stage("user fall"):
            fell = first.fall.named("crutch_fall")
            if self.second is None:
                return FallEvents(fell, fell, signals.builder.constant(0), first.lag)
            landing = _Landing(signals, self.settings)
            features = [landing.feature(name) for name in self.second.features]
            decision = self.second.lower(features, "user_fell")
            margin, caution = decision.margin, self.settings.caution
            verdict = decision.label if margin is None else margin > margin.counts(-caution)
            alone, with_user = (_lately(signals, flag.pulse()) for flag in (~verdict, verdict))
            # A crutch may go down twice in one fall, the second time alone.
            drop = (fell & alone & ~with_user).named("drop")
            return FallEvents(fell, fell & ~drop, drop, first.lag)

    def details(self) -> dict[str, Any]:
        second = {"user_fall": self.second.details()} if self.second else {}
        return {"crutch_fall": self.first.classifier.details()} | second


def _lately(signals: Signals, flag: Signal) -> Signal:
    limit = signals.sensor.samples(_VERDICT_S)
    return flag.select(limit, -1).accumulate(Range(0, limit)) > 0


def train_two_stages(
    recordings: Sequence[Recording],
    signals: Signals,
    sensors: Collection[str],
    first: CrutchFallSettings,
    second: UserFallSettings,
    seed: int,
    jobs: int,
) -> TwoStages | None:
    falls = sum(len(labelled_events(recording.labels, (USER_FALL, DROP))) for recording in recordings)
    if falls < _FEWEST_EVENTS:
        log.warning(
            "the model gets no fall detector and no alarm: that needs %d stretches labelled %s or %s, "
            "and the recordings have %d",
            *(_FEWEST_EVENTS, USER_FALL, DROP, falls),
        )
        return None
    vectors = [f"{sensor}_{axis}" for sensor in ("acc", "gyro") if sensor in sensors for axis in AXES]
    # The rate tells a fall from laying the crutch down or picking it up, which no statistic of the angle can.
    statistics = window_statistics(["inclination", "tilt_rate", "log_load", *vectors])
    # A tip is the pivot of its crutch's fall and may feel little of it, so no impact is asked for.
    settings = FallSettings(
        labels=(USER_FALL, DROP),
        window_s=first.window_s,
        after_s=0.4,
        impact_g=0,
        confirmations=2,
        candidates=(*statistics, "after_mean_inclination"),
        classifier=first.classifier,
    )
    detector = train_fall_detector(recordings, signals, settings, seed, jobs)
    return TwoStages(detector, _train_second(recordings, signals, statistics, second, seed, jobs), second)


def _train_second(
    recordings: Sequence[Recording],
    signals: Signals,
    statistics: Sequence[str],
    settings: UserFallSettings,
    seed: int,
    jobs: int,
) -> Classifier | None:
    """A crutch that went down in no fall of its user went down alone, whether dropped or laid there."""
    landing = _Landing(signals, settings)
    names = [prefix + name for prefix in ("", _LATE) for name in statistics]
    table = measure({name: landing.feature(name) for name in names}, recordings)
    recent = signals.sensor.samples(settings.window_s)

    def follows_a_fall(piece: Recording) -> Any:
        near = np.zeros(len(piece), dtype=np.int64)
        for fall in labelled_events(piece.labels, (USER_FALL,)):
            near[fall.start : fall.stop + recent] = 1
        return near

    labels = table.by_row(follows_a_fall).astype(np.int64)
    alone, with_user = np.bincount(labels, minlength=2)
    if min(alone, with_user) < _FEWEST_EVENTS:
        log.warning(
            "every fall of the crutch will raise the alarm: telling a drop from a fall needs %d of each, and "
            "the crutch goes down %d times alone and %d times with its user",
            *(_FEWEST_EVENTS, alone, with_user),
        )
        return None
    return fit_classifier(table, labels, (DROP, USER_FALL), settings.classifier, seed, jobs)


class _Landing:
    """Windows that end just after the crutch has gone down, so that all falls line up in them."""

    def __init__(self, signals: Signals, settings: UserFallSettings) -> None:
        inclination, settling = signals["inclination"], signals.sensor.samples(_SETTLING_S)
        is_down = inclination > inclination.counts(settings.down_deg)
        self.gate = is_down.streak(settling + 1).equals(settling).named("went_down")
        self._whole = Span.of_seconds(signals, settings.window_s)
        self._late = Span.of_seconds(signals, settings.late_s)
        self._whole.gate = self._late.gate = self.gate

    def feature(self, name: str) -> Signal:
        span = self._late if name.startswith(_LATE) else self._whole
        return find_feature(name.removeprefix(_LATE), span).build(span).named(f"landing_{name}")
