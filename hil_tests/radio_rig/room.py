"""Devices and computers that share the air, on one simulated clock that runs by itself."""

import asyncio
import inspect
import time
from pathlib import Path

from codegen.link import ble
from codegen.link.frames import Decoder
from codegen.link.messages import State
from codegen.project.sources import firmware_sources
from codegen.virtual import VirtualBoard, build_image
from hil_tests.radio_rig.air import Air, Place
from hil_tests.radio_rig.computer import Computer
from hil_tests.radio_rig.stack import BumbleStack, Flash

STEP_SECONDS = 0.01


def build_radio_image(graph, folder):
    return build_image(
        graph, folder, radio=[*firmware_sources("radio/*.c"), Path(__file__).with_name("stack.c")]
    )


class Wearable:
    """Its UART is read too, to see what it believes without disturbing the radio."""

    def __init__(self, room, image, rows, number, metres):
        self.room, self.number, self.place, self.flash = room, number, Place(metres), Flash()
        self.url = f"ble://hartrain-{number:08X}"
        self.board = VirtualBoard(image, rows, number)
        self.board.now_ms = round(room.air.now * 1000)
        self.states, self._decoder = {}, Decoder()
        self.start_stack()

    def start_stack(self):
        self.stack = BumbleStack(self.room.air, self.number, self.place, self.flash)
        self.stack.attach(self.board.library)

    def step(self):
        self.board.run(STEP_SECONDS)
        if self.board.uart.outward.written != self.board.uart.outward.read:
            for state in filter(None, map(State.parse, self._decoder.feed(self.board.read()))):
                self.states[state.sender] = state

    @property
    def state(self):
        return self.states.get(self.number)

    @property
    def shows_alarm(self):
        """Its own, or the other wrist's."""
        return any(state.is_alarming for state in list(self.states.values()))

    def cut_power(self, seconds=0.0):
        def cut():
            self.stack.power_off()
            self.board.cut_power(seconds)
            self.start_stack()

        self.room.call(cut)


class Room:
    """It runs on the event loop of `ble://` ports, where bleak's back ends must be. `call` gets there."""

    def __init__(self, speed=10.0, wearable=Wearable):
        self.air, self.wearables, self.speed, self._wearable = Air(), [], speed, wearable
        self._loop = ble._event_loop()
        self._running = asyncio.run_coroutine_threadsafe(self._run(), self._loop)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.call(lambda: [task.cancel() for task in asyncio.all_tasks() - {asyncio.current_task()}])

    async def _run(self):
        due = time.monotonic()
        while True:
            for each in self.wearables:
                each.step()
            self.air.advance(STEP_SECONDS)
            due = max(due + STEP_SECONDS / self.speed, time.monotonic() - STEP_SECONDS)
            await asyncio.sleep(due - time.monotonic())

    def call(self, function):
        async def run():
            result = function()
            return await result if inspect.isawaitable(result) else result

        return asyncio.run_coroutine_threadsafe(run(), self._loop).result(120)

    def add(self, image, rows, number, metres=0.0):
        wearable = self.call(lambda: self._wearable(self, image, rows, number, metres))
        self.wearables = [*self.wearables, wearable]
        self.wait(0.1)  # a button that is down at boot does nothing
        return wearable

    def add_computer(self, number):
        computer = Computer(self.air, number)
        self.call(computer.power_on)
        return computer

    def until(self, condition, seconds=60):
        """Of the room's time, which slows down with a busy machine."""
        deadline = self.air.now + seconds
        while not condition():
            assert not self._running.done(), self._running.exception()
            assert self.air.now < deadline, f"not within {seconds} s"
            time.sleep(0.005)

    def wait(self, seconds):
        deadline = self.air.now + seconds
        self.until(lambda: self.air.now >= deadline, seconds + 60)

    def hold_buttons(self, *wearables, seconds=10):
        """By default, for long enough to open their pairing windows."""
        self.call(lambda: self._hold(wearables, seconds))
        self.wait(0.3)

    async def _hold(self, wearables, seconds):
        release_at = self.air.now + seconds
        for each in wearables:
            each.board.is_button_down = True
        while self.air.now < release_at and not self._running.done():
            await asyncio.sleep(STEP_SECONDS / self.speed)
        for each in wearables:
            each.board.is_button_down = False
