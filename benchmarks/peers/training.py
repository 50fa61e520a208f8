"""The models that every generator is given. Each is trained once, and a third of the subjects are unseen."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from common import data_folder, source_digest
from install import FOLDER
from joblib import Memory
from sklearn.ensemble import RandomForestClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import hartrain
from hartrain.devices.fall import train_fall_detector

FEATURES = (
    *("mean_acc_x", "mean_acc_y", "mean_acc_z", "deviation_acc_x", "deviation_acc_y", "deviation_acc_z"),
    *("maximum_magnitude", "mean_jerk", "circulation_xy", "circulation_xz"),
)
ACTIVITY_FEATURES = ("deviation_acc_x", "gravity_z", "sma")
_ROWS_RUN = 600

# joblib notices a change in the decorated function alone, and not in the code that it calls.
kept = Memory(
    FOLDER / "models" / source_digest("hartrain", "codegen", "benchmarks/peers/training.py"), verbose=0
).cache


@dataclass(frozen=True)
class Task:
    pipeline: Any
    examples: np.ndarray
    unseen: np.ndarray
    truth: np.ndarray
    labels: np.ndarray  # of the examples


def split(name):
    recordings = hartrain.load_recordings([data_folder(name)])
    unseen = sorted({recording.subject for recording in recordings})[::3]
    return [r for r in recordings if r.subject not in unseen], [r for r in recordings if r.subject in unseen]


@kept
def classifiers():
    """Features are whole numbers of 16 bits, which suits emlearn's integer trees and costs floats nothing."""
    features = hartrain.WindowFeatures(FEATURES, window_s=4, hop_s=2)
    (X, y, _), (unseen, truth, _) = (features.extract(part) for part in split("hapt"))
    scale = 8000 / X.abs().max().to_numpy()
    X, unseen = np.rint(X.to_numpy() * scale), np.rint(unseen.to_numpy() * scale)

    def task(steps, groups):
        def numbered(rows, labels):
            numbers = np.array([groups.get(label, -1) for label in labels])
            return rows[numbers >= 0], numbers[numbers >= 0]

        (examples, labels), (rows, expected) = numbered(X, y), numbered(unseen, truth)
        run = np.linspace(0, len(rows) - 1, min(_ROWS_RUN, len(rows))).astype(int)
        pipeline = make_pipeline(*steps).fit(examples, labels)
        return Task(pipeline, examples, rows[run], expected[run], labels)

    six = {label: number for number, label in enumerate(sorted(set(y)))}
    # CMSIS-DSP's SVM has two classes only.
    stairs = {"walk": 0, "stairs_up": 1, "stairs_down": 1}
    return {
        "RBF SVM": task([StandardScaler(), SVC(gamma=0.1)], stairs),
        "Forest": task([RandomForestClassifier(10, max_depth=8, random_state=0)], six),
        "MLP": task([StandardScaler(), MLPClassifier((16,), max_iter=600, random_state=0)], six),
    }


@kept
def activity():
    """The model, and recordings of unseen subjects."""
    seen, unseen = split("hapt")
    settings = {"classes": ["sit", "stand", "walk"], "gffsm": {"features": ACTIVITY_FEATURES}}
    return hartrain.train(hartrain.load_recipe("activity", settings), seen), unseen


@kept
def fall():
    """The trained detector, which still has its float classifier, and recordings of unseen subjects."""
    seen, unseen = split("weda-fall")
    recipe = hartrain.load_recipe("fall")
    return train_fall_detector(seen, recipe.signals(), recipe.fall, recipe.seed), unseen
