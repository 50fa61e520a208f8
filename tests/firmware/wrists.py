"""Virtual boards that keep what they say, a link between two, and a model that does as it is told."""

import tempfile
from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np

from codegen.builder import Builder
from codegen.link.frames import Decoder, Kind, Message
from codegen.link.messages import Alarm, Description, Flag, Mode, Report, State
from codegen.ranges import FLAG, UINT8, UINT16, Range
from codegen.targets.compilers import STRICT
from codegen.virtual import VirtualBoard, build_image
from hil_tests.rig.wrist import accelerometer

ALARMS = ("none", "partial_paralysis", "total_paralysis", "fall", "fall_no_recovery", "no_movement")
PARTIAL, TOTAL, FALL, NO_RECOVERY, NO_MOVEMENT = range(1, 6)
WIRE, PEER, CARER, STRANGER = None, 0, 1, 2
STORES = {"flash": {}, "eeprom": {"HT_STORE_PAGE_BYTES": 512, "HT_STORE_IS_FLASH": 0}}

_FOLDER = tempfile.TemporaryDirectory(prefix="hartrain-")


def image_of(graph, **defines):
    """It must compile without a warning, and undefined behaviour stops the process."""
    checks = [*STRICT, "-Wshadow", "-fsanitize=undefined", "-fno-sanitize-recover=all"]
    return build_image(graph, Path(tempfile.mkdtemp(dir=_FOLDER.name)), defines=defines, flags=checks)


def puppet_graph():
    """Its alarm and prompt are channels of its sensor, and its other outputs show what it was told."""
    builder = Builder(25)
    x, y, z = accelerometer(builder)
    builder.output("alarm", builder.input("cue", Range(0, 5)), labels=ALARMS)
    builder.output("prompt", builder.input("asks", FLAG))
    builder.output("status", (x + y + z > 5000) + 7)
    builder.output("steps", builder.constant(1).accumulate(UINT16.range))
    builder.output("answers", builder.input("acknowledge", FLAG, default=0).accumulate(UINT8.range))
    builder.output("worn", builder.input("worn", FLAG, default=1))
    builder.output(
        "statuses", (builder.input("peer_status", UINT8.range, default=0) > 0).accumulate(UINT16.range)
    )
    builder.output("limit", builder.calibration("limit", UINT16.range, default=400))
    return builder.finish()


@cache
def puppet_image(store="flash", **defines):
    return image_of(puppet_graph(), **STORES[store] | defines)


class Wrist(VirtualBoard):
    def __init__(self, image, rows, device_id=1):
        super().__init__(image, rows, device_id)
        self.said = defaultdict(list)
        self._decoders = defaultdict(Decoder)

    def listen(self, slot=WIRE):
        """The messages since the last call."""
        messages = self._decoders[slot].feed(self.read(slot))
        self.said[slot] += messages
        return messages

    def send(self, message, slot=WIRE):
        self.write(bytes(message), slot)
        self.run(0.01)

    def parsed(self, kind, slot=WIRE):
        self.listen(slot)
        return [found for found in map(kind.parse, self.said[slot]) if found]

    def states(self, slot=WIRE, relayed=False):
        return [state for state in self.parsed(State, slot) if (Flag.RELAYED in state.flags) == relayed]

    @property
    def state(self):
        self.listen()
        states = filter(None, map(State.parse, reversed(self.said[WIRE])))
        return next(state for state in states if Flag.RELAYED not in state.flags)

    @property
    def report(self):
        return self.parsed(Report)[-1]

    @property
    def raised(self):
        """The code of each alarm that it has had, in order."""
        return [code for _, code in dict.fromkeys((s.number, s.alarm) for s in self.states()) if code]

    @property
    def repeats(self):
        return len(self.parsed(Alarm))

    def outputs(self):
        """Of its next step."""
        self.send(Message(Kind.DESCRIPTION, 0))
        self.send(Message(Kind.MODE, 1, bytes([Mode.SEND_OUTPUTS])))
        self.run(0.1)
        self.send(Message(Kind.MODE, 2, bytes([Mode.WATCH])))
        (*_, latest) = (message for message in self.listen() if message.kind == Kind.OUTPUT)
        return np.frombuffer(latest.payload, self.parsed(Description)[-1].output_layout)[0]

    def flashes_a_bar(self):
        before = self.flashes
        self.run(4.096)
        return self.flashes - before


class Puppet(Wrist):
    def __init__(self, device_id=1, store="flash", **defines):
        super().__init__(puppet_image(store, **defines), self._rows_of(0, 0), device_id)
        self.run(1)

    def cue(self, alarm, prompt=0):
        self.play(self._rows_of(alarm, prompt))
        self.run(0.6)

    def pulse(self, alarm):
        self.cue(alarm)
        self.cue(0)

    @staticmethod
    def _rows_of(alarm, prompt):
        return [[x, 0, 256, alarm, prompt] for x in (0, 1)]


def run_linked(left, right, seconds, slot=PEER, is_up=True, step=0.1):
    for wrist in (left, right):
        if slot is not WIRE and is_up != wrist.is_connected(slot):
            (wrist.connect if is_up else wrist.disconnect)(slot)
    for _ in range(round(seconds / step)):
        for wrist, other in ((left, right), (right, left)):
            wrist.run(step)
            data = b"".join(map(bytes, wrist.listen(slot)))
            if is_up:
                other.write(data, slot)


def linked_pair(slot=PEER):
    left, right = Puppet(11), Puppet(22)
    run_linked(left, right, 2, slot)
    return left, right
