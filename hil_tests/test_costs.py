"""Sizes and counts are exact, so the stored models' are kept in costs.csv, and none may grow unnoticed."""

import csv
import os
from pathlib import Path

import pytest

from codegen.emitter import emit_library
from codegen.targets.boards import load_board
from codegen.verification import DoesNotFit
from codegen.verification.board_run import Batch, BoardRun
from codegen.verification.program import built
from codegen.verification.streams import recorded_streams
from tests.released.stored import NAMES, fixed_inputs, stored_graph
from tests.support import EMULATED, missing, require_target

TABLE = Path(__file__).with_name("costs.csv")
FIGURES = ("flash", "ram", "stack", "mean", "worst")
UPDATE = "UPDATE_COSTS=1 pytest hil_tests/test_costs.py"


def read_table():
    with TABLE.open(newline="") as file:
        return {(row["model"], row["core"]): row for row in csv.DictReader(file)}


def record(row):
    rows = read_table() | {(row["model"], row["core"]): row}
    with TABLE.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(row), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows[key] for key in sorted(rows))


def measured(name, target):
    graph = stored_graph(name)
    with built(emit_library(graph), target) as program:
        try:
            trial = BoardRun(program, load_board(target.core.name))
        except DoesNotFit:
            figures = (program.flash_bytes, program.ram_bytes, program.frame_bytes, 0, 0)
        else:
            _, problem = trial.execute(Batch(recorded_streams(graph, {"fixed": fixed_inputs(graph)})))
            assert not problem
            costs = trial.costs
            figures = (costs.flash_bytes, costs.ram_bytes, costs.stack_bytes, round(costs.mean), costs.worst)
    return dict(zip(FIGURES, figures, strict=True))


@pytest.mark.parametrize("core", EMULATED)
@pytest.mark.parametrize("name", NAMES)
def test_no_cost_has_grown(name, core):
    target = require_target(core)
    compiler = target.compiler.description
    if os.environ.get("UPDATE_COSTS"):
        record({"model": name, "core": core, **measured(name, target), "compiler": compiler})
        return
    row = read_table().get((name, core))
    assert row, f"{TABLE.name} lacks this model. Add it with: {UPDATE}"
    if row["compiler"] != compiler:
        missing(
            f"{TABLE.name} was measured with {row['compiler']}, and this is {compiler}, so the two cannot be "
            f"compared. To judge a change, run `{UPDATE}` before it and this test after it. If the "
            "project's compiler has changed, commit the new table alone."
        )
    grown = [
        f"{key} from {row[key]} to {n}" for key, n in measured(name, target).items() if n > int(row[key])
    ]
    assert not grown, f"grown: {', '.join(grown)}. If that is worth it, or to keep a gain, run: {UPDATE}"
