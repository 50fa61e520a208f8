"""The first of the seeded runs that benchmarks/radio.py makes a thousand of."""

from collections import Counter

from hil_tests.radio_rig.storm import FAILURES, run_storm


def test_no_alarm_is_lost_or_shown_twice_over_links_that_keep_failing():
    runs = [run_storm(seed) for seed in range(40)]
    assert not [
        (seed, failure) for seed, counts in enumerate(runs) for failure in FAILURES if counts[failure]
    ]
    total = sum(runs, Counter())
    assert min(total["shown once"], total["disconnection"], total["power cut"]) > 50
