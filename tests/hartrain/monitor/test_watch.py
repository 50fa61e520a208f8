import json
import struct

import pytest

from codegen.link.frames import Kind, Message
from codegen.link.messages import Fault, Flag, Technical
from hartrain.monitor.watch import Watch

NAMES = {"name": "m", "alarms": ["none", "fall", "stroke"], "priorities": [0, 1, 2], "activities": ["sit"]}
DESCRIPTION = Message(Kind.DESCRIPTION, 0, json.dumps(NAMES | {"outputs": []}).encode())


def state(sender, number=0, alarm=0, flags=0, technical=0, fault=0):
    payload = struct.pack("<IHBBBBBBBH", sender, number, alarm, flags, technical, fault, 0, 80, 1, 0)
    return Message(Kind.STATE, 0, payload)


def report(seconds, alarm=0, fault=0):
    return Message(Kind.REPORT, 0, struct.pack("<IIBBB", seconds * 1000, seconds * 25, fault, alarm, 0))


def old_alarm(sequence=1, code=1):
    return Message(Kind.ALARM, sequence, struct.pack("<IB", 500, code))


class Room:
    def __init__(self, *urls, described=True):
        self.now, self.watch = 0.0, Watch(urls, 0.0)
        for url in urls if described else ():
            self.watch.receive(url, DESCRIPTION, 0.0)

    def hear(self, seconds=1, **messages_by_port):
        for _ in range(seconds):
            self.now += 1
            for url, messages in messages_by_port.items():
                for message in messages if isinstance(messages, list) else [messages]:
                    self.watch.receive(url, message, self.now)
            self.watch.tick(self.now)

    def told(self, kind):
        return [event.alarm.name for event in self.watch.events if event.kind == kind]

    def sent(self):
        sent, self.watch.outbox = self.watch.outbox, []
        return [(url, Kind(message.kind)) for url, message in sent if message.kind != Kind.DESCRIPTION]

    def answer(self):
        self.watch.answer(self.watch.unanswered()[0])


@pytest.mark.parametrize("number", [1, 0x9001, 0xFFFF])
def test_an_alarm_by_two_ways_is_shown_once_confirmed_and_answered_until_the_device_agrees(number):
    room = Room("a", "b")
    room.hear(a=state(1), b=state(1, flags=Flag.RELAYED))
    room.hear(a=state(1, number, 1), b=state(1, flags=Flag.RELAYED))
    assert room.told("alarm") == ["fall"] and room.sent() == [("a", Kind.ACKNOWLEDGE)]
    room.hear(a=state(1, number, 1, Flag.DELIVERED), b=state(1, number, 1, Flag.RELAYED | Flag.DELIVERED))
    assert room.sent() == []
    room.answer()
    room.hear(2, a=state(1, number, 1, Flag.DELIVERED))
    assert room.sent() == [("a", Kind.ANSWER)] * 3 and room.watch.alarms
    room.hear(5, a=state(1, number, 1, Flag.ANSWERED), b=state(1, number, 1, Flag.RELAYED))
    assert room.told("alarm") == room.told("cleared") == ["fall"]
    room.hear(a=state(1, (number + 1) % 65_536, 2))
    assert room.told("alarm") == ["fall", "stroke"]


def test_an_answer_that_only_the_other_wrist_knows_of_is_passed_on():
    room = Room("a", "b")
    room.hear(b=state(1, 7, 1, Flag.RELAYED))
    room.hear(30, b=state(1, 7, 1, Flag.RELAYED | Flag.ANSWERED))
    room.sent()
    room.hear(a=state(1, 7, 1))
    assert room.told("alarm").count("fall") == 1 and room.sent() == [("a", Kind.ANSWER)]


def test_an_answer_to_one_alarm_does_not_answer_its_successor():
    room = Room("a")
    room.hear(a=state(1, 7, 1))
    room.answer()
    room.sent()
    room.hear(a=state(1, 8, 2))
    assert [each.name for each in room.watch.unanswered()] == ["stroke"]
    assert room.sent() == [("a", Kind.ACKNOWLEDGE)]


