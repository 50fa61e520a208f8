"""The bracelet recipe itself, as firmware on two linked boards."""

import numpy as np
import pytest

from codegen.emitter import emit_library
from codegen.link.frames import Kind
from codegen.link.messages import Mode
from codegen.project.assembly import with_firmware
from codegen.targets.boards import load_board
from codegen.targets.elf import section_bytes
from codegen.verification import measure
from hartrain.data.simulation import simulate
from hartrain.runtime.streams import input_streams
from hil_tests.rig.build import generate_and_build
from hil_tests.rig.wrist import as_inputs, assert_equals_reference, start, streamed_outputs
from tests.tiny_models import tiny_model

BOARDS = ("uno", "redbear_blenano2")


@pytest.fixture(scope="module")
def model():
    return tiny_model("bracelet-thesis")


@pytest.fixture(scope="module")
def images(model, tmp_path_factory):
    return {board: generate_and_build(model.graph, board, tmp_path_factory.mktemp(board)) for board in BOARDS}


@pytest.fixture(scope="module")
def walking(model):
    """Both wrists of someone who walks on and on, as sensor counts."""
    (recording,) = simulate("bracelet", subjects=1, seed=5, hours=0.1, side="none", falls=0)
    rows = np.flatnonzero(recording.labels.to_texts() == "walk")
    streams = input_streams(model, [recording]).values()
    return [
        np.column_stack([stream[f"acc_{axis}"] for axis in "xyz"])[np.resize(rows, 2000)]
        for stream in streams
    ]


def test_the_wrist_that_goes_still_raises_the_alarm_and_equals_the_reference(model, images, walking):
    healthy, paralysed = walking[0], walking[1].copy()
    paralysed[100:] = 0, 0, 256
    left, _ = start(images[BOARDS[1]], BOARDS[1], healthy, Mode.WATCH)
    right, _ = start(images["uno"], "uno", paralysed)
    heard = np.zeros(len(paralysed), int)
    while not right.is_alarm_on:
        # Bytes cross just after a step, so it is certain which sample hears a status.
        steps, statuses = len(right.of_kind(Kind.OUTPUT)), len(left.of_kind(Kind.STATUS))
        while len(right.of_kind(Kind.OUTPUT)) == steps:
            assert right.now < 40
            left.write(right.run(0.005))
        right.write(left.run(right.now - left.now))
        for status in left.of_kind(Kind.STATUS)[statuses:]:
            heard[len(right.of_kind(Kind.OUTPUT))] = status.payload[0]
    right.run(0.1)

    labels = model.graph.output("alarm").labels
    assert {labels[alarm.code] for alarm in right.alarms} == {"partial_paralysis"} and not left.alarms
    steps = right.alarms[0].sample + 1
    inputs = as_inputs(paralysed[:steps]) | {"peer_status": heard[:steps]}
    assert_equals_reference(streamed_outputs(right, model.graph), inputs, model.graph)

    uno, costs = load_board("uno"), measure(emit_library(model.graph), "uno")
    ram_in_use = uno.ram_bytes - right.untouched_ram_bytes
    assert ram_in_use - costs.ram_bytes - costs.stack_bytes <= uno.reserved_ram_bytes


@pytest.mark.parametrize("board", BOARDS)
def test_the_board_file_reserves_enough_flash_for_the_application(model, images, board):
    assert spare_reserve(model.graph, images[board], board) >= 0


def test_an_uno_reserves_no_room_for_a_peer_that_the_model_lacks(tmp_path):
    graph = tiny_model("activity-sax").graph
    assert 0 <= spare_reserve(graph, generate_and_build(graph, "uno", tmp_path), "uno") < 500


def spare_reserve(graph, image, board):
    around = section_bytes(image)[0] - measure(emit_library(graph), board).flash_bytes
    assert around > 0
    return with_firmware(graph, load_board(board)).reserved_flash_bytes - around
