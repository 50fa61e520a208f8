"""What reaches the terminal from a user's files stays text."""

import os
import subprocess
import sys

from hartrain._support import progress

SETS_THE_TITLE = "\x1b]0;title\x07"


def test_a_notice_sends_no_control_codes(capsys):
    with progress.shown():
        progress.log.warning("training saw no %s", SETS_THE_TITLE)
    assert capsys.readouterr().err.split() == ["warning:", "training", "saw", "no", "]0;title"]


def test_an_error_sends_no_control_codes(cli):
    message = cli("train", SETS_THE_TITLE, exit_code=2).stderr
    assert "]0;title" in message and "\x1b" not in message


def test_a_label_that_the_terminal_cannot_spell_is_escaped(tmp_path):
    rows = "".join(f"{index / 25},0,0,1,сон\n" for index in range(50))
    (tmp_path / "a.csv").write_text(f"time,acc_x,acc_y,acc_z,label\n{rows}", encoding="utf-8")
    command = [sys.executable, "-m", "hartrain", "inspect", tmp_path / "a.csv"]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True)
    assert done.returncode == 0 and rb"\u0441\u043e\u043d" in done.stdout
