"""The BMP280 barometer."""

from __future__ import annotations

import math
import struct

from codegen.emulation.chips.bus import RegisterChip


class Bmp280(RegisterChip):
    """Starts with the trimming values and the readings of the data sheet's worked example."""

    ADDRESS = 0x76
    TRIMMING = (27504, 26435, -1000, 36477, -10685, 3024, 2855, 140, -7, 15500, -14600, 6000)
    CTRL_MEAS, DATA = 0xF4, 0xF7

    def __init__(self) -> None:
        super().__init__()
        self.raw_pressure, self.raw_temperature = 415148, 519888
        self.power_on()

    def power_on(self) -> None:
        self.registers[:] = bytes(256)
        self.registers[0xD0] = 0x58
        self.registers[0x88:0xA0] = struct.pack("<HhhH8h", *self.TRIMMING)
        self._ready_at = math.inf

    @property
    def pascals(self) -> float:
        """By the data sheet's floating-point formula."""
        t1, t2, t3, p1, p2, p3, p4, p5, p6, p7, p8, p9 = self.TRIMMING
        heat = self.raw_temperature / 2**14 - t1 / 2**10
        warmth = (heat * t2 + (heat / 8) ** 2 * t3) / 2 - 64000
        offset = (warmth**2 * p6 / 2**15 + 2 * warmth * p5) / 4 + p4 * 2**16
        gain = (1 + (p3 * warmth**2 / 2**19 + p2 * warmth) / 2**34) * p1
        linear = (2**20 - self.raw_pressure - offset / 2**12) * 6250 / gain
        return linear + (p9 * linear**2 / 2**31 + p8 * linear / 2**15 + p7) / 16

    def store(self, register: int, value: int) -> None:
        super().store(register, value)
        if register == self.CTRL_MEAS:
            is_measuring = value & 3 == 3 and value >> 5 and value >> 2 & 7
            self._ready_at = self.now + 0.0432 if is_measuring else math.inf

    def load(self, register: int) -> int:
        if not self.DATA <= register < self.DATA + 6:
            return super().load(register)
        readings = (self.raw_pressure, self.raw_temperature) if self.now >= self._ready_at else (0x80000,) * 2
        return b"".join((raw << 4).to_bytes(3, "big") for raw in readings)[register - self.DATA]
