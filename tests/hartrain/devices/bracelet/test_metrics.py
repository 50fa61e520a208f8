from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from hartrain._support.presentation import Plot
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording
from hartrain.data.simulation import simulate
from hartrain.devices.bracelet.metrics import TIME_FACTORS, AlarmMetrics
from hartrain.devices.bracelet.ticks import Raised
from hartrain.recipes.loader import recipe_of
from hartrain.runtime.playback import play


def wrist(paralysed=(), paralysis_alarms=(), fall_alarms=()):
    """A day at 1 Hz, with a fall at 5,000 s."""
    time = np.arange(86_400.0)
    flags = sum(((start <= time) & (time < end) for start, end in paralysed), np.zeros(len(time)))
    labels = Labels((np.abs(time - 5000) < 2).astype(np.int32), ("walk", "fall"))
    samples = np.array([*paralysis_alarms, *fall_alarms], dtype=np.int64)
    raised = Raised(samples, np.where(np.arange(len(samples)) < len(paralysis_alarms), 1, 4))
    return Recording(time, {"paralysis": flags}, labels), [raised] * len(TIME_FACTORS)


def test_each_alarm_is_counted_as_what_it_is():
    left = wrist([(10_000, 31_600), (50_000, 71_600)], [100, 10_400, 10_800], fall_alarms=[5004, 7000])
    right = wrist(paralysis_alarms=[101, 900, 20_000])
    metrics = AlarmMetrics.of([left, right], 1, ["fall"])
    assert metrics.summary() == {
        "sensitivity": 0.5,
        "time_to_alarm_s": 400,
        "longest_time_to_alarm_s": 400,
        "false_alarms_per_day": 6,  # at 100, 900 and 7,000 s, in half a day
        "wrong_wrist_alarms": 1,
    }
    assert (metrics + metrics).summary() == metrics.summary() | {"wrong_wrist_alarms": 2}


def test_longer_times_trade_delay_for_false_alarms(model):
    [night] = simulate(
        "bracelet", seed=4, subjects=1, hours=3, start_hour=5, onset_s=8000, side="left", falls=0
    )
    recipe = recipe_of(model)
    metrics = recipe.score(model, night)["alarm"]
    shortest, *_, longest = metrics.details()["trade_off"]
    assert shortest["time_to_alarm_s"] < metrics.summary()["time_to_alarm_s"] < longest["time_to_alarm_s"]
    assert shortest["false_alarms_per_day"] > longest["false_alarms_per_day"]

    [timeline] = recipe.findings(model, [night[-100_000:]])
    plots = [part for part in (*metrics.parts(), *timeline.parts) if isinstance(part, Plot)]
    assert ["simulated" in plot.caption for plot in plots] == [True, True]
    for plot in plots:
        plot.draw(Figure())


def test_the_scored_delay_is_that_of_the_alarm_output(model):
    [day] = simulate("bracelet", seed=4, subjects=1, hours=0.3, onset_s=100, side="left", falls=0)
    first = next(play(model, day)).outputs["alarm"].argmax() / 25
    assert recipe_of(model).score(model, day)["alarm"].summary()["time_to_alarm_s"] == pytest.approx(
        first - 100
    )

    unmarked = replace(
        day, channels={name: values for name, values in day.channels.items() if "acc_" in name}
    )
    assert recipe_of(model).score(model, unmarked)["alarm"].details()["false_alarms"] >= 1


def test_an_alarm_after_the_paralysis_has_ended_is_a_miss_and_a_false_alarm():
    metrics = AlarmMetrics.of([wrist([(10_000, 11_000)], [11_000]), wrist()], 1, ["fall"])
    assert (metrics.summary()["sensitivity"], metrics.details()["false_alarms"]) == (0, 1)
