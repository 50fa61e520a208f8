"""A Cortex-M for the harness, where QEMU is not installed. Usage: unicorn_machine.py CORE IMAGE [--count]

It runs as a program of its own, like the other emulators, so that one that hangs can be stopped.
"""

from __future__ import annotations

import os
import struct
import sys
from pathlib import Path
from typing import Any, BinaryIO

import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import arm_const as arm

_FLASH, _RAM, _MEMORY_BYTES = 0, 0x2000_0000, 4 << 20
_COUNTER, _PAGE_BYTES = 0x4000_0000, 0x1000
_MODELS = {"cortex-m4": arm.UC_CPU_ARM_CORTEX_M4, "cortex-m0": arm.UC_CPU_ARM_CORTEX_M0}
_BREAKPOINT = 7
_SYS_OPEN, _SYS_WRITE0, _SYS_WRITE, _SYS_READ = 0x01, 0x04, 0x05, 0x06
_EXIT_DONE = 0x20026


class Machine:
    def __init__(self, core: str, image: Path, counted: bool, script: BinaryIO, reply: BinaryIO) -> None:
        # UC_MODE_MCLASS would silently make it a Cortex-M33.
        self._cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        self._cpu.ctl_set_cpu_model(_MODELS[core])
        self._input, self._output = script, reply
        self._instructions = 0
        self._block_lengths: dict[tuple[int, int], int] = {}
        self._cpu.mem_map(_FLASH, _MEMORY_BYTES, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        self._cpu.mem_map(_RAM, _MEMORY_BYTES, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE)
        with image.open("rb") as file:
            for segment in ELFFile(file).iter_segments("PT_LOAD"):
                self._cpu.mem_write(segment["p_paddr"], segment.data())
        self._cpu.hook_add(unicorn.UC_HOOK_INTR, self._serve)
        if counted:
            # By block, because the hook for single instructions misses those that an IT block skips.
            self._cpu.hook_add(unicorn.UC_HOOK_BLOCK, self._count)
            self._cpu.mmio_map(_COUNTER, _PAGE_BYTES, self._read_counter, None, None, None)
        else:
            self._cpu.mem_map(_COUNTER, _PAGE_BYTES)

    def run(self) -> None:
        stack_top, reset = struct.unpack("<II", self._cpu.mem_read(_FLASH, 8))
        self._cpu.reg_write(arm.UC_ARM_REG_SP, stack_top)
        try:
            self._cpu.emu_start(reset, until=_FLASH)
        except unicorn.UcError as error:
            sys.exit(f"hard fault: {error}")

    def _count(self, cpu: Any, address: int, size: int, _: object) -> None:
        length = self._block_lengths.get((address, size))
        if length is None:
            length = self._block_lengths[address, size] = thumb_instructions(cpu.mem_read(address, size))
        self._instructions += length

    def _read_counter(self, *_: object) -> int:
        return self._instructions & 0xFFFF_FFFF

    def _serve(self, cpu: Any, interrupt: int, _: object) -> None:
        """The semihosting calls that templates/harness/cortex_m.c makes."""
        if interrupt != _BREAKPOINT:
            sys.exit(f"hard fault: exception {interrupt}")
        operation, argument = cpu.reg_read(arm.UC_ARM_REG_R0), cpu.reg_read(arm.UC_ARM_REG_R1)
        if operation == _SYS_WRITE0:
            os.write(2, cpu.mem_read(argument, 80).partition(b"\0")[0])
        elif operation in (_SYS_OPEN, _SYS_READ, _SYS_WRITE):
            result = self._transfer(operation, *struct.unpack("<4xII", cpu.mem_read(argument, 12)))
            cpu.reg_write(arm.UC_ARM_REG_R0, result)
        else:
            sys.exit(argument != _EXIT_DONE)
        cpu.reg_write(arm.UC_ARM_REG_PC, (cpu.reg_read(arm.UC_ARM_REG_PC) + 2) | 1)

    def _transfer(self, operation: int, buffer: int, count: int) -> int:
        """There is one file to read and one to write, so names and handles are passed over."""
        if operation == _SYS_OPEN:
            return 0
        if operation == _SYS_WRITE:
            return count - self._output.write(self._cpu.mem_read(buffer, count))
        block = self._input.read(count)
        self._cpu.mem_write(buffer, block)
        return count - len(block)


def thumb_instructions(code: bytes) -> int:
    count = offset = 0
    while offset < len(code):
        offset += 4 if code[offset + 1] >= 0xE8 else 2
        count += 1
    return count


if __name__ == "__main__":
    with Path("input.bin").open("rb") as script, Path("output.bin").open("wb", buffering=0) as reply:
        Machine(sys.argv[1], Path(sys.argv[2]), "--count" in sys.argv, script, reply).run()
