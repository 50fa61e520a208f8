"""One wrist's alarms, its button, and what it shows."""

from itertools import permutations

import numpy as np
import pytest

from codegen.link.frames import Kind, Message
from codegen.link.messages import Alarm, Fault, Flag, Mode, Technical
from hil_tests.rig.wrist import fall_graph
from tests.firmware.wrists import (
    FALL,
    NO_MOVEMENT,
    NO_RECOVERY,
    PARTIAL,
    TOTAL,
    Puppet,
    Wrist,
    image_of,
)

RISING = (NO_MOVEMENT, FALL, PARTIAL, NO_RECOVERY, TOTAL)


@pytest.mark.parametrize(("first", "second"), list(permutations(RISING, 2)))
def test_the_gravest_alarm_stands_even_through_a_loss_of_power(first, second):
    wrist = Puppet()
    wrist.pulse(first)
    wrist.cut_power(0)
    wrist.pulse(second)
    is_graver = RISING.index(second) > RISING.index(first)
    assert wrist.raised == ([first, second] if is_graver else [first])
    assert wrist.is_alarm_on and wrist.state.is_alarming


def test_a_lasting_alarm_that_a_fresh_model_finds_again_is_one_alarm_and_a_second_fall_is_two():
    wrist = Puppet()
    wrist.pulse(FALL)
    wrist.cut_power(0)
    wrist.pulse(FALL)
    wrist.cue(PARTIAL)
    for interrupt in (wrist.reset, lambda: wrist.cut_power(1)):
        interrupt()
        wrist.run(3)
    assert wrist.raised == [FALL, FALL, PARTIAL]


def test_a_model_that_chatters_raises_an_alarm_every_five_seconds_at_most():
    wrist = Puppet()
    wrist.play([[0, 0, 256, FALL, 0], [1, 0, 256, 0, 0]])
    wrist.run(20)
    assert wrist.raised == [FALL] * 4


def test_delivery_stops_the_repeats_and_only_an_answer_clears():
    wrist = Puppet()
    wrist.pulse(FALL)
    wrist.send(Message(Kind.ACKNOWLEDGE, (wrist.state.number - 1) % 256))
    assert Flag.DELIVERED not in wrist.state.flags
    wrist.send(wrist.parsed(Alarm)[-1].acknowledgement)
    repeats = wrist.repeats
    wrist.run(3)
    assert wrist.repeats == repeats and Flag.DELIVERED in wrist.state.flags
    assert wrist.is_alarm_on and wrist.report.alarm == FALL and wrist.outputs()["answers"] == 0

    fall = wrist.state
    wrist.pulse(NO_RECOVERY)
    wrist.send(fall.answer())
    assert wrist.repeats > repeats and wrist.is_alarm_on and Flag.DELIVERED not in wrist.state.flags
    wrist.send(wrist.state.answer())
    assert not wrist.is_alarm_on and wrist.report.alarm == 0 and wrist.outputs()["answers"] == 1


def test_a_press_reaches_the_model_only_for_an_alarm_or_a_prompt():
    wrist = Puppet()
    wrist.press()
    assert wrist.outputs()["answers"] == 0 and not any(wrist.wear)
    wrist.cue(0, prompt=1)
    assert Flag.PROMPTING in wrist.state.flags
    wrist.press()
    assert wrist.outputs()["answers"] == 1 and wrist.raised == []


def test_an_answer_waits_for_the_model_through_a_fault_and_a_reset():
    wrist = Puppet()
    wrist.pulse(PARTIAL)
    wrist.is_unplugged = True
    wrist.press()
    wrist.reset()
    wrist.is_unplugged = False
    wrist.run(2)
    assert wrist.outputs()["answers"] == 1 and not wrist.state.is_alarming


def buzzing(wrist):
    return np.mean([wrist.run(0.016) or wrist.is_buzzing for _ in range(256)])


def test_the_buzzer_tells_a_prompt_from_an_alarm():
    wrist = Puppet()
    assert buzzing(wrist) == 0
    wrist.cue(0, prompt=1)
    assert buzzing(wrist) == 0.5 and wrist.flashes_a_bar() == 16
    wrist.cue(PARTIAL)
    assert buzzing(wrist) == 3 / 32 and wrist.flashes_a_bar() == 0 and wrist.is_alarm_on


