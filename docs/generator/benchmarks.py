"""The tables that the benchmarks last published."""

import json
import textwrap
from collections.abc import Iterator
from pathlib import Path

RESULTS = Path(__file__).parents[2] / "benchmarks" / "results"
_INTRODUCTION = """\
Each table is written by the command above it, which runs from a clone with the `test` extra, and finds the
[public sets](../how-to/datasets.md) as `NAME.zip` in the folder that `HARTRAIN_DATA` names. Each set was cut
to some of its subjects. Scores are the integer model's, on people left out of training.

**Every board is emulated.** Cortex-M runs in QEMU 7.2 with GCC 12 `-O2`, and a step is counted in
instructions, not cycles. AVR runs in simavr with GCC 5.4 `-Os`, and is counted in cycles. Sizes are bytes.
Times are from an AMD EPYC with Debian 12."""
# Scripts by topic. One that is not named here goes under the last.
_TOPICS = {
    "Alarms": ("bracelet", "falls"),
    "Firmware, battery and radio": ("fault_injection", "battery", "radio", "firmware"),
    "Activities": ("activity_auto", "comparison", "activity", "classifiers", "clustering", "trunk", "tip"),
    "Generated code": ("peers", "families", "networks", "costs", "random_graphs"),
    "Tools": (),
}


def blocks() -> Iterator[str]:
    yield from ("# Benchmarks", _INTRODUCTION)
    left = {
        path.stem: json.loads(path.read_text(encoding="utf-8")) for path in sorted(RESULTS.glob("*.json"))
    }
    for topic, scripts in _TOPICS.items():
        yield f"## {topic}"
        for script in [name for name in scripts or left if name in left]:
            for title, result in left.pop(script).items():
                method = f"`{result['command']}`. {result['method']}"
                yield f"### {title}"
                yield textwrap.fill(method, 110, break_long_words=False, break_on_hyphens=False)
                yield "\n".join(result["table"])
