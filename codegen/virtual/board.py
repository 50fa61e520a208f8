"""One virtual board. Each has its own copy of the library, which a reset loads afresh."""

from __future__ import annotations

import _ctypes
import ctypes
import os
import shutil
import tempfile
import weakref
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from codegen.virtual.image import Image
from codegen.virtual.world import PIPE_BYTES, Port, World

_CLOSED, _UNTRUSTED, _TRUSTED = range(3)
_unload = getattr(_ctypes, "dlclose", None) or getattr(_ctypes, "FreeLibrary")  # noqa: B009


class VirtualBoard(World):
    """The members of `World` are its pins and its faults: set `is_unplugged`, read `is_alarm_on`, and so on.

    A slot of None is the UART. The sensor plays `rows` (samples by channels, in counts) in a loop, by the
    world's clock, so what passes during a fault is lost. Set `bytes_to_halt` to cut the power in a write.
    """

    def __init__(self, image: Image, rows: ArrayLike, device_id: int = 1) -> None:
        super().__init__(device_id=device_id, battery_percent=100, is_worn=True)
        ctypes.memset(self.store, 0xFF, len(self.store))
        self._layout = image.sample_layout
        self.play(rows)
        self.halts = 0
        self.halt_is_reset = False  # and no loss of power
        self._off_until_ms = 0
        self._was_button_down = self._is_woken = False
        descriptor, self._path = tempfile.mkstemp(".so", dir=image.path.parent)
        os.close(descriptor)
        shutil.copyfile(image.path, self._path)
        self._loaded = [ctypes.CDLL(self._path)]
        weakref.finalize(self, _discard, self._loaded, self._path)
        assert ctypes.c_uint32.in_dll(self.library, "virtual_world_bytes").value == ctypes.sizeof(World)

    @property
    def library(self) -> ctypes.CDLL:
        """Another after each reset."""
        return self._loaded[0]

    @property
    def now(self) -> float:
        return int(self.now_ms) / 1000

    @property
    def is_powered(self) -> bool:
        return bool(self.now_ms >= self._off_until_ms)

    def play(self, rows: ArrayLike) -> None:
        table = np.asarray(rows)
        if table.ndim != 2 or not len(table):
            raise ValueError("the sensor needs at least one row of samples")
        self._rows = np.rec.fromarrays(list(table.T), self._layout)
        self.rows, self.row_count = self._rows.ctypes.data, len(table)

    def run(self, seconds: float) -> None:
        until_ms = self.now_ms + round(seconds * 1000)
        while True:
            if not self.is_powered:
                self.now_ms = min(until_ms, self._off_until_ms)
                self.uart.inward.take()
                if not self.is_powered:
                    return
            is_woken = self._is_woken or self.is_button_down != self._was_button_down
            self._was_button_down, self._is_woken = self.is_button_down, False
            if self.library.virtual_run(ctypes.byref(self), ctypes.c_uint64(until_ms), is_woken) & 0xFF:
                return
            self.halts += 1
            self.reset() if self.halt_is_reset else self.cut_power(0)

    def wake(self) -> None:
        """As an interrupt would."""
        self._is_woken = True

    def press(self, seconds: float = 0.1) -> None:
        self.is_button_down = True
        self.run(seconds)
        self.is_button_down = False
        self.run(0.1)

    def reset(self) -> None:
        """RAM is kept, and every connection of the radio ends."""
        size = ctypes.c_uint32.in_dll(self.library, "virtual_retained_bytes").value
        retained = bytes((ctypes.c_uint8 * size).in_dll(self.library, "ht_retained"))
        self.cut_power(0)
        ctypes.memmove((ctypes.c_uint8 * size).in_dll(self.library, "ht_retained"), retained, size)

    def cut_power(self, seconds: float) -> None:
        """For so long from now. `run` lets that time pass."""
        _unload(self.library._handle)
        self._loaded[0] = ctypes.CDLL(self._path)
        self._off_until_ms = self.now_ms + round(seconds * 1000)
        self.is_alarm_on = self.is_buzzing = self.is_pairing = False
        for slot in range(len(self.radio)):
            self.disconnect(slot)

    def connect(self, slot: int, trusted: bool = True, room: int = PIPE_BYTES) -> None:
        """The radio takes no more while `room` bytes are unread."""
        self.radio[slot].access, self.radio[slot].room = _TRUSTED if trusted else _UNTRUSTED, room
        self.wake()

    def trust(self, slot: int) -> None:
        self.radio[slot].inward.take()
        self.connect(slot, room=self.radio[slot].room)

    def disconnect(self, slot: int) -> None:
        port = self.radio[slot]
        port.has_closed |= port.access != _CLOSED
        port.access = _CLOSED
        port.inward.take()
        port.outward.take()
        self.wake()

    def is_connected(self, slot: int) -> bool:
        return bool(self.radio[slot].access != _CLOSED)

    def write(self, data: bytes, slot: int | None = None) -> None:
        if data and self.is_powered and (slot is None or self.is_connected(slot)):
            self._port(slot).inward.put(data)
            self.wake()

    def read(self, slot: int | None = None) -> bytes:
        return bytes(self._port(slot).outward.take())

    def _port(self, slot: int | None) -> Port:
        port: Port = self.uart if slot is None else self.radio[slot]
        return port


def _discard(loaded: list[ctypes.CDLL], path: str) -> None:
    _unload(loaded[0]._handle)
    Path(path).unlink(missing_ok=True)
