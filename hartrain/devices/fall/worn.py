"""What the recipes of worn fall detectors share: choosing the detector, and explaining it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from hartrain._support.presentation import Section
from hartrain.data.ordinary_life import ordinary_hours
from hartrain.data.recording import Recording
from hartrain.data.wrists import each_wrist
from hartrain.devices.fall.detector import FallDetector, explain_fall_detector
from hartrain.devices.fall.network import NetworkDetector, explain_network
from hartrain.devices.fall.network_training import train_network
from hartrain.devices.fall.settings import FallSettings, WornFallSettings
from hartrain.devices.fall.training import train_fall_detector
from hartrain.features.quantization import require_channels
from hartrain.features.signals import Signals

_ENOUGH_HOURS = 2
_CLIPS_ALONE = (
    "It was not trained for a budget of false alarms. A detector that has seen only acted clips raises "
    "tens of them a day: add days without labels with --data, and leave fall.detector at auto."
)


def train_worn_detector(
    recordings: Sequence[Recording], signals: Signals, settings: FallSettings, seed: int, jobs: int
) -> FallDetector | NetworkDetector:
    wrists = each_wrist(recordings)
    if isinstance(settings, WornFallSettings) and (
        settings.detector == "network"
        or (settings.detector == "auto" and ordinary_hours(wrists) >= _ENOUGH_HOURS)
    ):
        for wrist in wrists:
            require_channels(wrist, ("acc_x", "acc_y", "acc_z"))
        return train_network(wrists, signals, settings, seed)
    return train_fall_detector(wrists, signals, settings, seed, jobs)


def explain_worn_detector(details: Mapping[str, Any]) -> list[Section]:
    if "network" in details:
        return explain_network(details)
    [section] = explain_fall_detector(details)
    return [Section(section.title, [section.parts[0], _CLIPS_ALONE, *section.parts[1:]])]
