import numpy as np
import pytest

from hartrain import Labels, Recording
from hartrain.features.sensor import Sensor
from hartrain.features.signals import Signals
from hartrain.models.sklearn.window_features import fitting_span


@pytest.mark.parametrize(("brief_s", "length", "hop"), [(10, 100, 20), (2, 50, 10), (1, 25, 5), (0.1, 12, 2)])
def test_the_window_shrinks_until_the_briefest_class_fills_it(brief_s, length, hop):
    labels = Labels.from_texts((["walk"] * 500 + ["rise"] * round(25 * brief_s)) * 3)
    recording = Recording(np.arange(len(labels)) / 25, {}, labels)
    span = fitting_span(Signals(Sensor()), 4, 0.8, [recording], ["walk", "rise"])
    assert (span.length, span.hop) == (length, hop)
