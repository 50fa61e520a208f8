"""The application around the real bracelet: its evidence, its prompts and its longest timer."""

from itertools import islice

import pytest

from codegen.link.messages import Flag, Technical
from tests.firmware.wearers import EVENT_S, stories
from tests.firmware.wrists import FALL, NO_MOVEMENT, NO_RECOVERY, PARTIAL, Wrist, image_of, run_linked
from tests.tiny_models import tiny_model

PROMPT_S = 20


@pytest.fixture(scope="module")
def image():
    return image_of(tiny_model("bracelet").graph)


@pytest.fixture(scope="module")
def rows():
    return dict(islice(stories(tiny_model("bracelet"), 1200), 2))


class Onset:
    """The right arm has just gone still."""

    def __init__(self, image, rows):
        self.left, self.right = (Wrist(image, each, side) for side, each in enumerate(rows["onset"], 1))
        self.run(EVENT_S)

    def run(self, seconds):
        run_linked(self.left, self.right, seconds, step=0.5)

    def seconds_to_prompt(self, each_second=lambda: None):
        began = self.right.now
        while Flag.PROMPTING not in self.right.state.flags:
            assert self.right.now < began + 600 and not self.right.is_alarm_on
            each_second()
            self.run(1)
        return self.right.now - began


@pytest.fixture
def onset(image, rows):
    return Onset(image, rows)


@pytest.fixture(scope="module")
def usual_s(image, rows):
    seconds = Onset(image, rows).seconds_to_prompt()
    assert seconds > 100
    return seconds


def beeps(wrist, run):
    """Whether the buzzer is on in more than a third of a bar, as for a prompt, in less, or not at all."""
    heard = 0
    for _ in range(41):
        run(0.1)
        heard += wrist.is_buzzing
    return "fast" if heard > 14 else "slow" if heard else "none"


def test_the_buzzer_asks_first_and_the_alarm_follows_on_both_wrists(onset):
    left, right = onset.left, onset.right

    def run(seconds):
        run_linked(left, right, seconds)

    assert beeps(right, run) == "none"
    onset.seconds_to_prompt()
    assert (beeps(right, run), beeps(left, run), right.raised) == ("fast", "none", [])
    onset.run(PROMPT_S - 6)
    assert (beeps(right, run), beeps(left, run), right.raised) == ("slow", "slow", [PARTIAL])


def test_a_press_answers_the_prompt_and_no_alarm_follows(onset):
    onset.seconds_to_prompt()
    onset.right.press()
    assert beeps(onset.right, onset.right.run) == "none"
    onset.run(PROMPT_S + 5)
    assert not onset.right.raised


def test_evidence_survives_a_long_gap_without_counting_it(onset, usual_s):
    onset.run(60)
    onset.right.is_unplugged = True
    onset.run(2 * usual_s)
    assert not onset.right.raised and onset.right.state.technical == Technical.SENSOR
    onset.right.is_unplugged = False
    onset.run(10)
    assert onset.seconds_to_prompt() == pytest.approx(usual_s - 70, abs=8)


@pytest.mark.parametrize("trouble", ["bus error", "press", "reset"])
def test_trouble_every_half_minute_does_not_put_off_the_prompt(onset, usual_s, trouble):
    def each_second():
        if round(onset.left.now) % 30 == 0 and onset.left.now < EVENT_S + usual_s - 10:
            if trouble == "bus error":
                onset.right.bus_errors = 2
            else:
                getattr(onset.right, trouble)()

    assert onset.seconds_to_prompt(each_second) == pytest.approx(usual_s, abs=8)


def test_a_prompt_that_a_gap_cuts_short_still_ends_in_the_alarm(onset):
    onset.seconds_to_prompt()
    onset.right.is_unplugged = True
    onset.run(60)
    onset.right.is_unplugged = False
    onset.run(PROMPT_S + 5)
    assert onset.right.raised == [PARTIAL]


@pytest.mark.parametrize("cause", ["stuck", "off", "paused"])
def test_no_paralysis_is_found_by_a_wrist_that_cannot_watch(onset, usual_s, cause):
    right = onset.right
    if cause == "stuck":
        right.play([[0, 0, 0]])
    elif cause == "off":
        right.is_worn = False
    else:
        right.press(3)
    onset.run(usual_s + 2 * PROMPT_S)
    shown = {"stuck": (Technical.STUCK, 0), "off": (0, Flag.NOT_WORN), "paused": (0, Flag.PAUSED)}
    assert (right.state.technical, right.state.flags & (Flag.NOT_WORN | Flag.PAUSED)) == shown[cause]
    assert not right.raised


@pytest.mark.parametrize(("reply", "raised"), [("delivered", [FALL, NO_RECOVERY]), ("answer", [FALL])])
def test_only_a_person_stops_a_fall_from_escalating(image, rows, reply, raised):
    wrist = Wrist(image, rows["fall"][1])
    wrist.run(EVENT_S + 10)
    wrist.send(getattr(wrist.state, reply)())
    wrist.run(90)
    assert wrist.raised == raised


def test_a_lone_wrist_that_never_moves_raises_no_movement_after_three_hours_of_samples(image, rows):
    wrist = Wrist(image, rows["onset"][1][-1000:])
    for is_unplugged, seconds in ((False, 3600), (True, 1800), (False, 7100)):
        wrist.is_unplugged = is_unplugged
        wrist.run(seconds)
    wrist.read()
    assert not wrist.is_alarm_on
    wrist.run(130)
    assert wrist.raised == [NO_MOVEMENT]
