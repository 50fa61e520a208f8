import json
import sys

import pytest

from codegen.link.messages import Flag
from hartrain.monitor.log import Log
from hartrain.monitor.loop import Monitor
from hartrain.monitor.screen import Screen
from hartrain.monitor.watch import Watch
from tests.hartrain.monitor.test_watch import Room, state


def test_a_key_answers_what_was_drawn_and_the_same_alarm_on_the_other_wrist():
    room, screen = Room("a", "b"), Screen(as_json=True)
    room.hear(a=[state(1, 7, 1), state(2, 3, 1, Flag.RELAYED)], b=state(3, 5, 1))
    screen.draw(room.watch, room.now, [])
    room.hear(b=state(3, 6, 2))  # graver, and not yet drawn
    screen._keys.put("A")
    assert [each.number for each in screen.answers()] == [7, 3]


def test_the_log_tells_that_the_monitor_stopped_when_its_reader_went_away(tmp_path, monkeypatch):
    class Closed:
        def write(self, _):
            raise BrokenPipeError

    monitor = Monitor(Watch([], 0.0), Screen(as_json=True), Log(tmp_path / "log"), None)

    def is_over():
        monkeypatch.setattr(sys, "stdout", Closed())
        return True

    with pytest.raises(BrokenPipeError):
        monitor.run(open, is_over)
    monkeypatch.undo()
    assert json.loads((tmp_path / "log").read_text().splitlines()[-1])["text"].startswith("stopped")
