"""An Uno or a Mega in simavr, exact to the cycle."""

import ctypes
from collections import deque
from functools import cache
from pathlib import Path

from codegen.emulation.chips.bus import Bus
from codegen.targets.tools import ToolError, cached, call
from hil_tests.rig.board import EmulatedBoard
from tests.support import missing, require_tools

_LISTENER = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, ctypes.c_int)
_PORT_PINS = {
    "atmega328p": {13: b"B5", 2: b"D2", 8: b"B0", 4: b"D4"},
    "atmega2560": {13: b"B7", 2: b"E4", 8: b"H5", 4: b"G5"},
}
# simavr's UART queues few bytes, so they go in at the pace of the line.
_BURST_BYTES, _BURST_SECONDS = 10, 0.002


@cache
def _simavr():
    require_tools("cc")
    source = Path(__file__).with_name("avr_board.c")
    try:
        path = cached(
            "avr_board.so",
            [source.read_text()],
            lambda target: call(["cc", "-O2", "-shared", "-fPIC", source, "-lsimavr", "-lelf", "-o", target]),
        )
    except ToolError as error:
        missing(f"needs libsimavr-dev and libelf-dev: {error}")
    library = ctypes.CDLL(str(path))
    library.board_open.restype = ctypes.c_void_p
    library.board_cycles.restype = ctypes.c_uint64
    library.board_run.restype = ctypes.c_int64
    library.board_run.argtypes = (
        ctypes.c_void_p,
        ctypes.c_uint64,
        ctypes.c_int,
        ctypes.c_int,
        ctypes.c_double,
    )
    return library


class Avr(EmulatedBoard):
    def __init__(self, image, board, chips):
        super().__init__()
        self.pins, self.bus = board.firmware.pins, Bus(chips)
        self.analog = 0.0  # a share of the supply voltage
        self.is_alarm_on = self.is_buzzer_on = False
        self.asleep_us = 0
        self._hertz = board.clock_hz
        self._incoming = deque()
        self._events = (
            lambda address: self.bus.start(self.now, address >> 1, bool(address & 1)),
            self.bus.write,
            lambda _: self.bus.read(),
            lambda _: self.bus.stop(),
            self._sent.append,
            lambda level: setattr(self, "is_alarm_on", bool(level) != board.firmware.alarm_active_low),
            lambda level: setattr(self, "is_buzzer_on", bool(level)),
        )
        self._listener = _LISTENER(lambda event, value: int(self._events[event](value) or 0))
        used = (self.pins.alarm, self.pins.button, self.pins.buzzer or 8, self.pins.worn or 4)
        pins = [_PORT_PINS[board.core][pin] for pin in used]
        self._handle = ctypes.c_void_p(
            _simavr().board_open(bytes(image), board.core.encode(), self._hertz, *pins, self._listener)
        )

    @property
    def now(self):
        return _simavr().board_cycles(self._handle) / self._hertz

    @property
    def untouched_ram_bytes(self):
        return _simavr().board_untouched_bytes(self._handle)

    def reset(self, loses_power=True):
        self._incoming.clear()
        self.is_alarm_on = self.is_buzzer_on = False
        _simavr().board_reset(self._handle, loses_power)

    def write(self, data):
        self._incoming += data

    def _run_until(self, moment):
        while self._incoming and self.now < moment:
            for _ in range(min(_BURST_BYTES, len(self._incoming))):
                _simavr().board_receive(self._handle, self._incoming.popleft())
            self._advance(self.now + _BURST_SECONDS)
        self._advance(moment)

    def _advance(self, moment):
        slept = _simavr().board_run(
            self._handle, round(moment * self._hertz), self.is_button_down, self.is_worn_pin_low, self.analog
        )
        assert slept >= 0, "the firmware crashed"
        self.asleep_us += slept / self._hertz * 1e6
