"""Inertial chips with a FIFO. Each measures `motion` at whatever rate and range it is set to."""

from __future__ import annotations

import struct
from collections import deque
from collections.abc import Callable, Sequence

from codegen.emulation.chips.bus import RegisterChip

# From seconds since the chip first measured, to x, y and z in deg/s and then in g.
Motion = Callable[[float], Sequence[float]]


class InertialChip(RegisterChip):
    ADDRESS: int
    DEFAULTS: tuple[tuple[int, int], ...]
    CAPACITY_BYTES: int

    def __init__(self, motion: Motion) -> None:
        super().__init__()
        self.motion = motion
        self.began: float | None = None
        self.fifo: deque[int] = deque()
        self.power_on()

    def power_on(self) -> None:
        self.registers[:] = bytes(256)
        for register, value in self.DEFAULTS:
            self.registers[register] = value
        self._due: float | None = None
        self.empty()

    def empty(self) -> None:
        self.fifo.clear()
        self.has_overrun = False

    def setting(self) -> tuple[float, float | None, float] | None:
        """If it fills its FIFO: the rate, and one count in deg/s and in g."""
        raise NotImplementedError

    def frame(self, counts: list[int]) -> bytes:
        return struct.pack(f"<{len(counts)}h", *counts)

    def start(self, now: float, is_read: bool) -> None:
        super().start(now, is_read)
        while self._due is not None and self._due <= now and (setting := self.setting()):
            rate_hz, gyro_step, acc_step = setting
            self.began = self._due if self.began is None else self.began
            steps = [gyro_step] * 3 + [acc_step] * 3
            values = zip(self.motion(self._due - self.began), steps, strict=True)
            frame = self.frame(
                [min(max(round(value / step), -32768), 32767) for value, step in values if step]
            )
            self.fifo += frame
            if len(self.fifo) > self.capacity(len(frame)):
                self.has_overrun = True
                self.pop(len(frame))
            self._due += 1 / rate_hz

    def capacity(self, frame_bytes: int) -> int:
        return self.CAPACITY_BYTES

    def stop(self) -> None:
        setting = self.setting()
        self._due = None if setting is None else self._due or self.now + 1 / setting[0]

    def pop(self, count: int) -> None:
        for _ in range(min(count, len(self.fifo))):
            self.fifo.popleft()


class Lsm6ds3(InertialChip):
    """An LSM6DS3TR-C. An LSM6DS33 calls itself 0x69, and has a larger FIFO."""

    ADDRESS, CAPACITY_BYTES = 0x6A, 4094
    DEFAULTS: tuple[tuple[int, int], ...] = ((0x0F, 0x6A), (0x12, 0x04))

    def setting(self) -> tuple[float, float | None, float] | None:
        sources, fifo, acc, gyro = (self.registers[at] for at in (0x08, 0x0A, 0x10, 0x11))
        if fifo & 7 != 6 or not sources & 7 or not acc >> 4 or fifo >> 3 != acc >> 4:
            return None
        has_gyro = sources >> 3 == 1 and gyro >> 4 == acc >> 4
        gyro_step = 4.375e-3 if gyro & 2 else 8.75e-3 * 2 ** (gyro >> 2 & 3)
        rate_hz = (12.5, 26, 52, 104, 208, 416, 833, 1660)[(acc >> 4) - 1]
        return rate_hz, gyro_step if has_gyro else None, 61e-6 * (1, 8, 2, 4)[acc >> 2 & 3]

    def store(self, register: int, value: int) -> None:
        super().store(register, value)
        if register == 0x12 and value & 1:
            self.power_on()
        elif register == 0x0A and value & 7 == 0:
            self.empty()

    def load(self, register: int) -> int:
        words, frame_words = len(self.fifo) // 2, 6 if self.registers[0x08] >> 3 else 3
        if 0x3A <= register <= 0x3D:
            flags = self.has_overrun << 14 | (words == 0) << 12
            return struct.pack("<HH", words | flags, -words % frame_words)[register - 0x3A]
        if register in (0x3E, 0x3F):
            return self.fifo.popleft() if self.fifo else 0
        return super().load(register)

    def after(self, register: int) -> int:
        if not self.registers[0x12] & 4:
            return register
        return 0x3E if register == 0x3F else super().after(register)


class Lsm6ds33(Lsm6ds3):
    CAPACITY_BYTES = 8190
    DEFAULTS = ((0x0F, 0x69), (0x12, 0x04))


