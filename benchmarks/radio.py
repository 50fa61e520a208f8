"""How soon an alarm reaches the monitor, and whether a failing link loses or doubles any.

It needs the tools of the tests. `latency` or `delivery` runs one part.
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from common import ROOT
from results import publish

sys.path.insert(0, str(ROOT))

from hil_tests.radio_rig import storm
from hil_tests.radio_rig.carer import watching
from hil_tests.radio_rig.room import Room, build_radio_image
from hil_tests.rig.wrist import GRAPH, motion

ALARMS = 30  # on each wrist, for each row
RUNS = 1000
SPEED = 3
START_SECONDS = 90  # the pairing windows have closed, and the links are at rest


def latencies(image, missed_events: float, log: Path) -> list[np.ndarray]:
    """From each impact to the screen, for the connected wrist and then for the other."""
    gaps = np.random.default_rng(0).uniform(11, 13, 2 * ALARMS)
    impacts = np.rint((START_SECONDS + np.cumsum(gaps)) * GRAPH.rate_hz).astype(int).reshape(-1, 2).T
    with Room() as room, pytest.MonkeyPatch.context() as patch:
        room.add_computer(0xC0).serve_bleak(patch)
        wrists = []
        for number, samples in enumerate(impacts, 1):
            rows = motion((impacts.max() + 1000, 3))
            rows[samples, 2] += 700
            wrists.append(room.add(image, rows, number))
        room.hold_buttons(*wrists)
        with watching([wrists[0].url], log, clock=lambda: room.air.now) as carer:
            room.until(lambda: room.air.now > START_SECONDS, START_SECONDS)
            room.speed, room.air.missed_events = SPEED, missed_events
            for _ in gaps:
                room.until(carer.watch.unanswered)
                carer.answer()
                room.until(lambda: not carer.watch.unanswered())
    assert carer.told("alarm") == [(1, "fall"), (2, "fall")] * ALARMS
    shown = np.array([each["at"] for each in carer.events if each["event"] == "alarm"])
    return list(shown.reshape(-1, 2).T - impacts / GRAPH.rate_hz)


def latency() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        image = build_radio_image(GRAPH, Path(folder))
        for missed in (0.0, 0.1):
            routes = zip(("Direct", "Relayed"), latencies(image, missed, Path(folder, "log")), strict=True)
            rows += [[route, f"{missed:.0%}", np.median(each), each.max()] for route, each in routes]
    publish(
        "Bluetooth: alarm latency",
        ["Route", "Connection events missed", "Median (s)", "Worst (s)"],
        rows,
        f"From the sample that raises an alarm to the monitor, with the sensor's FIFO; {ALARMS} alarms a "
        "row. The application runs over bumble and rootcanal, in simulated time, with links at rest. No real "
        "radio.",
    )


def delivery() -> None:
    counts = Counter()
    for seed in range(RUNS):
        counts += (run := storm.run_storm(seed))
        if failures := run.keys() & storm.FAILURES:
            print(f"Seed {seed}: {', '.join(failures)}", flush=True)
    outcomes = "shown once", "answered at a wrist first", "replaced first", *storm.FAILURES
    publish(
        "Bluetooth: delivery over failing links",
        [each.capitalize() for each in outcomes],
        [[counts[each] for each in outcomes]],
        f"Alarms in {RUNS:,} seeded runs of the application on two wrists, and the monitor's logic, on "
        f"simulated links without a Bluetooth stack: {counts['dropped packet']:,} dropped packets, "
        f"{counts['disconnection']:,} disconnections and {counts['power cut']:,} power cuts. A wrist keeps "
        "only its latest alarm, so a button or a later alarm can come before the link does.",
    )


if __name__ == "__main__":
    for part in (delivery, latency):
        if sys.argv[1:] in ([], [part.__name__]):
            part()
