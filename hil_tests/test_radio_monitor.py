"""`hartrain monitor` as a person runs it, against the real application on a wire."""

import json
import os
import shlex
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import numpy as np
import pytest

from codegen.builder import Builder
from codegen.link.ble import Advertiser
from codegen.ranges import Range
from codegen.virtual import VirtualBoard, build_image
from hartrain.model import Model
from hil_tests.rig.wrist import GRAPH, accelerometer, motion

STILL = motion((500, 3))
HOSTILE = "\x1b[2J[blink]$(touch pwned)\nfall"


@contextmanager
def served(board):
    """Its UART on loopback, in real time. Clearing the event pulls the cable, and setting it mends it."""
    is_plugged, is_over = threading.Event(), threading.Event()
    is_plugged.set()

    def serve(server):
        while not is_over.is_set():
            with suppress(OSError), server.accept()[0] as client:
                client.settimeout(0.05)
                while is_plugged.is_set() and not is_over.is_set():
                    with suppress(TimeoutError):
                        board.write(client.recv(4096))
                    board.run(0.05)
                    client.sendall(board.read())

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(0.1)
        thread = threading.Thread(target=serve, args=(server,))
        thread.start()
        try:
            yield f"socket://127.0.0.1:{server.getsockname()[1]}", is_plugged
        finally:
            is_over.set()
            thread.join()


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def logged(path, event):
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return [each for each in map(json.loads, lines) if each["event"] == event]


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_carer_sees_an_alarm_at_a_terminal_and_answers_it_with_a_key(tmp_path):
    builder = Builder(rate_hz=25)
    z = accelerometer(builder)[2]
    builder.output("activity", z > 900, labels=[HOSTILE, "lie"])
    builder.output("alarm", z > 900, labels=["none", HOSTILE])
    board = VirtualBoard(build_image(builder.finish(), tmp_path / "image"), STILL + np.array([0, 0, 700]))
    board.battery_percent = 57
    board.run(2)
    board.play(STILL)
    helper = "import os; open('called', 'a').write(os.environ['HARTRAIN_ALARM'] + '\\n')"
    log, (terminal, its_end), shown = tmp_path / "monitor.jsonl", os.openpty(), bytearray()

    def read():
        with suppress(OSError):
            while data := os.read(terminal, 4096):
                shown.extend(data)

    threading.Thread(target=read, daemon=True).start()
    with served(board) as (url, is_plugged):
        command = [sys.executable, "-c", "from hartrain.cli import main; main()", "monitor", "--port", url]
        monitor = subprocess.Popen(
            [*command, "--silence", "3", "--on-alarm", shlex.join([sys.executable, "-S", "-c", helper])],
            stdin=its_end,
            stdout=its_end,
            cwd=tmp_path,
            env=os.environ | {"TERM": "xterm", "COLUMNS": "160", "PYTHONPATH": os.pathsep.join(sys.path)},
        )
        try:
            until(lambda: b"Press A" in shown and b"57%" in shown and logged(log, "command"))
            os.write(terminal, b"\x1b[A")
            time.sleep(1)
            assert board.is_alarm_on and not logged(log, "answer"), "neither delivery nor an arrow answers"
            os.write(terminal, b"a")
            until(lambda: logged(log, "cleared") and not board.is_alarm_on)
            is_plugged.clear()
            until(lambda: logged(log, "alarm")[-1]["alarm"] == "silent")
            is_plugged.set()
            until(lambda: logged(log, "cleared")[-1]["alarm"] == "silent")
        finally:
            monitor.send_signal(signal.SIGTERM)
            assert monitor.wait(60) == 0
            os.close(its_end)
    assert [each["alarm"] for each in logged(log, "alarm")][:2] == [HOSTILE, "silent"]
    assert (tmp_path / "called").read_text().startswith(" [2J[blink]$(touch pwned) fall\nsilent\n")
    assert b" [2J[blink]$(touch pwned) fall" in shown and b"\x1b[2J" not in shown
    assert not (tmp_path / "pwned").exists()


def write_two_wrists(path, left, right):
    names = ["time (s)", *(f"{side}_acc_{axis} (g)" for side in ("left", "right") for axis in "xyz")]
    rows = np.column_stack([np.arange(len(left)) / 25, left, right])
    np.savetxt(path, rows, "%.4f", delimiter=",", header=",".join(names), comments="")


def test_a_two_wrist_recording_plays_through_two_emulated_bracelets(cli, tmp_path):
    Model(GRAPH).save(tmp_path / "model.json")
    write_two_wrists(tmp_path / "day.csv", motion((500, 300)) / 256, STILL / 256)
    files = "--play", tmp_path / "day.csv", "--model", tmp_path / "model.json", "--log", tmp_path / "log"
    printed = cli("monitor", *files, "--json").stdout
    assert printed == (tmp_path / "log").read_text()
    alarms = [(each["device"], each["alarm"]) for each in logged(tmp_path / "log", "alarm")]
    assert alarms == [("right wrist", "paralysis")]


def test_each_emulated_bracelet_knows_its_side_and_the_last_alarm_is_shown(cli, tmp_path):
    builder = Builder(rate_hz=25)
    z = accelerometer(builder)[2]
    side = builder.calibration("wrist", Range(0, 2), default=0)
    builder.output("status", builder.input("peer_status", Range(0, 255), default=0).equals(0) + 1)
    builder.output("alarm", (z > 900).select(side, 0), labels=["none", "left", "right"])
    Model(builder.finish()).save(tmp_path / "model.json")
    rows = motion((20_000, 3)) / 256
    rows[-25, 2] = 3.9
    write_two_wrists(tmp_path / "day.csv", rows * [1, 1, 0.5], rows)
    files = "--play", tmp_path / "day.csv", "--model", tmp_path / "model.json", "--log", tmp_path / "log"
    cli("monitor", *files, "--speed", 10_000)
    assert [each["alarm"] for each in logged(tmp_path / "log", "alarm")] == ["right"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give one of"),
        (["--port", "wrong://port"], "cannot open"),
        (["--port", "ble://"], "give a name"),
        (["--port", "loop://", "--seconds", "nan"], "positive"),
        (["--play", "day.csv"], "needs --model"),
    ],
)
def test_bad_usage_is_one_clear_message(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert message in cli("monitor", *arguments, exit_code=2).output
    assert not list(tmp_path.iterdir())


def test_scan_offers_a_hostile_name_only_by_its_address(cli, monkeypatch):
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    found = [Advertiser(HOSTILE, "F0:00:00:00:00:01", -50, True, False, False)]
    monkeypatch.setattr("codegen.link.ble.scan", lambda _: found)
    printed = cli("scan").stdout
    assert "ble://F0:00:00:00:00:01" in printed and "touch" not in printed


def test_bluetooth_without_bleak_names_the_extra(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "bleak", None)
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    for command in (
        ["scan"],
        ["monitor", "--port", "ble://x"],
        ["record", "--port", "ble://x", "-o", "x.csv"],
    ):
        assert "hartrain[ble]" in cli(*command, exit_code=2).output
