"""The fall detector's table in a recipe."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from hartrain._support.settings import Names, Settings, renamed
from hartrain.devices.fall.window import Layout
from hartrain.features.sensor import Sensor
from hartrain.models.sklearn import ClassifierSettings

Seconds = Annotated[float, Field(gt=0, le=30)]

_STATISTICS = ("mean", "deviation", "variance", "kurtosis", "iqr", "area", "maximum", "minimum")
# All come from a few totals a hop, in 32 bits.
_OF_EACH_PART = ("mean_acc_x", "mean_acc_y", "mean_acc_z", "mean_jerk", "posture_path", "minimum_hop_jerk")
_CANDIDATES = (
    "posture_change",
    "maximum_magnitude",
    *(f"{part}{feature}" for part in ("before_", "", "after_") for feature in _OF_EACH_PART),
)


def window_statistics(channels: Sequence[str]) -> tuple[str, ...]:
    """The eight statistics that the published detector takes of each channel."""
    return tuple(f"{statistic}_{channel}" for channel in channels for statistic in _STATISTICS)


class FallSettings(Settings):
    labels: Annotated[Names, Field(min_length=1)] = ("fall",)
    hop_s: Seconds = 0.4
    window_s: Seconds = 2.0
    before_s: Seconds = 1.2
    after_s: Seconds = 1.2
    impact_g: Annotated[float, Field(ge=0, le=400)] = 1.5
    threshold: Annotated[float, Field(ge=-100, le=100)] = 0.0
    confirmations: Annotated[int, Field(ge=1, le=16)] = 3
    rearm_s: Annotated[float, Field(gt=0, le=3600)] = 4.0
    candidates: Annotated[Names, Field(min_length=1)] = _CANDIDATES
    classifier: ClassifierSettings = ClassifierSettings(
        max_features=20, max_windows=8000, flash_bytes=2200, tolerance=0
    )

    @model_validator(mode="before")
    @classmethod
    def _with_aliases(cls, table: Any) -> Any:
        return renamed(table, {"jolt_g": "impact_g"})

    @property
    def jolt_g(self) -> float:
        """The released name of `impact_g`."""
        return self.impact_g

    @model_validator(mode="after")
    def _can_confirm(self) -> FallSettings:
        if round(self.window_s / self.hop_s) < self.confirmations:
            raise ValueError(
                "window_s must be at least confirmations x hop_s, or no fall is seen often enough"
            )
        return self

    def layout(self, sensor: Sensor) -> Layout:
        hop = max(2, sensor.samples(self.hop_s))
        lengths = (self.before_s, self.window_s, self.after_s)
        before, window, after = (max(1, round(seconds * sensor.rate_hz / hop)) for seconds in lengths)
        window = max(window, self.confirmations)
        return Layout(hop, before, window, after, core=min(window, max(self.confirmations, 3)))


class WornFallSettings(FallSettings):
    """Of a detector that is worn all day, which is a network if there is ordinary life to learn from."""

    detector: Literal["auto", "network", "classifier"] = "auto"  # auto: the network, given ordinary life
    false_alarms_per_day: Annotated[float, Field(gt=0, le=1000)] = 1.25  # the network's budget
    hidden: Annotated[int, Field(ge=2, le=64)] = 10  # the network's units

    def base_for(self, table: object) -> WornFallSettings:
        """A table that sets a key of the classifier's, and names no detector, means the classifier."""
        keys = set(table) if isinstance(table, Mapping) else set()
        if "detector" in keys or not keys & (
            FallSettings.model_fields.keys() - {"labels", "impact_g", "rearm_s"}
        ):
            return self
        return self.model_copy(update={"detector": "classifier"})
