"""`calibrate --port`, against a shipped image on an emulated board."""

from codegen.emulation.chips.adxl345 import Adxl345
from codegen.ir.calibration_file import calibration_text
from hartrain.model import Model
from hil_tests.rig import power_on
from hil_tests.rig.board import served
from hil_tests.rig.wrist import fall_graph, motion, wrist_graph

BOARD = "redbear_blenano2"


def test_a_calibration_file_changes_a_running_board(cli, tmp_path, wrist_image):
    board = power_on(wrist_image(BOARD), BOARD, {Adxl345.ADDRESS: Adxl345(motion((2000, 700)))})

    def send(graph, numbers, exit_code):
        model, calibration = tmp_path / f"{exit_code}.json", tmp_path / "calibration.json"
        Model(graph).save(model)
        calibration.write_text(calibration_text(graph, numbers))
        with served(board) as url:
            cli("calibrate", model, "--from", calibration, "--port", url, exit_code=exit_code)
        board.run(2)
        return board.reports[-1].activity

    assert send(fall_graph(), {}, exit_code=2) == 1
    assert send(wrist_graph(), {"threshold": 30_000}, exit_code=0) == 0
