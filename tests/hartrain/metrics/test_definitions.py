import numpy as np
import pytest

from hartrain.metrics.classification import ClassMetrics
from hartrain.metrics.events import EventMetrics


def scored(true, said):
    """Classes a and b. The model can also say `unknown`."""
    return ClassMetrics.of("ab", ["a", "b", "unknown"], np.eye(2, dtype=np.float32)[true], np.array(said))


def test_each_class_has_its_recall_specificity_and_f1():
    metrics = scored([0, 0, 0, 0, 1, 1, 1, 1, 1], [0, 0, 0, 1, 1, 1, 0, 0, 2])
    assert metrics.per_class() == {
        "a": pytest.approx(
            {"precision": 3 / 5, "sensitivity": 3 / 4, "specificity": 3 / 5, "f_score": 6 / 9}
        ),
        "b": pytest.approx(
            {"precision": 2 / 3, "sensitivity": 2 / 5, "specificity": 3 / 4, "f_score": 4 / 8}
        ),
    }


def test_the_mae_averages_over_classes_and_not_over_other_answers():
    # A wrong class is out by 1 on both, and `unknown` on one.
    assert scored([0, 0, 1, 1], [0, 1, 1, 2]).summary()["mae"] == pytest.approx(3 / 8)


def test_an_event_s_delay_is_the_median():
    metrics = EventMetrics(
        delays_s=(9.0, 1.0, 2.0), missed=(), false_alarms=(), uneventful=0, quiet=0, hours=1
    )
    assert metrics.summary()["delay_s"] == 2
