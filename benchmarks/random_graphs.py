"""Random graphs of every operator, as C on four targets, against the reference of the unoptimised graph.

    python benchmarks/random_graphs.py [graphs=2000] [first=0]

Each graph runs on one target. A finished graph is noted in build/, under a digest of the compiler's source,
so a run that was stopped goes on where it was.
"""

import json
import sys
from collections import defaultdict

from common import ROOT, source_digest
from results import publish

sys.path.append(str(ROOT))

from codegen.emitter import emit_library
from codegen.targets.cores import CORES
from codegen.targets.target import find_target
from codegen.verification import protocol
from codegen.verification.comparison import Expectations
from codegen.verification.program import built
from codegen.verification.streams import recorded_streams, stress_streams
from tests.codegen.operators.catalogue import varied_inputs
from tests.codegen.random_graphs import random_graph

# Samples a graph. Each target gets what its emulator runs in about the time that its compiler takes.
SAMPLES = {"host": 160_000, "cortex-m4": 24_000, "cortex-m0": 16_000, "atmega2560": 400}
NAMES = {"host": "Host", "cortex-m4": "Cortex-M4", "cortex-m0": "Cortex-M0", "atmega2560": "ATmega2560"}


def check(seed, target):
    """The graph's size, and what went wrong if anything did."""
    graph, samples = random_graph(seed, small=True), SAMPLES[target.core.name]
    library, expected = emit_library(graph), Expectations(graph)
    streams = recorded_streams(graph, {"varied": varied_inputs(graph, samples, seed)})
    # The last stress signals go beyond the inputs' ranges, and replace the calibration.
    streams += [stream.first(60) for stream in stress_streams(graph)[9:]]
    total = sum(map(len, streams))
    with built(library, target, strict=True) as program:
        raw, problem = program.run(protocol.script(library.interface, streams))
    rows = protocol.read_reply(library.interface, raw, total).steps["out"]
    problem = problem or ("it stopped early" if len(rows) < total else "")
    for stream in streams:
        own, rows = rows[: len(stream)], rows[len(stream) :]
        found = {field.name: own[field.member.name] for field in library.interface.outputs}
        problem = problem or str(expected.first_wrong_output(stream, found) or "")
    kinds = sorted({node.op.kind for node in library.graph.nodes})
    return {"samples": total, "kinds": kinds, "problem": problem}


def main(graphs=2000, first=0):
    targets = [find_target(CORES[name]) for name in SAMPLES]
    digest = source_digest("codegen", "templates", "tests/codegen", "benchmarks/random_graphs.py")
    log = ROOT / "build" / f"random-graphs-{digest}.jsonl"
    log.parent.mkdir(exist_ok=True)
    log.touch()
    done = {row["seed"]: row for row in map(json.loads, log.read_text().splitlines())}
    by_target = defaultdict(list)
    for seed in range(first, first + graphs):
        # Not in plain rotation, which would give a target the same few operators' cases for ever.
        target = targets[(seed + seed // 4 + seed // 64) % 4]
        if seed not in done:
            try:
                done[seed] = check(seed, target)
            except Exception as error:  # a graph that loads must compile: any exception is a finding
                done[seed] = {"samples": 0, "kinds": [], "problem": repr(error)}
            with log.open("a") as file:
                print(json.dumps({"seed": seed, **done[seed]}), file=file)
        if done[seed]["problem"]:
            print(f"seed {seed} on {target.core.name}: {done[seed]['problem']}", flush=True)
        by_target[NAMES[target.core.name]].append(done[seed])
    by_target["All"] = [row for rows in by_target.values() for row in rows]
    publish(
        "Random graphs against the reference",
        ["Target", "Graphs", "Operators", "Samples", "Graphs that failed"],
        [[name, *totals(rows)] for name, rows in by_target.items()],
        "Seeded graphs with nested gates, calibration and awkward names, each on one target. Every output of "
        "every sample is compared with the reference of the graph before optimisation. A compiler's warning "
        "is a failure, and on the host so is undefined behaviour.",
    )
    sys.exit(any(row["problem"] for row in by_target["All"]))


def totals(rows):
    kinds = {kind for row in rows for kind in row["kinds"]}
    samples = sum(row["samples"] for row in rows)
    return len(rows), len(kinds), samples, sum(bool(row["problem"]) for row in rows)


if __name__ == "__main__":
    main(**{key: int(value) for key, value in (argument.split("=") for argument in sys.argv[1:])})
