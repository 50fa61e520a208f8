"""An MTi 1-series inertial unit."""

from __future__ import annotations

import math
import struct
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Any


class Mti:
    """Measures these standard channels, a row a sample, and after the last row that one for ever."""

    ADDRESS = 0x6B
    CONTROL, STATUS, NOTIFICATIONS, MEASUREMENTS = 3, 4, 5, 6
    VECTORS = {  # noqa: RUF012
        0x4020: (("acc_x", "acc_y", "acc_z"), 9.80665),
        0x8020: (("gyro_x", "gyro_y", "gyro_z"), math.pi / 180),
        0xC020: (("mag_x", "mag_y", "mag_z"), 1 / 50),
        0x2030: (("roll", "pitch", "yaw"), 1),
    }

    def __init__(
        self, channels: Mapping[str, Any], on_read: Callable[[int], None] = lambda row: None
    ) -> None:
        self.channels, self.on_read = channels, on_read
        self.configuration = struct.pack(">4H", 0x1020, 0xFFFF, 0x2030, 100)  # as another program left it
        self.flash_writes = 0
        self.measured = 0
        self.spoils_next = False
        self._notifications = deque([self._message(0x3E)])
        self._measurements: deque[int] = deque(maxlen=8)
        self._due: float | None = None
        self._output: Iterator[int] = iter(())
        self._written, self._now = bytearray(), 0.0

    def start(self, now: float, is_read: bool) -> None:
        self._now = now
        while self._due is not None and self._due <= now:
            self._measurements.append(self.measured)
            self.measured += 1
            self._due += self._period
        if is_read:
            self._output = iter(self._pipe(self._written[0]))
        self._written = bytearray()

    def write(self, byte: int) -> None:
        self._written.append(byte)

    def read(self) -> int:
        return next(self._output)

    def stop(self) -> None:
        if self._written[:1] != bytes([self.CONTROL]):
            return
        identifier, payload = self._written[1], bytes(self._written[3:-1])
        assert self._written[1:] == self._message(identifier, payload), "the length or the checksum is wrong"
        if identifier == 0x30:
            self._due = None
        elif identifier == 0x10:
            self._due = self._now + self._period
        else:
            assert identifier == 0xC0 and self._due is None
            self.flash_writes += bool(payload)
            self.configuration = payload or self.configuration
        self._notifications.append(self._message(identifier + 1, self.configuration * (identifier == 0xC0)))

    @property
    def _period(self) -> float:
        return 1 / min(int(rate) for _, rate in struct.iter_unpack(">HH", self.configuration))

    def _pipe(self, opcode: int) -> bytes:
        if opcode == self.STATUS:
            notification = self._notifications[0] if self._notifications else b""
            measurement = self._measurement(self._measurements[0]) if self._measurements else b""
            return struct.pack("<HH", len(notification), len(measurement))
        if opcode == self.NOTIFICATIONS:
            return self._notifications.popleft()
        assert opcode == self.MEASUREMENTS
        number = self._measurements.popleft()
        self.on_read(self._row(number))
        message = bytearray(self._measurement(number))
        message[12] ^= self.spoils_next
        self.spoils_next = False
        return bytes(message)

    def _row(self, number: int) -> int:
        return min(number, len(self.channels["roll"]) - 1)

    def _measurement(self, number: int) -> bytes:
        payload = b""
        for identifier, _ in struct.iter_unpack(">HH", self.configuration):
            if identifier == 0x1020:
                data = struct.pack(">H", (number + 65_500) % 65_536)  # so that it soon wraps
            else:
                names, factor = self.VECTORS[identifier & 0xFFF0]
                values = [self.channels[name][self._row(number)] * factor for name in names]
                fixed = struct.pack(">3i", *(round(value * 2**20) for value in values))
                data = fixed if identifier & 3 == 1 else struct.pack(">3f", *values)
            payload += struct.pack(">HB", identifier, len(data)) + data
        return self._message(0x36, payload)

    @staticmethod
    def _message(identifier: int, payload: bytes = b"") -> bytes:
        body = bytes([identifier, len(payload)]) + payload
        return body + bytes([-(0xFF + sum(body)) % 256])
