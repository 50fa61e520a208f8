"""The keys that `hartrain cluster --set` changes."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from hartrain._support.settings import Names, Settings
from hartrain.data.options import ReadOptions
from hartrain.features.domains import DOMAINS
from hartrain.features.sensor import Sensor
from hartrain.features.signals import Gravity, Signals
from hartrain.features.span import Span

MAX_CLUSTERS = 64

# Chosen by forward selection on every second subject of HAPT. The benchmark scores them on the others.
DEFAULT_FEATURES = (
    "maximum_acc_x",
    "upper_quartile_acc_y",
    "minimum_acc_x",
    "correlation_xy",
    "log_deviation_jerk",
    "rms_acc_x",
    "deviation_acc_x",
    "mean_magnitude",
    "wavelet_approximation_2_acc_x",
    "median_magnitude",
)

_Seconds = Annotated[float, Field(gt=0, le=1e6)]


class SelectionSettings(Settings):
    candidates: Annotated[Names, Field(min_length=1)] = tuple(DOMAINS)  # what --select-on chooses from
    shortlist: Annotated[int, Field(ge=1)] = 20  # the best alone, which the search then combines
    max_features: Annotated[int, Field(ge=1)] = 10  # that it may choose


class ClusterSettings(Settings):
    method: Literal["kmeans", "affinity", "dbscan", "ward"] = "kmeans"
    clusters: Annotated[int, Field(ge=2, le=MAX_CLUSTERS)] | None = None  # by default it is chosen
    seed: Annotated[int, Field(ge=0, lt=1 << 32)] = 0  # of everything random
    window_s: _Seconds = 5.0  # of each feature
    hop_s: _Seconds = 1.0  # between windows
    features: Annotated[Names, Field(min_length=1)] = DEFAULT_FEATURES  # features or groups
    scaling: Literal["rank", "standard"] = "rank"
    steady_share: Annotated[float, Field(gt=0, le=1)] = 0.6  # of windows that shape the clusters
    bout_s: Annotated[float, Field(ge=0, le=1e6)] = 15.0  # the HMM's mean stay; 0 turns it off
    selection: SelectionSettings = SelectionSettings()
    sensor: Sensor = Sensor()
    gravity: Gravity = Gravity()
    reading: ReadOptions = ReadOptions()

    def span(self) -> Span:
        return Span.of_seconds(Signals(self.sensor, self.gravity), self.window_s, self.hop_s)
