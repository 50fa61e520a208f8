"""Looking inside a step, through statements inserted where each node's C ends."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from codegen.emitter import Library
from codegen.targets.target import Target
from codegen.targets.tools import ToolError
from codegen.verification import protocol
from codegen.verification.comparison import earliest, first_difference
from codegen.verification.program import built
from codegen.verification.results import Difference
from codegen.verification.streams import Stream

_DECLARATIONS = "#include <stdint.h>\nvoid harness_probe(uint16_t, int64_t);\nvoid harness_lap(uint16_t);"
_MOST_TRACED_VALUES = 2_000_000
_UNNAMED_STAGE = "other"


def first_wrong_node(library: Library, target: Target, stream: Stream) -> Difference | None:
    """Runs the stream again with every stored value traced, over as much of its end as is practical."""
    traced = {index: probe for index, probe in enumerate(library.probes) if probe.value}
    lengths = {index: library.graph.values[probe.node.name].length for index, probe in traced.items()}
    statements = {
        index: f"harness_probe({index}, {probe.value});"
        if lengths[index] is None
        else f"for (uint16_t i_ = 0; i_ < {lengths[index]}; i_++) harness_probe({index}, {probe.value}[i_]);"
        for index, probe in traced.items()
    }
    values_a_sample = 1 + sum(length or 1 for length in lengths.values())
    start = max(len(stream) - 1 - _MOST_TRACED_VALUES // values_a_sample, 0)
    try:
        with built(_with_statements(library, statements), target, probed=True) as program:
            raw, _ = program.run(protocol.probed_script(library.interface, [stream], start))
    except ToolError:
        return None  # the source was edited beyond recognition, or the probes do not fit the board
    records, reference = protocol.read_probes(raw), stream.reference(library.graph)
    reference.run(stream.first(start).inputs)
    firings = reference.trace(
        {name: column[start:] for name, column in stream.inputs.items()},
        {probe.node.name for probe in traced.values()},
    )
    sample_of_record = start + np.cumsum(records["probe"] == protocol.SAMPLE_PROBE) - 1
    differences = []
    for index, probe in traced.items():
        expected, rows = firings[probe.node.name], np.flatnonzero(records["probe"] == index)
        width = lengths[index] or 1
        rows = rows[: len(rows) // width * width]
        found = records["value"][rows].reshape(-1, *expected.values.shape[1:])
        # Once a gate has gone wrong the two fire on different samples, and the gate is the one to name.
        fired = sample_of_record[rows[::width]][: len(expected.samples)]
        together = np.logical_and.accumulate(fired == expected.samples[: len(fired)]).sum()
        differences.append(first_difference(probe.node.name, fired, expected.values, found[:together]))
    return earliest(differences)


def stage_shares(library: Library, target: Target, streams: Sequence[Stream]) -> dict[str, float]:
    """The share of a mean step that each stage takes. Laps disturb the optimiser, so it is approximate."""
    statements, clocks = {}, library.graph.clocks
    runs = itertools.groupby(
        enumerate(library.probes), key=lambda item: (item[1].stage, clocks[item[1].node.name])
    )
    for _, run in runs:
        for index, probe in run:
            # Makes the compiler finish the value here, and not in a later stage.
            is_scalar = probe.value and library.graph.values[probe.node.name].length is None
            statements[index] = f'__asm__ volatile("" : : "r"({probe.value}));' if is_scalar else ""
        statements[index] += f" harness_lap({index});"
    with built(_with_statements(library, statements), target, probed=True) as program:
        raw, problem = program.run(protocol.probed_script(library.interface, streams))
    if problem:
        raise ToolError(problem)
    records = protocol.read_probes(raw)
    idle = records["value"][records["probe"] == protocol.IDLE_PROBE].min()
    laps = records[records["probe"] < len(library.probes)]
    ticks = np.bincount(laps["probe"], np.maximum(laps["value"] - idle, 0), len(library.probes))
    shares: dict[str, float] = defaultdict(float)
    for probe, spent in zip(library.probes, ticks, strict=True):
        shares[probe.stage or _UNNAMED_STAGE] += float(spent / max(ticks.sum(), 1))
    return dict(shares)


def _with_statements(library: Library, statements: Mapping[int, str]) -> Library:
    lines = library.source.split("\n")
    for index in sorted(statements, key=lambda index: (library.probes[index].line, index), reverse=True):
        lines.insert(library.probes[index].line, statements[index])
    return replace(library, source="\n".join([_DECLARATIONS, *lines]))
