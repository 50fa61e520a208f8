"""A trained fall detector, and its event logic."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from codegen.builder import Signal
from codegen.ranges import Range
from hartrain._support.presentation import Section
from hartrain.devices.fall.settings import FallSettings
from hartrain.devices.fall.window import FallWindow, Layout
from hartrain.features.signals import Signals
from hartrain.models.sklearn import Classifier, explain_classifier


@dataclass(frozen=True, eq=False)
class FallSignals:
    fall: Signal  # on every sample: 1 for one sample, once a fall
    lag: int  # samples from a typical impact to that
    possible: Signal | None = None  # like `fall`, for an impact that only lying still would confirm


@dataclass(frozen=True, eq=False)
class FallDetector:
    settings: FallSettings
    layout: Layout
    impact_g: float
    classifier: Classifier
    falls: int  # that it was trained on

    def lower(self, signals: Signals) -> FallSignals:
        window, settings, hop = (
            FallWindow(signals, self.layout, self.impact_g),
            self.settings,
            self.layout.hop,
        )
        features = window.features(self.classifier.features)
        decision = self.classifier.lower(list(features.values()), "looks_like_fall")
        margin = decision.margin
        rearm = max(1, round(signals.sensor.samples(settings.rearm_s) / hop))
        with signals.builder.stage("fall detector"):
            verdict = decision.label if margin is None else margin > margin.counts(settings.threshold)
            positive = window.has_impact & verdict.hold().during(window.has_impact)
            fall = confirmed_once(positive, settings.confirmations, rearm).pulse()
        return FallSignals(fall, (self.layout.hops_after_core + settings.confirmations) * hop - hop // 2)

    def details(self) -> dict[str, Any]:
        return {"falls": self.falls, "jolt_g": self.impact_g, "classifier": self.classifier.details()}


def confirmed_once(positive: Signal, confirmations: int, rearm: int) -> Signal:
    """1 when `confirmations` firings in a row are positive, unless so in the last `rearm` firings too."""
    confirmed = positive.streak(confirmations).equals(confirmations).named("confirmed")
    waiting = confirmed.select(rearm, -1).accumulate(Range(0, rearm))
    waiting = waiting.named("rearming", "windows to go before another fall counts")
    return confirmed & ~waiting.previous(initial=0)


def explain_fall_detector(details: Mapping[str, Any]) -> list[Section]:
    """From `FallDetector.details()`."""
    summary = (
        f"Learnt from {details['falls']:,} falls. The classifier runs only after an impact of "
        f"{details['jolt_g']:.2f} g or more."
    )
    [section] = explain_classifier(details["classifier"], "Fall detector")
    return [Section(section.title, [summary, *section.parts])]