class Lsm9ds1(InertialChip):
    """Its own axes are left-handed: x points against that of `motion`."""

    ADDRESS = 0x6B
    DEFAULTS = ((0x0F, 0x68), (0x22, 0x04))

    def setting(self) -> tuple[float, float | None, float] | None:
        gyro, acc = self.registers[0x10], self.registers[0x20]
        if not (self.registers[0x23] & 2 and self.registers[0x2E] >> 5 == 6 and (gyro | acc) >> 5):
            return None
        rates = (14.9, 59.5) if gyro >> 5 else (10, 50)
        gyro_step = (8.75e-3, 17.5e-3, None, 70e-3)[gyro >> 3 & 3] if gyro >> 5 else None
        rate_hz = (*rates, 119, 238, 476, 952)[(gyro >> 5 or acc >> 5) - 1]
        return rate_hz, gyro_step, (61e-6, 732e-6, 122e-6, 244e-6)[acc >> 3 & 3]

    def frame(self, counts: list[int]) -> bytes:
        six = [0] * (6 - len(counts)) + counts
        return super().frame([min(-value, 32767) if at % 3 == 0 else value for at, value in enumerate(six)])

    def capacity(self, frame_bytes: int) -> int:
        return 32 * frame_bytes

    def store(self, register: int, value: int) -> None:
        super().store(register, value)
        if register == 0x22 and value & 1:
            self.power_on()
        elif register == 0x2E and value >> 5 == 0:
            self.empty()

    def load(self, register: int) -> int:
        if register == 0x2F:
            return self.has_overrun << 6 | len(self.fifo) // 12
        if not self.fifo or register not in (*range(0x18, 0x1E), *range(0x28, 0x2E)):
            return super().load(register)
        value = self.fifo[register - (0x18 if register < 0x28 else 0x22)]
        self.pop(12 * (register == 0x2D))
        return value


class Bmi270(InertialChip):
    """It measures only once it has been given exactly this firmware."""

    ADDRESS, CAPACITY_BYTES = 0x68, 2048
    DEFAULTS = (
        (0x00, 0x24),
        (0x40, 0xA8),
        (0x41, 0x02),
        (0x42, 0xA9),
        (0x48, 0x02),
        (0x49, 0x10),
        (0x7C, 0x03),
    )
    GYRO_START_S = 0.045

    def __init__(self, motion: Motion, firmware: bytes) -> None:
        self.firmware, self.loads = firmware, 0
        self._memory, self._cursor, self._gyro_ready_at = bytearray(8192), 0, 0.0
        super().__init__(motion)

    def power_on(self) -> None:
        super().power_on()
        self._memory[:] = bytes(8192)
        self._ready_at: float | None = None

    def setting(self) -> tuple[float, float | None, float] | None:
        acc, gyro, sources, power = (self.registers[at] for at in (0x40, 0x42, 0x49, 0x7D))
        if self.load(0x21) != 1 or not power & 4 or sources & 0x50 != 0x40:
            return None
        has_gyro = sources & 0x80 and power & 2 and gyro & 15 == acc & 15
        gyro_step = (2000 >> self.registers[0x43] % 8) / 32768 if has_gyro else None
        return 100 * 2.0 ** ((acc & 15) - 8), gyro_step, (2 << self.registers[0x41] % 4) / 32768

    def frame(self, counts: list[int]) -> bytes:
        is_starting = len(counts) == 6 and (self._due or 0) < self._gyro_ready_at
        return super().frame([0x7F02, -0x8000, -0x8000, *counts[3:]] if is_starting else counts)

    def store(self, register: int, value: int) -> None:
        super().store(register, value)
        if register in (0x5B, 0x5C):
            self._cursor = 2 * (self.registers[0x5C] << 4 | self.registers[0x5B] & 15)
        elif register == 0x5E and not self.registers[0x7C] & 1 and not self.registers[0x59]:
            self._memory[self._cursor] = value
            self._cursor += 1
        elif register == 0x59 and value & 1:
            self.loads += 1
            self._ready_at = self.now + 0.02 if self._memory == self.firmware else None
        elif register == 0x7D:
            self._gyro_ready_at = self.now + self.GYRO_START_S
        elif (register, value) == (0x7E, 0xB6):
            self.power_on()
        elif (register, value) == (0x7E, 0xB0):
            self.empty()

    def load(self, register: int) -> int:
        if register == 0x21:
            return int(self._ready_at is not None and self.now >= self._ready_at)
        if register in (0x24, 0x25):
            return len(self.fifo).to_bytes(2, "little")[register - 0x24]
        if register == 0x26:
            return self.fifo.popleft() if self.fifo else 0x80
        return super().load(register)

    def after(self, register: int) -> int:
        return register if register in (0x26, 0x5E) else super().after(register)
