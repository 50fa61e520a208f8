"""Each tutorial's `sh` and `python` blocks run, in order. Its unmarked blocks need hardware."""

import json
import re
import shlex
from pathlib import Path

import pytest

from tests.hartrain.models.onnx.networks import Net
from tests.support import require_tools

TUTORIALS = Path(__file__).parents[1] / "docs" / "tutorials"


@pytest.fixture
def follow(cli, tmp_path, monkeypatch):
    """`follow(name)` gives what each command printed."""
    require_tools("gcc")
    monkeypatch.chdir(tmp_path)

    def run(name):
        text = (TUTORIALS / name).read_text(encoding="utf-8").replace("\\\n", " ")
        printed = []
        for language, block in re.findall(r"^```(\w*)\n(.*?)^```$", text, re.M | re.S):
            if language == "python":
                exec(block, {})
            elif language == "sh":
                printed += [cli(*shlex.split(line, comments=True)[1:]).stdout for line in block.splitlines()]
        return printed

    return run


def test_a_two_wrist_alarm(follow):
    assert "partial paralysis" in follow("two-wrist-alarm.md")[-2]
    assert "bluefruit" in Path("fw/platformio.ini").read_text()


def test_recordings_to_a_board(follow):
    follow("recordings-to-board.md")
    assert Path("out/report.html").exists() and Path("fw/platformio.ini").exists()


def test_a_model_to_ci(follow, tmp_path):
    net = Net()
    net.save(net.dense(net.node("GlobalAveragePool", net.conv("x", 8, 5)), outputs=3), tmp_path)
    verdict = json.loads(follow("model-to-ci.md")[-1])
    assert verdict["passed"] and Path("network.json").exists()
    assert Path("fw/.github/workflows/firmware.yml").exists()
