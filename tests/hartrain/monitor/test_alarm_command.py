import shlex
import sys
import time

import pytest

from codegen.errors import InputError
from hartrain.monitor import alarm_command
from hartrain.monitor.alarm_command import AlarmCommand
from hartrain.monitor.log import Log
from hartrain.monitor.records import Alarm, Device, Port


def called(code, *arguments, **details):
    command = AlarmCommand(shlex.join([sys.executable, "-S", "-c", code, *map(str, arguments)]))
    alarm = Alarm(Device("wrist", Port("a"), 0), "wearer", "fall", "fall", 0)
    command.call(alarm, details, 0)
    return command, alarm


def outcome(command, now):
    for _ in range(3000):
        if events := command.poll(now):
            return events[0].text
        time.sleep(0.01)
    pytest.fail("it never ended")


def test_details_go_in_the_environment_and_stay_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "import os, sys; open('seen', 'w').write(os.environ['HARTRAIN_ALARM'] + sys.argv[1])"
    command, _ = called(code, "$HARTRAIN_ALARM", alarm="$(touch x);\0\n`touch x`")
    assert "succeeded" in outcome(command, 0)
    assert (tmp_path / "seen").read_text() == "$(touch x);  `touch x`$HARTRAIN_ALARM"
    assert not (tmp_path / "x").exists()


def test_a_failure_is_told_and_tried_again_later():
    command, _ = called(
        "import os, sys; sys.exit(0 if os.environ['HARTRAIN_ATTEMPT'] == '3' else 'no signal')"
    )
    assert "FAILED: exit status 1 (no signal); trying again in 1 s" in outcome(command, 0)
    assert command.failing() and not command.poll(0.9)
    assert "again in 2 s" in outcome(command, 1)
    assert "succeeded" in outcome(command, 3) and not command.failing()


def test_a_program_that_hangs_is_ended_and_an_answer_ends_the_retries():
    command, alarm = called("import time; time.sleep(600)")
    assert not command.poll(0)
    assert "did not end" in outcome(command, alarm_command.TIMEOUT_SECONDS)
    alarm.is_answered = True
    assert not command.poll(1000) and not command.close()


@pytest.mark.parametrize("command", ["", "no-such-program x", "'open"])
def test_a_command_that_cannot_run_is_refused_at_the_start(command):
    with pytest.raises(InputError, match="--on-alarm"):
        AlarmCommand(command)


def test_the_log_is_added_to_and_keeps_what_it_could_not_write(tmp_path):
    path = tmp_path / "logs/monitor.jsonl"
    path.parent.mkdir()
    path.write_text('{"time": 1}\n{"ti')
    log = Log(path)
    path.parent.rename(tmp_path / "away")
    log.add({"time": "a\nb"})
    log.flush()
    assert "cannot write" in log.problem
    (tmp_path / "away").rename(path.parent)
    log.flush()
    assert path.read_text() == '{"time": 1}\n{"ti\n{"time": "a\\nb"}\n' and not log.problem


def test_another_file_is_not_taken_for_a_log(tmp_path):
    (tmp_path / "model.json").write_text('{"format": 1}')
    with pytest.raises(InputError, match="not a monitor's log"):
        Log(tmp_path / "model.json")
