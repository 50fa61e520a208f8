"""The firmware's application on two virtual wrists, with faults at random moments of falls and onsets."""

import sys

import numpy as np
from common import ROOT
from results import publish

sys.path.insert(0, str(ROOT))

from tests.firmware.fault_injection import FAULTS, Bench
from tests.firmware.wearers import hasty_bracelet

CASES = 1000


def row(name, outcomes):
    missed = [each for each in outcomes if not each.is_raised]
    delays = [each.delay_s for each in outcomes if each.is_raised]
    return [
        name,
        len(outcomes),
        sum(each.is_lost for each in outcomes),
        sum(each.is_doubled for each in outcomes),
        sum(not each.is_cleared for each in outcomes),
        len(missed),
        sum(not (each.is_blinded and each.is_outage_reported) for each in missed),
        round(np.percentile(delays, 95)),
    ]


if __name__ == "__main__":
    cases = int(dict(each.split("=") for each in sys.argv[1:]).get("cases", CASES))
    bench = Bench(hasty_bracelet(), seconds=260)
    outcomes = [outcome for seed in range(cases) for outcome in bench.run(seed)]
    rows = [row(f"Every {event}", [o for o in outcomes if o.event == event]) for event in ("fall", "onset")]
    rows += [row(f"Only {fault}", [o for o in outcomes if set(o.faults) == {fault}]) for fault in FAULTS]
    publish(
        "Alarms under injected faults",
        [
            "Cases",
            "Wrists",
            "Lost",
            "Shown as two",
            "Not cleared 10 s after an answer",
            "Never found",
            "Of those, in silence",
            "Added delay, 95th percentile (s)",
        ],
        rows,
        f"{cases:,} seeded cases run the application on two simulated boards, wired or wireless, with flash "
        "or EEPROM, and a `bracelet` trained on simulated wearers, with a quarter of its evidence limit. "
        "Each has one to three faults of up to 30 s, half of them within 1.5 s of the event or an alarm, "
        "and every link drops 5% of its messages. A fall is never found if the sensor or the power is "
        "out as it happens or is stored. A loss of power restarts the evidence of an onset.",
    )
