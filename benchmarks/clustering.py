"""Clustering HAPT's subjects and a whole day, and what spectra and the HMM add to `activity-svm`.

Name the parts to run (`subjects`, `day`, `classifier`), or none for all.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from common import data_folder, run_command
from results import publish

import hartrain
from hartrain.clustering.methods import METHODS
from hartrain.clustering.result import cluster
from hartrain.clustering.settings import ClusterSettings

DAY_HZ = 50
SPECTRAL = ["spectral_centroid_acc_x", *(f"log_band_{n}_acc_x" for n in (3, 11, 17, 24, 32))]  # one FFT


def subjects() -> None:
    """Whole recordings, transitions and all. Every second subject served to choose the defaults."""
    recordings = hartrain.load_recordings([data_folder("hapt")])
    names = sorted({recording.subject for recording in recordings})

    def each_alone(chosen, **settings):
        own = ([recording for recording in recordings if recording.subject == name] for name in chosen)
        return [cluster(group, ClusterSettings(**settings)) for group in own]

    seen, unseen = names[::2], names[1::2]
    runs = {f"`{method}`": each_alone(unseen, method=method, clusters=6) for method in METHODS}
    runs["`kmeans`, choosing K"] = each_alone(unseen)
    rows = []
    for title, results in runs.items():
        scores = [
            (each.score.ari, each.unsmoothed_score.ari, each.score.hungarian_accuracy) for each in results
        ]
        rows.append([title, *np.mean(scores, axis=0), min(scores)[0]])
    publish(
        "Clustering",
        ["Method", "Mean ARI", "Without the HMM", "Hungarian accuracy", "Worst ARI"],
        rows,
        f"Each of {len(unseen)} HAPT subjects alone with K = 6, on whole recordings; windows of the six "
        f"activities are scored. The defaults were tuned on {len(seen)} others.",
    )


def day() -> None:
    """HAPT's recordings end to end, repeated with fresh noise. K is not given, which is the slower case."""
    files = sorted(data_folder("hapt").glob("*/*.csv"))
    random, rows = np.random.default_rng(0), 0
    with tempfile.TemporaryDirectory() as name:
        long = Path(name) / "day.csv"
        with long.open("w") as file:
            file.write("time (s),acc_x (g),acc_y (g),acc_z (g)\n")
            while rows < 24 * 3600 * DAY_HZ:
                values = np.loadtxt(random.choice(files), delimiter=",", skiprows=1, usecols=(1, 2, 3))
                values += random.normal(0, 0.003, values.shape)
                np.savetxt(file, np.c_[(rows + np.arange(len(values))) / DAY_HZ, values], "%.4f", ",")
                rows += len(values)
        command = "cluster", "--data", long, "-o", long.with_name("out.csv"), "--method"
        costs = [[f"`{method}`", *map(round, run_command(*command, method)[1:])] for method in METHODS]
    publish(
        "Clustering a day",
        ["Method", "CPU seconds", "Peak memory (MB)"],
        costs,
        f"From CSV to CSV and report, on 24 hours at {DAY_HZ} Hz made of HAPT's recordings. K is not given.",
    )


def classifier() -> None:
    recordings = hartrain.load_recordings([data_folder("hapt")])
    plain = list(hartrain.load_recipe("activity-svm").candidates)
    rows = []
    for title, candidates, is_smoothed in (
        ("The defaults", plain, False),
        ("With the HMM", plain, True),
        ("With spectral features", plain + SPECTRAL, False),
        ("With both", plain + SPECTRAL, True),
    ):
        changes = {"candidates": candidates, "smoothing.enabled": is_smoothed}
        result = hartrain.cross_validate(hartrain.load_recipe("activity-svm", changes), recordings, folds=5)
        model = max(result.models, key=lambda model: len(model.details["features"]))
        [costs] = [each.costs for each in model.verify([recordings[0][:6000]], ["cortex-m4"])]
        sizes = costs.flash_bytes, costs.ram_bytes + costs.stack_bytes
        rows.append([title, f"{result['accuracy']:.1%}", *sizes, round(costs.mean)])
    publish(
        "Spectral features and smoothing in `activity-svm`",
        ["Variant", "Accuracy", "Flash", "RAM and stack", "Mean step"],
        rows,
        "HAPT's six activities in five folds by subject; the six spectral candidates and the HMM's lag were "
        "chosen on these people. Costs are the largest fold's, on Cortex-M4.",
    )


if __name__ == "__main__":
    parts = {"day": day, "subjects": subjects, "classifier": classifier}  # the day first, while memory is low
    for part in sys.argv[1:] or parts:
        parts[part]()
