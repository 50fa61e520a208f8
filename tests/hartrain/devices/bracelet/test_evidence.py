"""The default bracelet, from acceleration to prompt and alarm."""

from dataclasses import replace

import numpy as np
import pytest

from codegen.emitter import emit_library
from codegen.ir.reference import Reference
from hartrain.data.simulation import simulate
from hartrain.data.wrists import one_wrist
from hartrain.devices.bracelet.rules import ALARMS, DEFAULT_RULES, alarm_bit, highest_priority, machine_of
from hartrain.recipes.loader import load_recipe, recipe_of
from hartrain.runtime.playback import play, with_link
from tests.hartrain.devices.bracelet.scripts import FIDGET, LOW, PARTIAL, STILL, WALK, arms, at, changes
from tests.support import EMULATED, assert_bit_exact

BUSY = 0.7  # as in housework
ONSET = (30, BUSY, BUSY), (300, STILL, BUSY)


def left_outputs(model, recording):
    return next(play(model, recording)).outputs


def first_s(values):
    assert values.any()
    return values.astype(bool).argmax() / 25


def coarse(recording):
    """Steps of 31 mg, over noise that makes them flicker."""
    random = np.random.default_rng(0)
    rounded = {name: np.rint(random.normal(32 * x, 0.5)) / 32 for name, x in recording.channels.items()}
    return replace(recording, channels=rounded)


@pytest.fixture(scope="module")
def prompt_s(bracelet):
    return first_s(left_outputs(bracelet, arms(*ONSET))["prompt"])


def test_the_firmwares_numbers_and_priorities(bracelet):
    names = ("none", "partial_paralysis", "total_paralysis", "fall", "fall_no_recovery", "no_movement")
    assert bracelet.graph.output("alarm").labels == names
    latched, shown = 0, []
    for number in (5, 3, 1, 4, 2):
        latched |= alarm_bit(names[number])
        shown.append(highest_priority(latched))
    assert shown == [5, 3, 1, 4, 2]


def test_a_prompt_of_twenty_seconds_leads_to_the_alarm(bracelet, prompt_s):
    left, right = play(bracelet, arms(*ONSET))
    assert 90 < prompt_s < 240
    assert first_s(left.outputs["alarm"]) == pytest.approx(prompt_s + 20, abs=0.5)
    assert left.outputs["prompt"].sum() / 25 == pytest.approx(20, abs=0.5)
    assert ALARMS[left.outputs["alarm"][-1]] == PARTIAL
    assert not (right.outputs["prompt"] | right.outputs["alarm"]).any()


@pytest.mark.parametrize("answer", ["move", "press"])
def test_an_answered_prompt_starts_the_evidence_again(bracelet, prompt_s, answer):
    when = round(prompt_s) + 5
    script = ONSET[0], (when - 30, STILL, BUSY), (2, WALK * (answer == "move"), BUSY), (300, STILL, BUSY)
    outputs = left_outputs(bracelet, arms(*script, acknowledge=(when, when + (answer == "press"))))
    assert not outputs["prompt"][25 * (when + 3) : 25 * (when + 60)].any()
    assert when + 80 < first_s(outputs["alarm"]) < when + prompt_s + 20


def test_one_movement_answers_for_every_rule(bracelet, prompt_s):
    """`steady` would survive so brief a movement, and ask again at 310 s."""
    when = round(prompt_s) + 5
    script = (when - 30, STILL, BUSY), (1, 0.3, BUSY), (400 - when, STILL, WALK)
    prompt = left_outputs(bracelet, arms(ONSET[0], *script))["prompt"]
    assert prompt[25 * when]
    assert not prompt[25 * (when + 3) :].any()


def test_a_press_that_answers_nothing_delays_nothing(bracelet, prompt_s):
    assert first_s(left_outputs(bracelet, arms(*ONSET, acknowledge=(80, 81)))["prompt"]) == prompt_s


def test_an_acknowledged_alarm_repeats_after_half_an_hour_or_once_the_arm_has_moved(bracelet):
    pressed = {"acknowledge": (300, 301)}
    still = changes(bracelet, arms((2400, STILL, BUSY), **pressed))[0]
    moved = changes(bracelet, arms((400, STILL, BUSY), (10, BUSY, BUSY), (300, STILL, BUSY), **pressed))[0]
    assert [name for name, _ in still] == [name for name, _ in moved] == [PARTIAL, "none", PARTIAL]
    assert 2100 < still[2][1] < 2100 + still[0][1] + 5


