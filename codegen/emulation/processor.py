"""The core of an nRF52 in Unicorn: its memory, its registers by name, time, sleep and interrupts.

Interrupts are taken only when it sleeps. Instructions take time only if they are counted, which is slower.
"""

from __future__ import annotations

import heapq
import importlib.util
import itertools
import math
import re
import struct
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from elftools.elf.elffile import ELFFile

from codegen.resources import resource_folder
from codegen.targets.boards import Board
from codegen.targets.compilers import EMULATE_HINT
from codegen.targets.cores import CORES
from codegen.targets.tools import Unavailable

RAM = 0x2000_0000
_RETURN = 0x1FFF_F000  # where a handler returns to
_PAGE = 4096
_WFI = b"\x30\xbf"
_WAKE_US = 3.4  # from sleep, and into a handler and out of it
_BURST_BYTES, _BURST_GAP_US = 20, 90
_MOST_INSTRUCTIONS_AWAKE = 200_000_000
_ARRAYS = {"P0_PIN_CNF_0": 32, "P1_PIN_CNF_0": 16} | {
    f"{owner}TEMP_{row}0": length
    for owner in ("", "FICR_")
    for row, length in zip("ABT", (6, 6, 5), strict=True)
}


class FirmwareError(Exception):
    """The firmware crashed, hung, or used the chip in a way that would not work."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise FirmwareError(otherwise)


@cache
def register_map() -> tuple[dict[int, str], dict[str, int]]:
    """Names by address, and values by name, from the port's header. A test holds that to Nordic's SVD."""
    header = (resource_folder("firmware") / "ports/nrf52/registers.h").read_text(encoding="utf-8")
    names, values = dict[int, str](), dict[str, int]()
    for name, is_address, number in re.findall(r"^#define (\w+) (REGISTER\()?(\w+)u", header, re.MULTILINE):
        if not is_address:
            values[name] = int(number, 0)
        elif name in _ARRAYS:
            names |= {int(number, 0) + 4 * index: f"{name[:-1]}{index}" for index in range(_ARRAYS[name])}
        else:
            names[int(number, 0)] = name
    return names, values


class Processor:
    def __init__(self, image: Path, board: Board, counts_instructions: bool = False) -> None:
        if not importlib.util.find_spec("unicorn"):
            raise Unavailable(f"no emulator: {EMULATE_HINT}")
        import unicorn
        from unicorn import arm_const

        from codegen.targets.unicorn_machine import thumb_instructions

        assert board.firmware and board.flash_bytes and board.ram_bytes and board.clock_hz
        self.names, self.values = register_map()
        self.registers: dict[str, int] = defaultdict(int)
        # By a register's name, or its peripheral's. A register without one is plain memory.
        self.readers: dict[str, Callable[[], int]] = {}
        self.writers: dict[str, Callable[[str, int], None]] = {}
        self.asleep_us = 0.0
        self.instructions = 0
        self._arm, self._errors, self._length_of = arm_const, unicorn.UcError, thumb_instructions
        self._idle_us, self._origin, self._ram_bytes = 0.0, board.firmware.flash_origin, board.ram_bytes
        self._instruction_us = CORES[board.core].cycles_per_unit / board.clock_hz * 1e6
        self._counts_instructions = counts_instructions
        self._block_lengths: dict[tuple[int, int], int] = {}
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        # An event's bit in INTEN follows from its address.
        self._interrupts = [
            (name, owner, 1 << (address & 0xFF) // 4, self.values[f"{owner}_IRQ"])
            for address, name in self.names.items()
            if f"{(owner := name.partition('_EVENTS_')[0])}_IRQ" in self.values
        ]

        self.cpu = cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        cpu.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M4)
        self.store_start = self._origin + (board.flash_bytes // _PAGE - 2) * _PAGE
        cpu.mem_map(
            self._origin, self.store_start - self._origin, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC
        )
        cpu.mem_map(_RETURN, _PAGE)
        cpu.mem_map(RAM, -(-board.ram_bytes // _PAGE) * _PAGE)
        for page in {address // _PAGE * _PAGE for address in self.names}:
            cpu.mmio_map(page, _PAGE, self._on_read, page, self._on_write, page)
        with image.open("rb") as file:
            for segment in ELFFile(file).iter_segments("PT_LOAD"):
                if segment["p_filesz"]:
                    cpu.mem_write(segment["p_paddr"], segment.data())
        if counts_instructions:
            cpu.hook_add(unicorn.UC_HOOK_BLOCK, self._count)
        self.reset(loses_power=True)

    @property
    def us(self) -> float:
        return self._idle_us + self.instructions * self._instruction_us

    def reset(self, loses_power: bool) -> None:
        self.registers.clear()
        self._agenda.clear()
        if loses_power:
            self.cpu.mem_write(RAM, b"\xcd" * self._ram_bytes)
        stack, self._resume_at = struct.unpack("<II", self.cpu.mem_read(self._origin, 8))
        self.cpu.reg_write(self._arm.UC_ARM_REG_SP, stack)
        self._is_asleep, self._wakes = False, 0

    def has(self, register: str, value: str) -> bool:
        bits = self.values[f"{register}_{value}"]
        return self.registers[register] & bits == bits

    def equals(self, register: str, value: str) -> bool:
        return self.registers[register] == self.values[f"{register}_{value}"]

    def stall(self, us: float) -> None:
        """Time in which the processor is awake and waits."""
        self._idle_us += us

    def at(self, us: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (us, next(self._order), action))

    def run_until(self, end_us: float) -> None:
        while self.us < end_us - 1e-3:
            due = self._agenda[0][0] if self._agenda else math.inf
            if self._is_asleep and (irq := self._pending()) is not None:
                self._interrupt(irq)
            elif not self._is_asleep or (self._wakes and not self._may_put_off_waking(due)):
                self._run_to_sleep()
            else:
                slept = max(0.0, min(due, end_us) - self.us)
                self._idle_us += slept
                self.asleep_us += slept
                if due <= end_us:
                    heapq.heappop(self._agenda)[2]()

    def _may_put_off_waking(self, due: float) -> bool:
        """Uncounted, a burst of bytes wakes it once, as the first would keep a real one busy for the rest."""
        return not self._counts_instructions and due - self.us < _BURST_GAP_US and self._wakes < _BURST_BYTES

    def _execute(self, start: int) -> int:
        try:
            self.cpu.emu_start(start, _RETURN, count=_MOST_INSTRUCTIONS_AWAKE)
        except self._errors as error:
            raise FirmwareError(f"the firmware crashed: {error}") from None
        return int(self.cpu.reg_read(self._arm.UC_ARM_REG_PC))

    def _run_to_sleep(self) -> None:
        address = self._execute(self._resume_at)
        require(self.cpu.mem_read(address - 2, 2) == _WFI, f"the firmware hangs at {address:#x}")
        self._resume_at, self._is_asleep = address | 1, True
        self._wakes = 0

    def _pending(self) -> int | None:
        registers = self.registers
        for event, owner, bit, irq in self._interrupts:
            if (
                registers[event]
                and registers[f"{owner}_INTENSET"] & bit
                and registers["ARM_NVIC_ISER_0"] >> irq & 1
            ):
                return irq
        return None

    def _interrupt(self, irq: int) -> None:
        vector = self.registers["ARM_SCB_VTOR"] + 4 * (16 + irq)
        interrupted = self.cpu.context_save()
        self.cpu.reg_write(self._arm.UC_ARM_REG_LR, _RETURN | 1)
        self._execute(int.from_bytes(self.cpu.mem_read(vector, 4), "little"))
        self.cpu.context_restore(interrupted)
        require(self._pending() != irq, f"the handler of interrupt {irq} leaves its event set")
        self.stall(_WAKE_US)
        self._wakes += 1

    def _count(self, cpu: Any, address: int, size: int, _: object) -> None:
        length = self._block_lengths.get((address, size))
        if length is None:
            length = self._block_lengths[address, size] = self._length_of(cpu.mem_read(address, size))
        self.instructions += length

    def _name(self, address: int) -> str:
        if address not in self.names:
            raise FirmwareError(f"the emulator has no register at {address:#x}")
        return self.names[address]

    def _on_read(self, cpu: Any, offset: int, size: int, page: int) -> int:
        name = self._name(page + offset)
        if not self._counts_instructions:
            self.stall(1)  # or a loop that watches the clock would never end
        return self.readers[name]() if name in self.readers else self.registers[name]

    def _on_write(self, cpu: Any, offset: int, size: int, value: int, page: int) -> None:
        name = self._name(page + offset)
        require(name != "ARM_SCB_AIRCR", "the firmware crashed and asked for a reset")
        owner, _, register = name.partition("_")
        if register == "INTENSET":
            self.registers[name] |= value
        elif register in ("INTENCLR", "ERRORSRC"):
            self.registers[name.replace("INTENCLR", "INTENSET")] &= ~value
        else:
            self.registers[name] = value
        if owner in self.writers:
            self.writers[owner](register, value)
