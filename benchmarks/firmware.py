"""The size of whole images, and what the firmware adds to a model. It needs the tools of the tests."""

import sys
import tempfile
from pathlib import Path

from common import ROOT
from results import publish

sys.path.insert(0, str(ROOT))

from battery import network_bracelet

from codegen.project import check_project_fit
from codegen.targets.elf import section_bytes
from hil_tests.rig.build import generate_and_build


def row(graph, board):
    model = check_project_fit(graph, board)
    with tempfile.TemporaryDirectory() as folder:
        flash, ram = section_bytes(generate_and_build(graph, board, Path(folder)))
    return [f"`{board}`", flash, flash - model.flash_bytes, ram, ram - model.ram_bytes]


if __name__ == "__main__":
    graph = network_bracelet().graph
    publish(
        "Size of the bracelet's firmware",
        ["Board", "Flash", "Not the model's", "Static RAM", "Not the model's"],
        [row(graph, board) for board in ("uno", "nrf52_dk")],
        "Whole wired images with an ADXL345, built by `pio run` on the local platform.",
    )