@pytest.mark.parametrize(
    ("script", "within_s"),
    [
        pytest.param([(300, BUSY / 10, BUSY)], 300, id="a tenth left"),
        pytest.param([(400, LOW, WALK)], 340, id="a gentle walk"),
        pytest.param([(20, STILL, BUSY), (100, STILL, STILL)] * 16, 1920, id="evidence outlasts rests"),
        pytest.param([(80, STILL, BUSY), (3000, STILL, STILL)] * 4, None, id="a quiet hour forgets"),
        pytest.param([(60, STILL, BUSY), (10, BUSY, BUSY)] * 12, None, id="a real movement speaks against"),
        pytest.param([(900, BUSY / 2, BUSY)], None, id="a weaker hand"),
        pytest.param([(3600, STILL, STILL)], None, id="sleep"),
        pytest.param([(3600, STILL, LOW)], None, id="sleep with a noisier peer"),
    ],
)
def test_only_a_weak_arm_alarms(bracelet, script, within_s):
    left, right = changes(bracelet, arms(*script))
    assert right == []
    assert [(name, time < within_s) for name, time in left] == [(PARTIAL, True)] * bool(within_s)


def test_an_arm_that_changes_posture_with_the_body_is_found(bracelet):
    [day] = simulate("bracelet", seed=3, subjects=1, hours=0.4, side="left", onset_s=100, falls=0)
    figures = recipe_of(bracelet).score(bracelet, day)["alarm"].summary()
    assert (figures["sensitivity"], figures["wrong_wrist_alarms"]) == (1, 0)


def test_a_coarse_sensor_finds_an_onset_and_lets_its_wearer_sleep(bracelet):
    outputs = left_outputs(bracelet, coarse(arms((3600, STILL, STILL), (330, STILL, BUSY))))
    assert np.mean(outputs["resting_level"] == 1) < 0.01
    assert 3600 < first_s(outputs["prompt"]) < first_s(outputs["alarm"]) < 3900


def test_a_lossy_link_hardly_delays_the_alarm_and_a_lost_one_raises_none(bracelet, prompt_s):
    lossy = with_link(bracelet, {"link": {"loss": 0.7, "delay_s": 2}})
    assert first_s(left_outputs(lossy, arms(*ONSET))["prompt"]) == pytest.approx(prompt_s, abs=15)
    assert changes(with_link(bracelet, {"link": {"loss": 1}}), arms((900, STILL, BUSY))) == [[], []]


def test_evidence_survives_a_silence_of_the_peer(bracelet, prompt_s):
    inputs = next(play(bracelet, arms(*ONSET))).inputs
    heard = inputs["peer_status"].copy()
    heard[25 * 80 : 25 * 150] = 0
    prompt = Reference(bracelet.graph).run(inputs | {"peer_status": heard})["prompt"]
    assert first_s(prompt) == pytest.approx(prompt_s + 60, abs=3)


def test_only_worn_switches_the_rules_off(bracelet):
    assert changes(bracelet, arms(*ONSET, left_worn=(0, 30))) == [[], []]


def test_hours_without_movement_are_a_lesser_alarm(wearers):
    changed = {"alarms.no_movement.time_s": 100, "fall.labels": "none", "classes": "sit,walk"}
    model = load_recipe("bracelet", changed).train(wearers[:1])
    assert changes(model, arms((120, STILL, LOW))) == [[at("no_movement", 100)]] * 2
    assert changes(model, arms(*[(80, STILL, STILL), (4, STILL, FIDGET)] * 2)) == [[], []]
    assert changes(model, one_wrist(arms((120, STILL, BUSY)), "left_")) == [[at("no_movement", 100)]]


@pytest.mark.parametrize(
    ("event", "level", "alarm_s"), [(1, "active_rest", 60), (4, "still", 100), (4, "active_rest", None)]
)
def test_a_doubtful_fall_escalates_only_if_the_wearer_lies_motionless(event, level, alarm_s):
    rules = {name: DEFAULT_RULES[name] for name in ("no_recovery", "motionless")}
    zeros, own = np.zeros(300, dtype=np.int64), np.full(300, {"still": 1, "active_rest": 3}[level])
    results = machine_of(rules, 0.5).reference({}, own, zeros, zeros, np.r_[event, zeros[1:]], zeros)
    raised, prompts = results & alarm_bit("fall_no_recovery") != 0, results == 32
    assert (raised.argmax() + 1) / 2 == alarm_s if alarm_s else not raised.any()
    assert prompts.sum() == 40 * bool(alarm_s)


def test_the_c_is_bit_exact_through_prompt_alarm_and_acknowledgement(bracelet):
    trace = next(play(bracelet, arms((10, BUSY, BUSY), (170, STILL, 1.5), acknowledge=(175, 176))))
    assert trace.outputs["alarm"].any()
    assert_bit_exact(bracelet.graph, trace.inputs, ("host", *EMULATED))


def test_the_c_shows_its_rules(bracelet):
    source = " ".join(emit_library(bracelet.graph).source.split())
    assert "/* no_movement */ { .own = LEVEL_STILL | LEVEL_LOW," in source
    assert ".ticks = 22500 /* 3 h */" in source
    assert ".alarm = ALARM_NO_MOVEMENT }" in source
