"""A fall or an onset on two linked wrists and a carer, with seeded faults. The benchmark runs it too."""

import random
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from codegen.link.messages import Flag, State
from tests.firmware.wearers import EVENT_S, stories
from tests.firmware.wrists import CARER, PEER, STORES, WIRE, Wrist, image_of

FAULTS = (
    "bus errors",
    "sensor unplugged",
    "reset",
    "power cut",
    "reset in a write",
    "power cut in a write",
    "link lost",
)
_STEP_S, _DROPPED = 0.25, 0.05


@dataclass(frozen=True)
class Outcome:
    """Of one wrist that raises an alarm when nothing fails."""

    event: str
    faults: tuple
    is_raised: bool  # the alarm that it should have come to, or else any
    is_lost: bool  # raised, and then not standing on both wrists, or never with the carer
    is_doubled: bool
    is_blinded: bool  # samples or the model's state were lost just as it fell
    is_outage_reported: bool
    is_cleared: bool  # on both wrists by the carer's answer
    delay_s: float  # at the carer, beyond that without faults


class Bench:
    def __init__(self, model, seconds=400):
        self.seconds = seconds
        self.images = {name: image_of(model.graph, **defines) for name, defines in STORES.items()}
        self.stories = list(stories(model, seconds))

    @cached_property
    def expected(self):
        """For each story, by wrist: when the carer hears of each alarm if nothing fails."""
        scenes = [_Scene(self.images["flash"], rows, PEER, random.Random(0), 0) for _, rows in self.stories]
        for scene in scenes:
            scene.run_until(self.seconds)
        return [{sender: heard for sender, heard in scene.heard.items() if heard} for scene in scenes]

    def run(self, seed):
        chance = random.Random(seed)
        index = chance.randrange(len(self.stories))
        (event, rows), expected = self.stories[index], self.expected[index]
        scene = _Scene(
            chance.choice(list(self.images.values())), rows, chance.choice([WIRE, PEER]), chance, _DROPPED
        )
        moments = [time for heard in expected.values() for time in heard.values()]
        faults = []
        for _ in range(chance.randint(1, 3)):
            near = chance.choice([EVENT_S, *moments]) + chance.uniform(-1.5, 1.5)
            when = chance.choice([near, chance.uniform(EVENT_S - 5, max(moments) + 10)])
            faults.append((when, chance.choice(FAULTS), chance.choice(list(expected))))
        for when, fault, sender in sorted(faults):
            scene.run_until(when)
            scene.inject(fault, scene.wrists[sender])
        scene.run_until(scene.now + 35)
        finals = {sender: list(heard)[-1][1] for sender, heard in expected.items()}
        quiet_from, patience = scene.now, max(moments) - EVENT_S + 30
        while scene.now < quiet_from + patience and any(
            scene.latest[s].alarm != c for s, c in finals.items()
        ):
            scene.run_until(scene.now + 5)
            # A cut in a write comes only with that write, and restarts the evidence then.
            quiet_from = max([quiet_from, *(end for each in scene.outages.values() for _, end in each)])
        for wrist in scene.wrists.values():
            wrist.bytes_to_halt = 0
        scene.run_until(scene.now + 5)

        standing = {sender: scene.is_standing(sender) for sender in expected}
        heard = {sender: dict(scene.heard[sender]) for sender in expected}
        is_cleared = scene.answer()
        for sender, code in finals.items():
            codes, raised = [code for _, code in heard[sender]], scene.raised[sender]
            yield Outcome(
                event,
                tuple(fault for _, fault, _ in faults),
                is_raised=code in codes,
                is_lost=bool(raised) and not (standing[sender] and codes[-1:] == raised[-1:]),
                is_doubled=len(set(codes)) < len(codes),
                is_blinded=event == "fall"
                and any(
                    start < min(expected[sender].values()) + 1 and end > EVENT_S - 3
                    for start, end in scene.outages[sender]
                ),
                is_outage_reported=sender in scene.restarted,
                is_cleared=is_cleared,
                delay_s=max(heard[sender].values(), default=np.nan) - max(expected[sender].values()),
            )


