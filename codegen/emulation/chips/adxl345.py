"""The ADXL345 accelerometer."""

from __future__ import annotations

import struct
from collections import deque

from codegen.emulation.chips.bus import RegisterChip
from codegen.operators.base import Array


class Adxl345(RegisterChip):
    """Measures `rows`, which are x, y and z at 256 counts per g, at whatever rate and range it is set to."""

    ADDRESS = 0x53
    DEVID, BW_RATE, POWER_CTL, DATA_FORMAT = 0x00, 0x2C, 0x2D, 0x31
    DATAX0, FIFO_CTL, FIFO_STATUS = 0x32, 0x38, 0x39

    def __init__(self, rows: Array) -> None:
        super().__init__()
        self.rows = rows
        self.measured = 0  # after the last row it measures that one for ever
        self.popped: list[int] = []  # the number of each row that was read
        self.power_on()

    def power_on(self) -> None:
        self.registers[:] = bytes(256)
        self.registers[self.DEVID], self.registers[self.BW_RATE] = 0xE5, 0x0A
        self._fifo: deque[int] = deque(maxlen=32)
        self._due: float | None = None
        self._was_data_read = False

    @property
    def rate_hz(self) -> float:
        return 3200 / 2.0 ** (15 - (self.registers[self.BW_RATE] & 0x0F))

    def hurry(self, samples: int) -> None:
        """As if nobody had read it for this many sample periods."""
        assert self._due is not None
        self._due -= samples / self.rate_hz

    def start(self, now: float, is_read: bool) -> None:
        super().start(now, is_read)
        while self._due is not None and self._due <= now:
            if self.registers[self.FIFO_CTL] >> 6 == 0b10:
                self._fifo.append(self.measured)
            self.measured += 1
            self._due += 1 / self.rate_hz

    def store(self, register: int, value: int) -> None:
        super().store(register, value)
        if register == self.POWER_CTL:
            self._due = self.now + 1 / self.rate_hz if value & 0x08 else None
        if register == self.FIFO_CTL and value >> 6 == 0:
            self._fifo.clear()

    def load(self, register: int) -> int:
        if register == self.FIFO_STATUS:
            return len(self._fifo)
        if self.DATAX0 <= register < self.DATAX0 + 6 and self._fifo:
            self._was_data_read = True
            return self._data(self._fifo[0])[register - self.DATAX0]
        return super().load(register)

    def stop(self) -> None:
        if self._was_data_read:
            self.popped.append(self._fifo.popleft())
        self._was_data_read = False

    def _data(self, number: int) -> bytes:
        data_format = self.registers[self.DATA_FORMAT]
        limit = 512 << (data_format & 3)
        shift = 0 if data_format & 0x08 else data_format & 3
        row = self.rows[min(number, len(self.rows) - 1)]
        return struct.pack("<3h", *(min(max(int(counts), -limit), limit - 1) >> shift for counts in row))
