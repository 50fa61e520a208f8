import numpy as np
import pytest

from hartrain.data.labels import Labels
from hartrain.data.recording import Recording
from hartrain.metrics.false_alarms import Excerpt, FalseAlarms


def day(midnight_s=-12 * 3600.0, **raised):
    """From noon to noon."""
    time = np.arange(0.0, 86_400, 10)
    recording = Recording(time, {}, Labels.constant("", len(time)), midnight_s=midnight_s)
    found = {kind: [(seconds, None) for seconds in times] for kind, times in raised.items()}
    return FalseAlarms.of(["fall", "paralysis", "prompt"], recording, 10, found)


def test_rates_by_day_and_night_with_exact_intervals():
    # Both wrists at 13:00, then 22:59, 23:01 and 6:59.
    rate = day(fall=[3600, 3604, 39_540, 39_660, 68_340]).details()["by_kind"]["fall"]
    assert [rate[key] for key in ("per_day", "low", "high")] == pytest.approx([4, 1.090, 10.242], abs=1e-3)
    assert (rate["day"]["per_day"], rate["night"]["per_day"]) == pytest.approx((3, 6))


def test_without_a_clock_there_is_no_night():
    rate = day(None, fall=[5]).details()["by_kind"]["fall"]
    assert (rate["unknown"]["count"], rate["day"]["hours"], rate["night"]["hours"]) == (1, 0, 0)


def test_a_kind_counts_only_hours_that_could_raise_it_and_prompts_stay_out_of_the_total():
    figures = (day(fall=[5, 500], prompt=[900]) + day(paralysis=[5], prompt=[])).summary()
    wanted = {"false_alarms_per_day": 3, "fall_per_day": 2, "paralysis_per_day": 1, "prompt_per_day": 0.5}
    assert {key: figures[key] for key in wanted} == pytest.approx(wanted)


def test_a_thinned_excerpt_keeps_its_spike():
    values = np.where(np.arange(3000) == 1234, 3.0, 1.0)
    recording = Recording(np.arange(3000.0), {"acc_x": values}, Labels.constant("", 3000))
    excerpt = Excerpt.of(recording, ["acc_x"], 1500, 1500, 1500)
    assert (len(excerpt.time_s), excerpt.lines["acc_x"].max()) == (300, 3)
