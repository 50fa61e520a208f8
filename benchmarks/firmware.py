"""What the firmware adds to a model, and what Eva makes of each recipe. It needs the tools of the tests."""

import sys
import tempfile
from pathlib import Path

from common import ROOT, report

sys.path.insert(0, str(ROOT))

from codegen.emitter import emit_library
from codegen.targets.elf import section_bytes
from codegen.verification import measure
from hartrain.recipes.loader import built_in_names
from hil_tests.rig.build import generate_and_build
from tests.firmware.analysers import cppcheck_findings, run_eva
from tests.tiny_models import tiny_model


def sizes(folder: Path) -> None:
    for recipe in ("activity", "bracelet"):
        graph = tiny_model(recipe).graph
        for board in ("uno", "redbear_blenano2"):
            flash, ram = section_bytes(generate_and_build(graph, board, folder / recipe / board))
            model = measure(emit_library(graph), board)
            report(f"{recipe} on {board}: flash of the image (B)", flash)
            report(f"{recipe} on {board}: of which not the model's", flash - model.flash_bytes)
            report(f"{recipe} on {board}: static RAM of the image (B)", ram)
            report(f"{recipe} on {board}: of which not the model's", ram - model.ram_bytes)


def analyses(folder: Path) -> None:
    for recipe in built_in_names():
        library = emit_library(tiny_model(recipe).graph)
        report(f"{recipe}: cppcheck findings", len(cppcheck_findings(library, folder)), at_most=0)
        for bits in (16, 32):
            eva = run_eva(library, folder, bits)
            report(f"{recipe}: Eva alarms with a {bits}-bit int", len(eva.alarms), at_most=0)
            report(f"{recipe}: and running sums that it cannot bound", len(eva.unproved_sums))
        report(f"{recipe}: ranges that Eva confirms, of {eva.ranges}", eva.ranges_confirmed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sizes(Path(scratch))
        analyses(Path(scratch))
