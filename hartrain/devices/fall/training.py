"""Training a fall detector. Windows are labelled by where the impact lies, so a loose label does no harm."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from codegen.errors import InputError
from codegen.operators.base import Array
from hartrain._support.progress import log
from hartrain.data.recording import Floats, Recording, labelled_classes
from hartrain.data.resample import resample
from hartrain.data.wrists import each_wrist
from hartrain.devices.fall.detector import FallDetector
from hartrain.devices.fall.settings import FallSettings
from hartrain.devices.fall.window import FallWindow, Layout
from hartrain.features.quantization import require_channels
from hartrain.features.signals import Signals
from hartrain.features.table import FeatureTable, measure
from hartrain.metrics.events import impact_of, labelled_events
from hartrain.models.sklearn import fit_classifier

LEFT_OUT, NOT_A_FALL, FALL = -1, 0, 1
_FEWEST_FALLS = 3
_PEAK = "peak of the core"
# The gate lies this far under nearly the softest of the falls.
_IMPACT_PERCENTILE, _IMPACT_SHARE = 2, 0.85


def train_fall_detector(
    recordings: Sequence[Recording], signals: Signals, settings: FallSettings, seed: int, jobs: int = 1
) -> FallDetector:
    """Whatever lacks one of `settings.labels` is not a fall, unlabelled samples too."""
    recordings = each_wrist(recordings)
    for recording in recordings:
        require_channels(recording, ("acc_x", "acc_y", "acc_z"))
    pieces = [piece for recording in recordings for piece in resample(recording, signals.sensor.rate_hz)]
    remaining = np.rint(seconds_after_impacts(pieces, settings.labels) * signals.sensor.rate_hz) + 1
    layout = _within_recordings(settings, signals, int(np.percentile(remaining, 5)))
    window = FallWindow(signals, layout, impact_g=0)
    table = measure(window.features(settings.candidates) | {_PEAK: window.peak}, pieces)
    labels, peaks = window_labels(table, layout, settings.labels), table.columns([_PEAK]).physical[:, 0]
    softest = np.percentile(peaks[labels == FALL], _IMPACT_PERCENTILE) if FALL in labels else 0
    impact_g = min(settings.impact_g, round(float(_IMPACT_SHARE * softest), 2))
    # The classifier never sees what the gate stops, and needs it only if little else is no fall.
    others = np.sort(peaks[labels == NOT_A_FALL])[::-1][: np.count_nonzero(labels == FALL)]
    labels[peaks < others.min(initial=impact_g)] = LEFT_OUT
    candidates, classes = table.columns(settings.candidates), ("no fall", "fall")
    classifier = fit_classifier(candidates, labels, classes, settings.classifier, seed, jobs)
    return FallDetector(settings, layout, impact_g, classifier, len(remaining))


def seconds_after_impacts(recordings: Sequence[Recording], labels: Sequence[str]) -> Floats:
    """For how long the recording goes on after each fall's. Refuses too few falls to learn from."""
    remaining = [
        each.time[-1] - each.time[impact_of(fall, each.time, each.channels)]
        for each in recordings
        for fall in labelled_events(each.labels, labels)
    ]
    if len(remaining) < _FEWEST_FALLS:
        found = sorted(labelled_classes(recordings))
        raise InputError(
            f"training needs {_FEWEST_FALLS} or more stretches labelled {' or '.join(labels)}, and "
            f"the recordings have {len(remaining)}; their labels are: {', '.join(found[:20]) or 'none'}"
        )
    return np.array(remaining)


def window_labels(table: FeatureTable, layout: Layout, names: Sequence[str]) -> Array:
    """A window is a fall if an impact lies in its core. One that only touches a labelled fall is left out."""
    labels = np.full(len(table), NOT_A_FALL)
    newest = table.sample - layout.after * layout.hop
    for piece, own in table.by_piece():
        rows = np.arange(own.start, own.stop)
        for fall in labelled_events(piece.labels, names):
            touches = (fall.start <= newest[rows]) & (newest[rows] < fall.stop + layout.window * layout.hop)
            labels[rows[touches & (labels[rows] != FALL)]] = LEFT_OUT
            hops = (
                table.sample[rows] - impact_of(fall, piece.time, piece.channels)
            ) // layout.hop - layout.hops_after_core
            labels[rows[(hops >= 0) & (hops < layout.core)]] = FALL
    return labels


def _within_recordings(settings: FallSettings, signals: Signals, remaining: int) -> Layout:
    """Looks less far past an impact if the recordings end too soon for a fall to be confirmed."""
    layout, rate_hz = settings.layout(signals.sensor), signals.sensor.rate_hz
    lacking = layout.hops_after_core + settings.confirmations - remaining // layout.hop
    if lacking <= 0:
        return layout
    shorter = replace(layout, after=max(1, layout.after - lacking))
    log.warning(
        "some recordings end %.1f s after the impact, so after_s is %g s. Longer ones give a better detector",
        remaining / rate_hz,
        shorter.after * layout.hop / rate_hz,
    )
    return shorter