def test_an_alarm_stands_though_the_device_loses_its_memory():
    room = Room("a")
    room.hear(a=state(1, 7, 1))
    room.hear(30, a=state(1))
    room.hear(a=state(1, 3, 2))
    assert [each.name for each in room.watch.unanswered()] == ["stroke", "fall"]
    room.answer(), room.answer()
    assert room.told("cleared") == ["fall"]


def test_an_alarm_that_was_answered_out_of_hearing_is_a_notice():
    room = Room("a")
    room.hear(a=state(1))
    room.hear(3, a=state(1, 7, 1, Flag.ANSWERED))
    notices = [event.text for event in room.watch.events if event.kind == "notice"]
    assert notices == ["fall came and was answered out of hearing"] and not room.watch.alarms


def test_an_alarm_waits_a_second_for_its_name_and_no_longer():
    named, unnamed = Room("a", described=False), Room("a", described=False)
    for room in (named, unnamed):
        room.hear(a=state(1, 7, 1))
        assert room.sent() == [], "not confirmed before it is shown"
    named.hear(a=DESCRIPTION), unnamed.hear()
    assert named.told("alarm") == ["fall"] and unnamed.told("alarm") == ["alarm_1"]


def test_a_link_that_broke_before_the_names_came_asks_and_waits_again():
    room = Room("a", described=False)
    room.hear(a=state(1))
    room.watch.outbox.clear()
    room.watch.disconnected("a", "out of range"), room.watch.connected("a")
    room.hear(a=state(1, 7, 1))
    assert [message.kind for _, message in room.watch.outbox] == [Kind.DESCRIPTION]
    room.hear(a=DESCRIPTION)
    assert room.told("alarm") == ["fall"]


def test_silence_is_one_alarm_that_ends_with_it():
    room = Room("a", "never")
    room.hear(5, a=[state(1), state(2, flags=Flag.RELAYED)])
    lost = [state(1, technical=Technical.PEER_LOST), state(2, flags=Flag.RELAYED, technical=Technical.SILENT)]
    room.hear(20, a=lost)
    assert [(each.device.name, each.name) for each in room.watch.alarms] == [
        ("hartrain-00000002", "silent"),
        ("never", "silent"),
    ]
    room.hear(a=[state(1), state(2, flags=Flag.RELAYED)], never=state(3))
    assert not room.watch.alarms


@pytest.mark.parametrize(
    ("technical", "name"),
    [(Technical.REPLAY, "replay"), (Technical.STUCK, "sensor_fault"), (Technical.PEER_LOST, "peer_lost")],
)
def test_a_device_that_is_not_watching_is_an_alarm(technical, name):
    room = Room("a")
    room.hear(6, a=state(1, technical=technical))
    room.answer()
    room.hear(6, a=state(1, technical=technical))
    assert room.told("alarm") == [name] and not room.told("cleared") and room.sent() == []


def test_old_firmware_is_acknowledged_only_for_a_person():
    room = Room("a")
    for second in range(20, 26):
        room.hear(a=[old_alarm(), report(second, alarm=1)])
    assert room.told("alarm") == ["fall"] and room.sent() == []
    room.answer()
    assert room.watch.outbox == [("a", Message(Kind.ACKNOWLEDGE, 1))]
    room.hear(a=report(26, fault=Fault.SENSOR_MISSING))
    assert room.told("cleared") == ["fall"] and room.told("alarm") == ["fall", "sensor_fault"]


@pytest.mark.parametrize(("absence", "uptime"), [(0, 0), (100, 90)])
def test_a_reset_of_old_firmware_is_no_answer(absence, uptime):
    room = Room("a")
    room.hear(3, a=[old_alarm(), report(20, alarm=1)])
    room.hear(absence)
    room.hear(a=report(uptime))
    assert [each.name for each in room.watch.unanswered()] == ["fall"]


def test_firmware_that_was_taken_for_old_keeps_its_one_alarm():
    room = Room("a")
    room.hear(3, a=[old_alarm(), report(20, alarm=1)])
    room.hear(3, a=[old_alarm(), state(1, 257, 1), report(23, alarm=1)])
    assert room.told("alarm") == ["fall"] and list(room.watch.devices) == [1]
