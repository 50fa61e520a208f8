"""`verify --port` and `record`, through pyserial, against the shipped images on emulated boards."""

import os
import random
import shutil
import socket
import subprocess
import time

import numpy as np
import pytest

from codegen.emitter import emit_library
from codegen.emulation.chips.adxl345 import Adxl345
from codegen.ir.reference import Reference
from codegen.link import LinkError, connect, device, replay
from codegen.link.frames import Kind, Message
from codegen.link.messages import Fault, Mode
from hartrain.data import capture
from hartrain.data.folder import load_recordings
from hartrain.model import Model
from hil_tests.rig import power_on
from hil_tests.rig.board import served
from hil_tests.rig.build import build, generate_and_build
from hil_tests.rig.wrist import as_inputs, fall_graph, motion, wrist_graph

NRF52 = "redbear_blenano2"
LIBRARY = emit_library(wrist_graph())
ROWS = motion((2000, 600))


@pytest.fixture
def board(request, wrist_image):
    name = getattr(request, "param", NRF52)
    return power_on(wrist_image(name), name, {Adxl345.ADDRESS: Adxl345(ROWS)})


on_both_ports = pytest.mark.parametrize("board", ["uno", NRF52], indirect=True)


def noisy(share, seed=0):
    """A wire that damages, drops or adds to this share of the bytes."""
    chance = random.Random(seed)

    def spoilt(byte):
        return chance.choice([b"", bytes([byte ^ 16]), bytes([0xA5, byte])])

    return lambda data: b"".join(spoilt(byte) if chance.random() < share else bytes([byte]) for byte in data)


@on_both_ports
def test_verify_passes_a_board_and_leaves_it_watching(cli, tmp_path, board):
    Model(LIBRARY.graph).save(tmp_path / "model.json")
    with served(board) as url:
        result = cli("verify", tmp_path / "model.json", "--port", url)
    assert "passed" in result.output
    board.run(0.5)
    assert board.reports[-1].fault == Fault.NONE
    assert not board.alarms and not board.is_alarm_on, "a replayed fall is not the wearer's"


def test_verify_detects_another_model(cli, tmp_path, board):
    Model(fall_graph()).save(tmp_path / "model.json")
    with served(board) as url:
        assert "another model" in cli("verify", tmp_path / "model.json", "--port", url, exit_code=1).output


def test_verify_detects_a_board_that_computes_something_else(cli, tmp_path):
    generate_and_build(LIBRARY.graph, NRF52, tmp_path)
    source = tmp_path / "src/model.c"
    source.write_text(source.read_text().replace("> 900", "> 300"))
    Model(LIBRARY.graph).save(tmp_path / "model.json")
    with served(power_on(build(tmp_path, NRF52), NRF52, {})) as url:
        output = cli("verify", tmp_path / "model.json", "--port", url, exit_code=1).output
    assert "FAILED" in output and "sample" in output


def test_replay_is_exact_over_a_noisy_line(board, monkeypatch):
    monkeypatch.setattr(device, "RETRY_SECONDS", 0.03)
    monkeypatch.setattr(device, "_READ_SECONDS", 0.01)
    recordings = [as_inputs(ROWS[:300]), as_inputs(ROWS[:0]), as_inputs(ROWS[300:340] * 50)]
    with served(board, wire=noisy(0.003)) as url:
        replayed = replay(url, LIBRARY, recordings)
    assert len(board.of_kind(Kind.OUTPUT)) > 345, "some answers had to be repeated"
    for inputs, outputs in zip(recordings, replayed, strict=True):
        np.testing.assert_equal(outputs, Reference(LIBRARY.graph).run(inputs))


def test_a_board_that_is_abandoned_in_replay_goes_back_to_its_wearer(board):
    board.send(Message(Kind.MODE, 1, bytes([Mode.REPLAY])))
    board.run(4)
    assert board.reports[-1].fault == Fault.REPLAYING
    board.run(1.5)
    assert board.reports[-1].fault == Fault.NONE


def test_calibration_over_the_link_outlasts_a_sensor_fault(board):
    board.run(1.5)
    assert board.reports[-1].activity == 1
    with served(board) as url, connect(url) as link:
        link.calibrate(LIBRARY, {"threshold": 30_000})
    board.bus.chips[Adxl345.ADDRESS].hurry(40)
    board.run(4)
    assert Fault.OVERRUN in [report.fault for report in board.reports]
    assert board.reports[-1].activity == 0


