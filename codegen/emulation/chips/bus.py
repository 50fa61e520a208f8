"""An I2C bus, and what chips with registers have in common."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Protocol


class Chip(Protocol):
    def start(self, now: float, is_read: bool) -> None: ...
    def write(self, byte: int) -> None: ...
    def read(self) -> int: ...
    def stop(self) -> None: ...


class Bus:
    def __init__(self, chips: Mapping[int, Chip]) -> None:
        self.chips = dict(chips)  # by 7-bit address; remove one to unplug it
        self.refuses_data = False
        self._chip: Chip | None = None

    def start(self, now: float, address: int, is_read: bool) -> bool:
        """Whether the address is acknowledged."""
        self._chip = self.chips.get(address)
        if self._chip:
            self._chip.start(now, is_read)
        return self._chip is not None

    def write(self, byte: int) -> bool:
        if self._chip is None or self.refuses_data:
            return False
        self._chip.write(byte)
        return True

    def read(self) -> int:
        return self._chip.read() if self._chip else 0xFF

    def stop(self) -> None:
        if self._chip:
            self._chip.stop()
        self._chip = None


class RegisterChip:
    """The first byte of a write selects a register, and each byte after that moves on to the next."""

    def __init__(self) -> None:
        self.registers = bytearray(256)
        self.now = 0.0
        self._pointer, self._is_selecting = 0, False

    def start(self, now: float, is_read: bool) -> None:
        self.now, self._is_selecting = now, not is_read

    def write(self, byte: int) -> None:
        if self._is_selecting:
            self._pointer, self._is_selecting = byte, False
        else:
            self.store(self._advance(), byte)

    def read(self) -> int:
        return self.load(self._advance())

    def stop(self) -> None:
        pass

    def store(self, register: int, value: int) -> None:
        self.registers[register] = value

    def load(self, register: int) -> int:
        return self.registers[register]

    def after(self, register: int) -> int:
        return (register + 1) % 256

    def _advance(self) -> int:
        register, self._pointer = self._pointer, self.after(self._pointer)
        return register