@pytest.mark.parametrize("blind", ["power cut", "unplugged"])
def test_a_fall_escalates_when_the_model_cannot_see_a_recovery(blind):
    wrist = Puppet()
    wrist.pulse(FALL)
    wrist.run(70)
    assert wrist.raised == [FALL]
    if blind == "power cut":
        wrist.cut_power(0)
    wrist.is_unplugged = blind == "unplugged"
    wrist.run(58)
    assert wrist.raised == [FALL]
    wrist.run(4)
    wrist.is_unplugged = False
    wrist.run(2)
    wrist.cue(NO_RECOVERY)
    assert wrist.raised == [FALL, NO_RECOVERY]


def test_a_button_that_is_down_at_boot_answers_nothing_and_pauses_nothing():
    wrist = Puppet()
    wrist.pulse(PARTIAL)
    wrist.cut_power(0)
    wrist.press(3)
    assert wrist.is_alarm_on and Flag.PAUSED not in wrist.state.flags


def test_a_long_press_pauses_for_half_an_hour_and_says_so():
    wrist = Puppet()
    wrist.press(3)
    assert Flag.PAUSED in wrist.state.flags and wrist.outputs()["worn"] == 0 and wrist.flashes_a_bar() == 7
    wrist.run(1790)
    assert Flag.PAUSED in wrist.state.flags
    wrist.run(10)
    assert Flag.PAUSED not in wrist.state.flags and wrist.outputs()["worn"] == 1
    wrist.press(3)
    wrist.press(3)
    assert wrist.outputs()["worn"] == 1


@pytest.mark.parametrize(("seconds", "flags"), [(1.8, 0), (7.8, Flag.PAUSED), (8.2, Flag.PAIRING), (16, 0)])
def test_what_a_hold_does(seconds, flags):
    wrist = Puppet()
    wrist.press(seconds)
    assert wrist.state.flags == Flag.RESTARTED | flags


def test_a_hold_that_answers_or_meets_an_alarm_does_not_pause():
    wrist = Puppet()
    wrist.pulse(FALL)
    for wrist.is_button_down in (True, False, True):  # it bounces
        wrist.run(0.01)
    wrist.press(3)
    assert not wrist.is_alarm_on and Flag.PAUSED not in wrist.state.flags
    wrist.is_button_down = True
    wrist.pulse(FALL)
    wrist.press(2)
    assert wrist.is_alarm_on and Flag.PAUSED not in wrist.state.flags


def test_worn_follows_its_pin_but_not_a_bounce():
    wrist = Puppet()
    wrist.is_worn = False
    wrist.run(3.5)
    assert wrist.outputs()["worn"] == 1
    wrist.run(2)
    assert wrist.outputs()["worn"] == 0 and Flag.NOT_WORN in wrist.state.flags
    wrist.is_worn = True
    wrist.run(1)
    assert wrist.outputs()["worn"] == 1


def test_a_model_without_the_input_worn_raises_nothing_while_it_is_off():
    wrist = Wrist(image_of(fall_graph()), [[0, 0, 256]] * 249 + [[0, 0, 1000]])
    wrist.is_worn = False
    wrist.run(12)
    wrist.is_worn = True
    assert wrist.raised == []
    wrist.run(20)
    assert wrist.raised == [1, 1]


def test_a_low_battery_is_a_technical_alarm_until_it_has_clearly_recovered():
    wrist, seen = Puppet(), []
    for wrist.battery_percent in (11, 10, 14, 16):
        wrist.run(61)
        seen.append((wrist.state.battery_percent, wrist.state.technical, wrist.flashes_a_bar()))
    low = Technical.BATTERY_LOW
    assert seen == [(11, 0, 0), (10, low, 4), (14, low, 4), (16, 0, 0)]


def test_a_replay_shows_while_it_lasts_and_touches_no_alarm():
    wrist = Puppet()
    wrist.send(Message(Kind.MODE, 1, bytes([Mode.REPLAY])))
    wrist.send(Message(Kind.INPUT, 0, bytes(6) + bytes([TOTAL, 1, 0, 1, 0])))
    assert any(message.kind == Kind.OUTPUT for message in wrist.listen())
    assert (wrist.state.technical, wrist.state.status, wrist.flashes_a_bar()) == (Technical.REPLAY, 0, 6)
    wrist.run(2)
    assert (wrist.state.technical, wrist.state.fault, wrist.raised) == (0, Fault.NONE, [])


def test_it_wakes_twice_a_second_while_all_is_well_and_its_clock_wraps():
    wrist = Puppet()
    wrist.boot_ms = 2**32 - 30_000
    wrist.cut_power(0)
    wrist.run(2)
    polls, states = wrist.polls, len(wrist.states())
    wrist.run(100)
    assert (wrist.polls - polls, len(wrist.states()) - states, wrist.flashes) == (200, 100, 0)