@pytest.mark.parametrize(
    ("url", "message"),
    [("no-such-port", "cannot open"), ("wrong://port", "cannot open"), ("loop://", "no answer")],
)
def test_a_bad_port_is_one_clear_message(cli, tmp_path, monkeypatch, url, message):
    monkeypatch.setattr(device, "PATIENCE_SECONDS", 0.2)
    monkeypatch.chdir(tmp_path)
    Model(LIBRARY.graph).save("model.json")
    assert message in cli("verify", "model.json", "--port", url, exit_code=2).output
    assert message in cli("record", "--port", url, "-o", "walk.csv", exit_code=2).output
    assert not (tmp_path / "walk.csv").exists()


def assert_is_what_the_sensor_measured(time_s, channels):
    """Every sample is at its own time, whatever was lost around it."""
    counts = np.rint(np.column_stack([channels[f"acc_{axis}"] for axis in "xyz"]) * 256)
    (first,) = np.flatnonzero((counts[0] == ROWS).all(axis=1))
    np.testing.assert_array_equal(counts, ROWS[first + np.rint(time_s * 25).astype(int)])


@on_both_ports
def test_record_writes_a_recording_that_hartrain_reads(cli, tmp_path, board):
    path = tmp_path / "walk.csv"
    with served(board, step=0.05) as url:
        cli("record", "--port", url, "-o", path, "--label", "walk, fast", "--seconds", 4)
        assert "exists" in cli("record", "--port", url, "-o", path, exit_code=2).output
    assert path.read_text().startswith("time (s),acc_x (g),acc_y (g),acc_z (g),label\n")
    (recording,) = load_recordings([path])
    assert len(recording) == 100 and recording.labels.classes() == ["walk, fast"]
    assert_is_what_the_sensor_measured(recording.time, recording.channels)


def test_record_leaves_gaps_for_lost_samples_and_follows_the_label(board, caplog):
    labels = iter(["sit"] * 100 + ["stand"] * 1000)
    with served(board, step=0.05, wire=noisy(0.003)) as url:
        recording = capture.record(url, lambda: next(labels), 10)
    assert 200 < len(recording) < 250 and "lost on the link" in caplog.text
    assert list(recording.labels.to_texts()[[0, -1]]) == ["sit", "stand"]
    assert_is_what_the_sensor_measured(recording.time, recording.channels)


def test_record_keeps_what_it_has_at_ctrl_c_and_when_the_sensor_goes(board, caplog):
    def unplug_soon():
        if len(board.of_kind(Kind.SAMPLE)) >= 30:
            board.bus.chips.clear()

    def impatient():
        if "sensor is missing" in caplog.text:
            raise KeyboardInterrupt
        return ""

    with served(board, step=0.02, each_step=unplug_soon) as url:
        assert len(capture.record(url, impatient)) == 30


def test_record_says_why_there_are_no_samples(board):
    board.bus.chips.clear()
    with served(board, step=0.1) as url, pytest.raises(LinkError, match="sensor is missing"):
        capture.record(url, lambda: "", 1)


@pytest.mark.skipif(not shutil.which("renode"), reason="Renode is not on PATH")
def test_the_renode_script_serves_the_uart_for_verify(cli, tmp_path, wrist_image):
    image = wrist_image("nrf52840_dk")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    script = f"$elf=@{image}; $port={port}; include @{image.parents[4]}/renode/board.resc"
    Model(LIBRARY.graph).save(tmp_path / "model.json")
    # conda-forge's Renode finds its platforms only from the folder that holds them.
    command, root = ["renode", "--disable-xwt", "--console", "-e", script], os.environ.get("RENODE_ROOT")
    with subprocess.Popen(command, stdin=subprocess.PIPE, cwd=root) as renode:
        try:
            wait_for_server(port, renode)
            cli("verify", tmp_path / "model.json", "--port", f"socket://127.0.0.1:{port}")
        finally:
            renode.kill()


def wait_for_server(port, process, seconds=120):
    for _ in range(seconds):
        assert process.poll() is None, "Renode has ended"
        with socket.socket() as client:
            if client.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(1)
    pytest.fail("Renode did not open its port")
