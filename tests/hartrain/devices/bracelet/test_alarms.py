"""The thesis's rules, from acceleration to alarm, on arms that do exactly what a script says."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from codegen.errors import InputError
from codegen.ir.reference import Reference
from codegen.operators.alarm_machine import AlarmMachine, Rule
from hartrain.data.wrists import one_wrist
from hartrain.devices.bracelet.levels import LEVELS
from hartrain.devices.bracelet.rules import ALARMS
from hartrain.recipes.loader import load_recipe
from hartrain.runtime.playback import play, player_for, with_link
from tests.hartrain.devices.bracelet.scripts import (
    FIDGET,
    LOW,
    PARTIAL,
    STILL,
    WALK,
    arms,
    at,
    changes,
    followed_by,
)
from tests.support import EMULATED, assert_bit_exact


def test_each_amount_of_movement_has_its_level(model):
    left, _ = play(model, arms(*[(10, size, size) for size in (STILL, LOW, FIDGET, WALK)]))
    assert [LEVELS[level] for level in left.outputs["resting_level"][200::250]] == list(LEVELS[1:])
    assert left.outputs["status"].all()


@pytest.mark.parametrize(
    ("script", "alarm_s"),
    [
        pytest.param([(60, WALK, WALK), (400, STILL, WALK)], 420, id="th1"),
        pytest.param([(400, WALK / 10, WALK)], 360, id="th1, a tenth left"),
        pytest.param(
            [(50, STILL, WALK), (10, WALK, WALK)] * 6 + [(20, STILL, WALK)], 360, id="brief movements"
        ),
        pytest.param([(60, LOW, WALK), (120, LOW, LOW)] * 3, 360, id="walks between rests"),
        pytest.param([(300, STILL, WALK), (40, WALK, WALK), (400, STILL, WALK)], 700, id="recovery resets"),
        pytest.param([(400, STILL, FIDGET)], 360, id="th2"),
        pytest.param([(900, STILL, LOW)], 840, id="th3"),
        pytest.param([(350, STILL, WALK), (100, WALK, WALK)], None, id="too short"),
        pytest.param([(40, LOW, WALK), (500, LOW, LOW)], None, id="a task for one hand"),
        pytest.param([(500, 0.07, 0.13)], None, id="an uneven swing"),
        pytest.param([(500, LOW, FIDGET)], None, id="both move a little"),
        pytest.param([(800, STILL, LOW), (3, FIDGET, LOW)] * 2, None, id="one movement resets th3"),
    ],
)
def test_only_the_weak_wrist_alarms_and_on_time(model, script, alarm_s):
    expected = [] if alarm_s is None else [at(PARTIAL, alarm_s)]
    assert changes(model, arms(*script)) == [expected, []]
    assert changes(model, arms(*[(seconds, right, left) for seconds, left, right in script])) == [
        [],
        expected,
    ]


def test_paralysis_on_both_wrists_is_total(hasty):
    left, right = changes(hasty, arms((20, STILL, WALK), (60, STILL, STILL)))
    assert left == [at(PARTIAL, 10), at("total_paralysis", 62)]
    assert right == [at("total_paralysis", 60)]


def test_an_alarm_latches_until_it_is_acknowledged(hasty):
    script = (20, STILL, WALK), (60, WALK, WALK)
    assert changes(hasty, arms(*script, right_acknowledge=(50, 51)))[0] == [at(PARTIAL, 10)]
    assert changes(hasty, arms(*script, acknowledge=(50, 50.03)))[0] == [at(PARTIAL, 10), ("none", 50)]


def test_a_stuck_button_does_not_silence_the_bracelet(hasty):
    assert changes(hasty, arms((30, STILL, WALK), acknowledge=(0, 30)))[0] == [at(PARTIAL, 10)]


def test_a_bracelet_that_is_not_worn_raises_nothing_and_tells_the_other_nothing(hasty):
    assert changes(hasty, arms((120, STILL, WALK), left_worn=(100, 120))) == [[at(PARTIAL, 110)], []]
    assert changes(hasty, arms((60, LOW, WALK), right_worn=(0, 0))) == [[], []]


def test_a_silent_peer_is_unknown(hasty):
    recording = arms((60, STILL, WALK))
    assert changes(with_link(hasty, {"link": {"loss": 1}}), recording) == [[at(PARTIAL, 40)], []]
    assert changes(hasty, one_wrist(recording, "left_")) == [[at(PARTIAL, 40)]]


def test_a_lost_peer_stops_the_clock_and_a_found_one_starts_it_again(model):
    left, _ = play(model, arms((600, LOW, WALK)))
    heard = left.inputs["peer_status"].copy()
    heard[25 * 200 : 25 * 410] = 0
    alarm = Reference(model.graph).run(left.inputs | {"peer_status": heard})["alarm"]
    assert alarm.argmax() / 25 == pytest.approx(360 + 210 - 10, abs=4)


def test_a_poor_link_only_delays_the_alarm(hasty):
    poor = with_link(hasty, {"link": {"loss": 0.4, "delay_s": 5}})
    assert changes(poor, arms((30, LOW, WALK))) == [[at(PARTIAL, 16)], []]
    left, right = play(poor, arms((400, LOW, WALK)))
    arrived = np.flatnonzero(left.inputs["peer_status"])
    assert len(arrived) == pytest.approx(0.6 * 395, abs=30)
    assert (left.inputs["peer_status"][arrived] == right.outputs["status"][arrived - 125]).all()


def test_a_pair_plays_the_same_in_any_chunks(hasty):
    poor = with_link(hasty, {"link": {"loss": 0.3, "delay_s": 0.2, "period_s": 0.5}})
    recording = arms((15, STILL, WALK), (50, STILL, STILL))
    whole, player = list(play(poor, recording)), player_for(poor, recording.channels)
    cuts = [0, 1, 2, 7, 260, 261, 1000, 1399, 1402, len(recording)]
    fed = [player.feed(recording[start:end]) for start, end in pairwise(cuts)]
    assert ALARMS[whole[0].outputs["alarm"][-1]] == "total_paralysis"
    for wrist, trace in enumerate(whole):
        for name, values in trace.outputs.items():
            assert (np.concatenate([traces[wrist].outputs[name] for traces in fed]) == values).all()
    assert_bit_exact(hasty.graph, whole[0].inputs, ("host", *EMULATED))


def test_rest_after_a_fall_is_a_graver_alarm(model, fall):
    lying = followed_by(fall, (80, STILL, STILL))
    assert changes(model, lying) == [[at("fall", 7), at("fall_no_recovery", 67)]] * 2
    assert_bit_exact(model.graph, next(play(model, lying)).inputs, ("host", *EMULATED))
    assert changes(model, followed_by(fall, (20, WALK, WALK), (90, STILL, STILL))) == [[at("fall", 7)]] * 2


def test_a_dropped_bracelet_is_no_fall(model, fall):
    for trace in play(model, replace(fall, channels=fall.channels | {"worn": np.zeros(len(fall))})):
        assert not trace.outputs["fall"].any()
        assert not trace.outputs["alarm"].any()


def test_a_rule_of_the_users_own(wearers):
    rules = {"th1": {"enabled": False}, "idle": {"own": "low", "time_s": 20, "alarm": "total_paralysis"}}
    changed = load_recipe("bracelet", {"alarms": rules, "fall": {"labels": "none"}}).train(wearers[:1])
    assert changes(changed, arms((400, LOW, WALK))) == [[at("total_paralysis", 20)], []]
    with pytest.raises(InputError, match=r"alarms\.th1\.own.*still, low"):
        load_recipe("bracelet", {"alarms": {"th1": {"own": "asleep"}}})


def test_counters_stay_bounded_for_months():
    """A rule that is open, and neither fires nor ends, for 100 days of ticks."""
    machine = AlarmMachine(rules=(Rule(own=0b10, peer=0b10, firings=750, share=0, grace=60, alarm=1),))
    state, ones = {}, np.ones(180_000, dtype=np.int64)
    machine.reference(state, *np.array([[1], [1], [0], [0], [0]]))
    for _ in range(100):
        assert not machine.reference(state, ones, 0 * ones, ones, 0 * ones, 0 * ones).any()
    assert state["counters"].tolist() == [[1, 16, 0]]
    assert machine.reference(state, ones, ones, ones, 0 * ones, 0 * ones).argmax() == 748
