"""Seeded runs of the real application on two wrists, and the monitor's logic, over links that keep failing.

There is no Bluetooth stack here, so a run is quick and repeats exactly.
"""

import random
from collections import Counter
from dataclasses import dataclass
from math import inf

from codegen.link.frames import FRAME_BYTES, Decoder
from codegen.link.messages import State
from codegen.virtual import VirtualBoard
from hartrain.monitor.watch import Watch
from tests.firmware.wrists import ALARMS, CARER, PEER, puppet_image

STEP_SECONDS, STEPS_AN_EVENT = 0.1, 3
STORM_SECONDS, CALM_SECONDS = 60, 15
MOST_DROPPED = 0.4
_MEAN_SECONDS = {"alarm": 25, "disconnection": 12, "power cut": 60, "press": 150, "answer": 4}


class _Wrist(VirtualBoard):
    """Its UART tells which alarms it really raised."""

    def __init__(self, number):
        super().__init__(puppet_image(), [[0] * 5], number)
        self.number, self._decoder = number, Decoder()
        self.raised, self.answered = {}, set()
        self.cue_ends_at = inf
        self.cue(0)

    def cue(self, code):
        self.play([[x, 0, 256, code, 0] for x in (0, 1)])

    def step(self):
        self.run(STEP_SECONDS)
        for state in filter(None, map(State.parse, self._decoder.feed(self.read()))):
            alarm = state.sender, state.number, state.alarm
            if state.sender == self.number and state.alarm:
                self.raised.setdefault(alarm, self.now)
                if not state.is_alarming:
                    self.answered.add(alarm)


class _Port:
    """The monitor's end of a link, which looks like a board's."""

    is_powered = True

    def __init__(self, watch, url):
        self._watch, self._url, self.now = watch, url, 0.0

    def connect(self, _):
        self._decoder = Decoder()
        self.read(_)
        self._watch.connected(self._url)

    def disconnect(self, _):
        self._watch.disconnected(self._url, "out of range")

    def write(self, data, _):
        for message in self._decoder.feed(data):
            self._watch.receive(self._url, message, self.now)

    def read(self, _):
        ours = [message for url, message in self._watch.outbox if url == self._url]
        self._watch.outbox = [each for each in self._watch.outbox if each[0] != self._url]
        return b"".join(bytes(message).ljust(2 * FRAME_BYTES, b"\0") for message in ours)


@dataclass
class _Link:
    ends: tuple
    slot: int
    phase: int
    up_at: float | None  # while it is down

    def cut(self, until):
        self.up_at = until
        for end in self.ends:
            end.disconnect(self.slot)

    def connection_event(self, now, is_dropped):
        if self.up_at is None:
            for sender, receiver in (self.ends, self.ends[::-1]):
                data = sender.read(self.slot)
                packets = (data[start : start + FRAME_BYTES] for start in range(0, len(data), FRAME_BYTES))
                receiver.write(b"".join(each for each in packets if not is_dropped()), self.slot)
        elif now >= self.up_at and all(end.is_powered for end in self.ends):
            self.up_at = None
            for end in self.ends:
                end.connect(self.slot)


class _Storm:
    def __init__(self, seed):
        self.random = chance = random.Random(seed)
        self.counts, self.shown, self.pressed_at = Counter(), [], -1.0
        self.wrists = [_Wrist(11), _Wrist(22)]
        watched = chance.choice([self.wrists[:1], self.wrists[1:], self.wrists])
        self.watch = Watch([str(each.number) for each in watched], 0.0)
        self.ports = [_Port(self.watch, url) for url in self.watch.ports]
        pairs = [
            (tuple(self.wrists), PEER),
            *((ends, CARER) for ends in zip(watched, self.ports, strict=True)),
        ]
        self.links = [_Link(*each, chance.randrange(STEPS_AN_EVENT), chance.uniform(0, 10)) for each in pairs]
        self.loss = chance.uniform(0, MOST_DROPPED)

    def happens(self, what):
        has_happened = self.random.random() < STEP_SECONDS / _MEAN_SECONDS[what]
        self.counts[what] += has_happened
        return has_happened

    def is_dropped(self):
        is_dropped = self.random.random() < self.loss
        self.counts["dropped packet"] += is_dropped
        return is_dropped

    def disturb(self, now):
        def outage_end():
            return min(now + self.random.choice([1, 5, 30]) * self.random.random(), STORM_SECONDS)

        for link in self.links:
            if link.up_at is None and self.happens("disconnection"):
                link.cut(outage_end())
        for wrist in self.wrists:
            if self.happens("alarm"):
                wrist.cue(self.random.randrange(1, len(ALARMS)))
                wrist.cue_ends_at = now + 1
            if self.happens("press"):
                wrist.is_button_down = True
                self.pressed_at = now
            if wrist.is_powered and self.happens("power cut"):
                wrist.cut_power(self.random.uniform(0, 3))
                for link in self.links:
                    if any(end is wrist for end in link.ends):
                        link.cut(outage_end())

    def step(self, step):
        now = step * STEP_SECONDS
        is_storm = now < STORM_SECONDS
        for wrist in self.wrists:
            wrist.is_button_down = False
            if wrist.cue_ends_at <= now:
                wrist.cue(0)
                wrist.cue_ends_at = inf
        if is_storm:
            self.disturb(now)
        for port in self.ports:
            port.now = now
        for wrist in self.wrists:
            wrist.step()
        for link in self.links:
            if step % STEPS_AN_EVENT == link.phase:
                link.connection_event(now, lambda: is_storm and self.is_dropped())
        self.watch.tick(now)
        for alarm in self.watch.unanswered():
            if not is_storm or self.happens("answer"):
                self.watch.answer(alarm)
        events, self.watch.events = self.watch.events, []
        self.shown += [each.alarm for each in events if each.kind == "alarm" and each.alarm.kind == "wearer"]

    def outcomes(self):
        # Only now, as an alarm that is heard before any state learns its sender and number later.
        shown = Counter((int(each.device.name[-8:], 16), each.number, each.code) for each in self.shown)
        for wrist in self.wrists:
            for index, (alarm, raised_at) in enumerate(wrist.raised.items(), 1):
                if times := shown.pop(alarm, 0):
                    yield "shown once" if times == 1 else "shown twice"
                elif alarm in wrist.answered:
                    was_pressed = self.pressed_at >= raised_at - 2 * STEP_SECONDS
                    yield "answered at a wrist first" if was_pressed else "lost"
                else:
                    yield "replaced first" if index < len(wrist.raised) else "lost"
        yield from ["invented"] * len(shown)
        if any(each.is_alarm_on for each in self.wrists) or any(each.code for each in self.watch.alarms):
            yield "never cleared"


FAILURES = "lost", "shown twice", "invented", "never cleared"


def run_storm(seed):
    """How often each disturbance came, and what became of each alarm."""
    storm = _Storm(seed)
    for step in range(round((STORM_SECONDS + CALM_SECONDS) / STEP_SECONDS)):
        storm.step(step)
    return storm.counts + Counter(storm.outcomes())
