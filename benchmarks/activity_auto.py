"""`activity-auto` beside a float forest of 35 plain features, on subjects that neither saw.

python benchmarks/activity_auto.py [sets=NAME,...]
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import data_folder
from numpy.lib.stride_tricks import sliding_window_view
from results import publish
from sklearn.ensemble import RandomForestClassifier

import hartrain
from codegen.emitter import emit_library
from codegen.verification import measure
from hartrain.data.resample import resample
from hartrain.data.wrists import each_wrist
from hartrain.runtime.streams import input_streams

SETS = {
    "weda-fall": "WEDA-FALL: wrist, 11 daily activities",
    "dsads": "DSADS: arms, 4 activities",
    "sp-sw-har": "SP-SW-HAR: watch, 3 brief activities",
    "hapt": "HAPT: waist, 6 activities",
    "fallalld": "FallAllD: neck, 8 activities",
}
RATE_HZ, WINDOW, HOP = 25, 100, 20


def recordings_of(name):
    recordings = list(each_wrist(hartrain.load_recordings([data_folder(name)])))
    if name != "weda-fall":
        return recordings
    # The importer merges the daily activities, which the files' names tell apart.
    named = ((each, Path(each.source).name[:3].lower()) for each in recordings)
    return [replace(r, labels=hartrain.Labels.constant(code, len(r))) for r, code in named if code[0] == "d"]


def plain_features(piece):
    """Of each whole window, for the three axes and their length."""
    axes = np.column_stack([piece.channels[f"acc_{axis}"] for axis in "xyz"])
    windows = sliding_window_view(np.c_[axes, np.linalg.norm(axes, axis=1)], WINDOW, axis=0)[::HOP]
    centred, deviation = windows - windows.mean(axis=2, keepdims=True), windows.std(axis=2)
    unit = centred / (deviation[..., None] + 1e-9)
    return np.column_stack(
        [
            *(windows.mean(axis=2), deviation, *np.percentile(windows, [0, 25, 75, 100], axis=2)),
            *(np.abs(np.diff(windows)).mean(axis=2), np.abs(np.fft.rfft(centred)).argmax(axis=2)),
            *((unit[:, i] * unit[:, j]).mean(axis=1) for i, j in ((0, 1), (0, 2), (1, 2))),
        ]
    )


def forest_hits(seen, unseen, classes):
    """Whether it is right: on each window that one class fills, and on each sample by its nearest window."""

    def tables(recordings):
        for piece in (
            piece for each in recordings for piece in resample(each, RATE_HZ) if len(piece) >= WINDOW
        ):
            targets = piece.labels.targets(classes)
            labels = np.where(targets.any(axis=1), targets.argmax(axis=1), -1)
            windows = sliding_window_view(labels, WINDOW)[::HOP]
            yield plain_features(piece), windows[:, WINDOW // 2], np.ptp(windows, axis=1) == 0, labels

    values, middles, _, _ = map(np.concatenate, zip(*tables(seen), strict=True))
    forest = RandomForestClassifier(random_state=0).fit(values[middles >= 0], middles[middles >= 0])
    tested, by_window, by_sample = list(tables(unseen)), [], []
    answers = forest.predict(np.concatenate([values for values, *_ in tested]))
    for _, middles, is_filled, labels in tested:
        said, answers = np.split(answers, [len(middles)])
        nearest = np.rint((np.arange(len(labels)) - WINDOW / 2) / HOP).astype(int).clip(0, len(said) - 1)
        by_window += list((said == middles)[is_filled & (middles >= 0)])
        by_sample += list((said[nearest] == labels)[labels >= 0])
    return by_window, by_sample


def compared(title, recordings):
    start = time.process_time()
    result = hartrain.cross_validate("activity-auto", recordings, folds=2)
    seconds, parts, models = (time.process_time() - start) / 2, result.split, result.models
    hits = [forest_hits(parts.training(fold), parts.testing(fold), models[0].classes) for fold in parts.folds]
    by_window, by_sample = (100 * np.mean(np.concatenate(each)) for each in zip(*hits, strict=True))
    costs = [
        measure(emit_library(m.graph), "cortex-m4", input_streams(m, [recordings[0][:2000]])) for m in models
    ]
    return [
        *(title, 100 * result["accuracy"], by_sample, by_window, max(m.details["delay_s"] for m in models)),
        *np.max([(c.flash_bytes, c.ram_bytes + c.stack_bytes, c.mean) for c in costs], axis=0),
        round(seconds),
    ]


if __name__ == "__main__":
    rows = []
    for name in sys.argv[1].removeprefix("sets=").split(",") if sys.argv[1:] else SETS:
        rows.append(compared(SETS[name], recordings_of(name)))
        print(rows[-1], file=sys.stderr, flush=True)
    publish(
        "activity-auto against a float forest",
        [
            *("Set", "activity-auto (%)", "Forest (%)", "Forest, filled windows only (%)", "Delay (s)"),
            *("Flash (B)", "RAM with stack (B)", "Instructions a sample", "CPU a fold (s)"),
        ],
        rows,
        "Accuracy on every labelled sample, with each half of the subjects scored after a search on the "
        "other; costs are the greater of the two models', on an emulated Cortex-M4. The forest has 100 "
        "trees, 35 plain features over 4 s and no smoothing, and is also scored on just the windows that "
        "one class fills. Some subjects of each set guided the choice of the recipe's features and families.",
    )
