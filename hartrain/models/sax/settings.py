"""The `[sax]` table of a recipe."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field, model_validator

from codegen.operators.sax_matcher import MAX_PATTERNS, MAX_WORD
from hartrain._support.settings import Names, Settings
from hartrain.features.sensor import Sensor


class SaxSettings(Settings):
    signals: Annotated[Names, Field(min_length=1)] = ("body_magnitude", "gravity_x")  # a word each
    window_s: Annotated[float, Field(gt=0, le=60)] = 2.0  # the time that a word covers
    segments: Annotated[int, Field(ge=1)] = 4
    symbols: Annotated[int, Field(ge=3, le=26)] = 6
    patterns: Annotated[int, Field(ge=2, le=MAX_PATTERNS)] = 12  # at most in all, but every class keeps one
    reach: Annotated[float, Field(ge=0.05, le=10)] = 1.0  # deviations, at which a similarity has fallen to 0

    @model_validator(mode="after")
    def _words_fit(self) -> SaxSettings:
        if len(self.signals) * self.segments > MAX_WORD:
            raise ValueError(f"signals times segments must be at most {MAX_WORD}")
        return self

    def segment_samples(self, sensor: Sensor) -> int:
        return sensor.samples(self.window_s / self.segments)

    def lag(self, sensor: Sensor) -> int:
        """From the middle of a window to the middle of the segment in which its answer is held."""
        return (self.segments + 1) * self.segment_samples(sensor) // 2
