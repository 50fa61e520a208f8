"""Trained patterns, and their nodes in a graph."""

from __future__ import annotations

from dataclasses import dataclass
from string import ascii_lowercase
from typing import Any

from codegen.builder import Signal
from codegen.operators.sax_matcher import FULL, SaxMatcher
from codegen.ranges import Range
from hartrain.features.signals import Signals
from hartrain.models.gffsm.machine import Recognition
from hartrain.models.sax.settings import SaxSettings
from hartrain.models.sax.words import segment_means, symbol_of

UNKNOWN = "unknown"


@dataclass(frozen=True)
class Norm:
    """What a signal is normalised with, in physical units. It is the wearer's, never the window's."""

    signal: str
    unit: str
    mean: float
    deviation: float
    class_means: dict[str, float]  # calibration compares a wearer's with these


def segments_of(signals: Signals, settings: SaxSettings) -> dict[str, Signal]:
    sources = {name: signals[name] for name in settings.signals}
    with signals.builder.stage("SAX words"):
        samples = settings.segment_samples(signals.sensor)
        return {name: segment_means(x, samples).named(f"{name}_segment") for name, x in sources.items()}


def words_of(signals: Signals, settings: SaxSettings, norms: tuple[Norm, ...]) -> list[Signal]:
    builder, segments, words = signals.builder, segments_of(signals, settings), []
    for norm in norms:
        segment = segments[norm.signal]
        means, deviations = segment.range, Range(1, segment.range.magnitude)
        mean, deviation = (
            builder.calibration(
                f"{norm.signal}_{what}",
                limits,
                Range.point(segment.counts(value)).clamped(limits).low,
                segment.scale,
                segment.unit,
                f"the wearer's {what} of {norm.signal}",
            )
            for what, limits, value in (("mean", means, norm.mean), ("deviation", deviations, norm.deviation))
        )
        with builder.stage("SAX words"):
            symbol = symbol_of(segment, mean, deviation, settings.symbols).named(f"{norm.signal}_symbol")
            words.append(symbol.window(settings.segments).named(f"{norm.signal}_word"))
    return words


@dataclass(frozen=True)
class TrainedSax:
    settings: SaxSettings
    norms: tuple[Norm, ...]
    matcher: SaxMatcher
    lag: int  # samples by which its answer trails the moment that it describes

    @property
    def labels(self) -> tuple[str, ...]:
        classes = self.matcher.classes
        return classes if UNKNOWN in classes else (*classes, UNKNOWN)

    def lower(self, signals: Signals) -> Recognition:
        words = words_of(signals, self.settings, self.norms)
        with signals.builder.stage("SAX matcher"):
            sums = signals.builder.apply(self.matcher, *words, scale=1 / FULL).named("similarities")
            # Before they are bounded, the sums still tell two certain classes apart.
            best = sums.arg_max().named("nearest_class")
            activity = sums[best].select(best, self.labels.index(UNKNOWN)).named("recognised")
            certainty = sums.clamp(0, FULL).named("certainty")
            return Recognition(activity.hold(self.labels.index(UNKNOWN)), certainty)

    def details(self) -> dict[str, Any]:
        length, matcher = self.settings.segments, self.matcher
        letters = ascii_lowercase[: self.settings.symbols] + "*"
        spelt = ["".join(letters[symbol] for symbol in word) for word in matcher.patterns]
        return {
            "norms": [vars(norm) for norm in self.norms],
            "patterns": [
                {
                    "class": matcher.classes[owner],
                    "words": [text[start : start + length] for start in range(0, len(text), length)],
                }
                for owner, text in zip(matcher.owners, spelt, strict=True)
            ],
        }
