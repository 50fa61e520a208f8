"""Bus errors, resets, power cuts and link loss, at random moments of falls and onsets."""

import pytest

from hartrain.model import Model
from tests.firmware.fault_injection import FAULTS, Bench
from tests.firmware.wearers import hasty_bracelet
from tests.firmware.wrists import FALL, NO_RECOVERY, PARTIAL
from tests.released.stored import GOLDEN


@pytest.fixture(scope="module", params=["today's", "released"])
def bench(request):
    if request.param == "released":
        return Bench(Model.load(GOLDEN / "bracelet.json"), seconds=160)
    return Bench(hasty_bracelet(), seconds=260)


def test_without_faults_each_story_raises_its_alarms(bench):
    for (event, _), expected in zip(bench.stories, bench.expected, strict=True):
        assert [code for _, code in expected[2]] == ([FALL, NO_RECOVERY] if event == "fall" else [PARTIAL])


def test_no_alarm_is_lost_or_doubled_and_no_outage_is_silent(bench):
    outcomes = [(seed, outcome) for seed in range(40) for outcome in bench.run(seed)]
    assert {fault for _, outcome in outcomes for fault in outcome.faults} == set(FAULTS)
    for seed, outcome in outcomes:
        assert not outcome.is_lost and not outcome.is_doubled and outcome.is_cleared, seed
        assert outcome.is_raised or (outcome.is_blinded and outcome.is_outage_reported), seed
