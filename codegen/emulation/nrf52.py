"""A board with a bare nRF52: its peripherals, and what is wired to them."""

from __future__ import annotations

import math
import struct
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from codegen.emulation.buses import UART_BYTE_US, Twim, Uart
from codegen.emulation.chips.bus import Bus, Chip
from codegen.emulation.meter import Meter
from codegen.emulation.pins import Gpio
from codegen.emulation.processor import Processor, require
from codegen.project.wiring import FLASH_PAGE_BYTES, settings_of
from codegen.targets.boards import Board
from codegen.targets.firmware_settings import NRF52_ANALOG_PINS

_TICK_US, _COUNTER_TICKS = 1e6 / 32768, 1 << 24
_CONVERSION_US, _WORD_WRITE_US, _PAGE_ERASE_US = 42, 68, 85_000

# What happens on a serial line, and when: a byte ends, or the line is held high (True) or let go (False).
LineEvent = tuple[float, int | bool]


class Nrf52:
    """It starts with a host's cable plugged in. Its crystals start at once."""

    def __init__(
        self,
        image: Path,
        board: Board,
        chips: Mapping[int, Chip],
        counts_instructions: bool = False,
        factory: Mapping[str, int] | None = None,
    ) -> None:
        """`factory` has registers of the FICR and UICR."""
        self.settings, self.bus = settings_of(board), Bus(chips)
        self.pins = self.settings.pins
        self.analog = 0.0  # a share of the supply voltage
        self.supply_volts = 3.0
        self.sent: list[LineEvent] = []
        self.store = bytearray(b"\xff" * 2 * FLASH_PAGE_BYTES)
        self.factory = {"ERRATA_CHIP": 6, "ERRATA_REVISION": 6, "FICR_DEVICEID_0": 1, **(factory or {})}
        self.processor = processor = Processor(image, board, counts_instructions)
        self.meter, self.gpio = Meter(lambda: processor.us), Gpio(processor)
        self.uart = Uart(processor, self.meter, self.pins, self._on_sent)
        self.twim = Twim(processor, self.meter, self.pins, self.bus)
        processor.readers["RTC1_COUNTER"] = lambda: self._ticks() % _COUNTER_TICKS
        processor.writers |= {"CLOCK": self._clock, "RTC1": self._rtc, "WDT": self._watchdog}
        processor.writers |= {"SAADC": self._converter, "NVMC": self._flash, "UICR": self._uicr}
        processor.writers |= {f"P{port}": partial(self._pin, port) for port in (0, 1)}
        processor.cpu.mmio_map(processor.store_start, len(self.store), self._load, None, self._program, None)
        self._is_tx_held = False
        self.reset()
        self.drive(self.pins.rx, True)

    @property
    def now(self) -> float:
        return self.processor.us / 1e6

    @property
    def is_alarm_on(self) -> bool:
        return self.gpio.output(self.pins.alarm) is (not self.settings.alarm_active_low)

    @property
    def is_buzzer_on(self) -> bool:
        return self.gpio.output(self.pins.buzzer) is True

    @property
    def is_watchdog_running(self) -> bool:
        return self._fed_us is not None

    def reset(self, loses_power: bool = True) -> None:
        """The flash outlasts both kinds, and the RAM a reset without loss of power."""
        self.processor.reset(loses_power)
        self.processor.registers.update(self.factory, NVMC_READY=1)
        self.gpio.clear()
        self.uart.clear()
        self.meter.switch_all_off()
        self._rtc_started_us: float | None = None
        self._fed_us: float | None = None
        self._compare_us = self._line_free_us = 0.0
        self._watch_pins()

    def advance_to(self, seconds: float) -> None:
        self.processor.run_until(seconds * 1e6)

    def drive(self, pin: int | None, level: bool | None) -> None:
        assert pin is not None
        self.gpio.drive(pin, level)
        self._watch_pins()

    def write(self, data: bytes) -> None:
        """From a host, at the pace of the line."""
        for byte in data:
            self._line_free_us = max(self.processor.us, self._line_free_us) + UART_BYTE_US
            self.hear((self._line_free_us, byte))

    def hear(self, event: LineEvent) -> None:
        us, what = event
        if isinstance(what, bool):
            self.processor.at(us, partial(self.drive, self.pins.rx, what or None))
        else:
            self.processor.at(us, partial(self.uart.receive, what))
        if what is False:
            self.processor.at(us + UART_BYTE_US, self.uart.hear_break)

    def _on_sent(self, byte: int) -> None:
        require(self._is_tx_held, "the UART sends on a pin that is not driven")
        self.sent.append((self.processor.us, byte))

    def _pin(self, port: int, register: str, value: int) -> None:
        self.gpio.write(port, register, value)
        self._watch_pins()

    def _watch_pins(self) -> None:
        self.meter.switch("alarm", self.is_alarm_on)
        self.meter.switch("buzzer", self.is_buzzer_on)
        self.meter.switch("pin_pull", self.gpio.fights_a_pull)
        if (is_held := self.gpio.output(self.pins.tx) is True) != self._is_tx_held:
            self._is_tx_held = is_held
            self.sent.append((self.processor.us, is_held))

    # ---- Clocks ----

    def _clock(self, register: str, value: int) -> None:
        if register.startswith("TASKS_HFCLK"):
            self.meter.switch("crystal", register.endswith("START"))
        elif register == "TASKS_LFCLKSTART":
            self.processor.registers["CLOCK_EVENTS_LFCLKSTARTED"] = 1

    def _ticks(self) -> int:
        started = self._rtc_started_us
        return 0 if started is None else math.floor((self.processor.us - started) / _TICK_US + 1e-3)

    def _rtc(self, register: str, value: int) -> None:
        if register == "TASKS_START" and self.processor.registers["CLOCK_TASKS_LFCLKSTART"]:
            self._rtc_started_us = self.processor.us
        elif register == "CC_0" and self._rtc_started_us is not None:
            ahead = (value - self._ticks()) % _COUNTER_TICKS
            due = self._rtc_started_us + (self._ticks() + ahead + _COUNTER_TICKS * (ahead < 2)) * _TICK_US
            if due != self._compare_us:
                self._compare_us = due
                self.processor.at(due, partial(self._compare, due))

    def _compare(self, due: float) -> None:
        if due == self._compare_us:
            self.processor.registers["RTC1_EVENTS_COMPARE_0"] = 1

    def _watchdog(self, register: str, value: int) -> None:
        is_fed = register == "RR_0" and self.processor.equals("WDT_RR_0", "RR_RELOAD")
        if register == "TASKS_START" or (is_fed and self.is_watchdog_running):
            was_running, self._fed_us = self.is_watchdog_running, self.processor.us
            if not was_running:
                self._check_watchdog()

    def _check_watchdog(self) -> None:
        deadline = (self._fed_us or 0) + self.processor.registers["WDT_CRV"] * _TICK_US
        require(self.processor.us < deadline - 1, "the watchdog bit")
        self.processor.at(deadline, self._check_watchdog)

    # ---- The converter, and flash ----

    def _converter(self, register: str, value: int) -> None:
        processor, registers = self.processor, self.processor.registers
        self.meter.switch("adc", is_enabled := processor.equals("SAADC_ENABLE", "ENABLE_ENABLED"))
        event = {"TASKS_START": "STARTED", "TASKS_SAMPLE": "END", "TASKS_STOP": "STOPPED"}.get(register)
        if not (is_enabled and event):
            return
        registers[f"SAADC_EVENTS_{event}"] = 1
        if event == "END":
            source, configuration = registers["SAADC_CH_0_PSELP"], registers["SAADC_CH_0_CONFIG"]
            is_analog_pin = source == 1 + NRF52_ANALOG_PINS.index(self.pins.analog)
            volts = self.supply_volts * (self.analog if is_analog_pin else 1)
            reference = self.supply_volts / 4 if processor.has("SAADC_CH_0_CONFIG", "REFSEL_VDD1_4") else 0.6
            steps = 256 << 2 * registers["SAADC_RESOLUTION"]
            counts = min(int(volts / (6 - (configuration >> 8 & 7)) / reference * steps), steps - 1)
            processor.cpu.mem_write(registers["SAADC_RESULT_PTR"], struct.pack("<h", counts))
            processor.stall(_CONVERSION_US)

    def _load(self, cpu: Any, offset: int, size: int, _: object) -> int:
        return int.from_bytes(self.store[offset : offset + size], "little")

    def _program(self, cpu: Any, offset: int, size: int, value: int, _: object) -> None:
        require(self.processor.equals("NVMC_CONFIG", "WEN_WEN") and size == 4, "flash was written as if RAM")
        struct.pack_into("<I", self.store, offset, value & self._load(cpu, offset, size, None))
        self.processor.stall(_WORD_WRITE_US)

    def _flash(self, register: str, value: int) -> None:
        if register == "ERASEPAGE":
            offset = value - self.processor.store_start
            require(
                self.processor.equals("NVMC_CONFIG", "WEN_EEN"), "flash was erased while that is disabled"
            )
            require(offset in (0, FLASH_PAGE_BYTES), "a page outside the storage was erased")
            self.store[offset : offset + FLASH_PAGE_BYTES] = b"\xff" * FLASH_PAGE_BYTES
            self.processor.stall(_PAGE_ERASE_US)

    def _uicr(self, register: str, value: int) -> None:
        require(self.processor.equals("NVMC_CONFIG", "WEN_WEN"), "the UICR was written as if RAM")
        self.factory[f"UICR_{register}"] = value
