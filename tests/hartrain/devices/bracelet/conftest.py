from dataclasses import replace

import numpy as np
import pytest

from hartrain.data.simulation import simulate
from hartrain.recipes.loader import load_recipe


@pytest.fixture(scope="package")
def wearers():
    return simulate("bracelet", subjects=3, hours=0.15, side="none", stretch_s=20, falls=3)


@pytest.fixture(scope="package")
def model(wearers):
    return load_recipe("bracelet-thesis").train(wearers)


@pytest.fixture(scope="package")
def hasty(wearers):
    """Without falls, and with seconds for minutes."""
    times = {"th1": {"time_s": 10, "grace_s": 2}, "th2": {"time_s": 10}, "th3": {"time_s": 40}}
    return load_recipe(
        "bracelet", {"alarms": times, "fall": {"labels": "none"}, "classes": "sit,stand,walk"}
    ).train(wearers)


@pytest.fixture(scope="package")
def bracelet(wearers):
    """With the built-in evidence, and without falls."""
    return load_recipe("bracelet", {"fall": {"labels": "none"}, "classes": "sit,stand,walk"}).train(wearers)


@pytest.fixture(scope="package")
def fall():
    """Until eight seconds after a fall, by someone whom the model has not seen."""
    [day] = simulate("bracelet", seed=7, subjects=1, hours=0.1, side="none", falls=1, stretch_s=15)
    start = np.flatnonzero(day.labels.to_texts() == "fall")[0]
    day = day[start - 125 : start + 200]
    return replace(day, channels={name: values for name, values in day.channels.items() if "acc_" in name})
