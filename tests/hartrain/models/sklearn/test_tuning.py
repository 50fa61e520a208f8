"""The search inside training, on tables whose right answer is known."""

import numpy as np

from hartrain.data.labels import Labels
from hartrain.data.recording import Recording
from hartrain.features.sensor import Sensor
from hartrain.features.signals import Signals
from hartrain.features.span import Span
from hartrain.features.table import feature_table
from hartrain.models.sklearn import ClassifierSettings, fit_classifier


def fitted(x, labels, subjects, **settings):
    time = np.arange(len(x) // subjects) / 25
    recordings = [
        Recording(
            time,
            dict.fromkeys(("acc_x", "acc_y", "acc_z"), part),
            Labels.from_texts([""] * len(part)),
            f"s{number}",
        )
        for number, part in enumerate(np.split(x, subjects))
    ]
    table = feature_table(Span(Signals(Sensor()), 2), ["acc_x"], recordings)
    return fit_classifier(
        table, labels, ["a", "b"], ClassifierSettings(ranking="none", **settings), 0
    ).details()


def test_tuning_keeps_the_best_hyperparameters():
    x = np.random.default_rng(0).uniform(-2, 2, 400)
    stripes = np.floor(x * 2).astype(np.int64) % 2  # only a narrow kernel can follow them
    details = fitted(x, stripes, 4, c=(4,), gamma=(0.01, 0.1, 30))
    assert details["tuned"]["gamma"] == 30 and details["full"]["score"] > 0.95


def test_the_inner_folds_leave_whole_subjects_out():
    # Each subject's classes lie at places of their own, which say nothing of anyone else's.
    subject, labels = np.repeat(np.arange(6), 60), np.tile([0, 1], 180)
    x = subject * 0.6 + 0.2 * labels - 2
    details = fitted(x, labels, 6, kind="knn", folds=3)
    assert details["full"]["score"] < 0.6