class _Scene:
    """The carer is connected to one wrist only, and confirms every delivery."""

    def __init__(self, image, rows, slot, chance, dropped):
        self.wrists = {sender: Wrist(image, rows[sender - 1], sender) for sender in (1, 2)}
        self.slot, self.chance, self.dropped = slot, chance, dropped
        self.near = chance.choice([1, 2])
        self.heard = defaultdict(dict)  # by sender: when the carer first had each (number, code)
        self.raised = defaultdict(list)  # by sender: the codes that it has put on its own UART
        self.latest, self.restarted, self.outages = {}, set(), defaultdict(list)
        self.is_answering = False
        self._down_until = defaultdict(float)
        for wrist in self.wrists.values():
            wrist.run(EVENT_S - 15)
            wrist.read()

    @property
    def now(self):
        return self.wrists[1].now

    def inject(self, fault, wrist):
        seconds = self.chance.choice([0.1, 1, 5, 30]) * self.chance.uniform(0.5, 1)
        if fault == "bus errors":
            wrist.bus_errors = self.chance.choice([1, 2, 5, 20])
        elif fault == "sensor unplugged":
            self._down_until[wrist.device_id] = self.now + seconds
            self.outages[wrist.device_id].append((self.now - 0.5, self.now + seconds + 2.5))
        elif fault == "link lost":
            self._down_until[self.chance.choice(["peer", "carer"])] = self.now + seconds
        elif fault.endswith("in a write"):
            wrist.bytes_to_halt, wrist.halt_is_reset = self.chance.randint(1, 48), fault.startswith("reset")
        else:
            wrist.reset() if fault == "reset" else wrist.cut_power(seconds)
            self.outages[wrist.device_id].append((self.now - 0.5, self.now + seconds * (fault != "reset")))

    def run_until(self, moment):
        while self.now < moment - 0.001:
            seconds = min(_STEP_S, moment - self.now)
            for sender, wrist in self.wrists.items():
                halts, wrist.is_unplugged = wrist.halts, wrist.now < self._down_until[sender]
                wrist.run(seconds)
                if wrist.halts != halts:
                    self.outages[sender].append((wrist.now - 1, wrist.now))
            self._carry_between_wrists()
            self._carry_to_carer()

    def is_standing(self, sender):
        own, other = self.wrists[sender], self.wrists[3 - sender]
        copies = own.state, other.states(relayed=True)[-1], self.latest[sender]
        is_one = len({(state.number, state.is_alarming) for state in copies}) == 1
        return is_one and own.state.is_alarming and own.is_alarm_on and other.is_alarm_on

    def answer(self):
        self.is_answering = True
        self.run_until(self.now + 10)
        return not any(
            wrist.state.is_alarming or wrist.states(relayed=True)[-1].is_alarming
            for wrist in self.wrists.values()
        )

    def _arriving(self, messages):
        return [message for message in messages if self.chance.random() >= self.dropped]

    def _carry_between_wrists(self):
        pair = list(self.wrists.values())
        is_up = self.now >= self._down_until["peer"] and all(wrist.is_powered for wrist in pair)
        if self.slot is not WIRE and not (is_up and all(wrist.is_connected(PEER) for wrist in pair)):
            for wrist in pair:
                wrist.disconnect(PEER)
                if is_up:
                    wrist.connect(PEER)
        for wrist, other in (pair, pair[::-1]):
            on_wire, raised = wrist.listen(), self.raised[wrist.device_id]
            for state in filter(None, map(State.parse, on_wire)):
                if state.alarm and Flag.RELAYED not in state.flags and raised[-1:] != [state.alarm]:
                    raised.append(state.alarm)
            messages = on_wire if self.slot is WIRE else wrist.listen(PEER)
            if is_up:
                other.write(b"".join(map(bytes, self._arriving(messages))), self.slot)

    def _carry_to_carer(self):
        wrist = self.wrists[self.near]
        is_up = self.now >= self._down_until["carer"] and wrist.is_powered
        if is_up != wrist.is_connected(CARER):
            (wrist.connect if is_up else wrist.disconnect)(CARER)
        for state in filter(None, map(State.parse, self._arriving(wrist.listen(CARER)))):
            self.latest[state.sender] = state
            if Flag.RESTARTED in state.flags:
                self.restarted.add(state.sender)
            if state.is_alarming:
                self.heard[state.sender].setdefault((state.number, state.alarm), self.now)
                for reply in self._arriving([state.answer() if self.is_answering else state.delivered()]):
                    wrist.write(bytes(reply), CARER)
