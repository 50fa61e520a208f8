"""An nRF52's UART, and its I2C master with DMA."""

from __future__ import annotations

from collections.abc import Callable

from codegen.emulation.chips.bus import Bus
from codegen.emulation.meter import Meter
from codegen.emulation.processor import RAM, Processor, require
from codegen.targets.firmware_settings import Pins

UART_BYTE_US = 87
_CRYSTAL_START_US = 400


class Uart:
    def __init__(
        self, processor: Processor, meter: Meter, pins: Pins, on_sent: Callable[[int], None]
    ) -> None:
        self._processor, self._meter, self._pins, self._on_sent = processor, meter, pins, on_sent
        self.clear()
        processor.writers["UART0"] = self._write

    def clear(self) -> None:
        self._is_started = {"RX": False, "TX": False}
        self._is_sending = False

    def receive(self, byte: int) -> None:
        """A byte has crossed the line. It is lost unless the receiver is on."""
        if self._works("RX"):
            self._processor.registers.update(UART0_RXD=byte, UART0_EVENTS_RXDRDY=1)

    def hear_break(self) -> None:
        if self._works("RX"):
            self._processor.registers["UART0_EVENTS_ERROR"] = 1
        self.receive(0)

    def _works(self, direction: str) -> bool:
        processor = self._processor
        return (
            self._is_started[direction]
            and processor.equals("UART0_BAUDRATE", "BAUDRATE_BAUD115200")
            and processor.registers[f"UART0_PSEL_{direction}D"] == getattr(self._pins, direction.lower())
        )

    def _write(self, register: str, value: int) -> None:
        is_enabled = self._processor.equals("UART0_ENABLE", "ENABLE_ENABLED")
        if register.startswith("TASKS_"):
            self._is_started[register[-2:]] = is_enabled and "START" in register
        elif register == "ENABLE" and not is_enabled:
            require(not self._is_sending, "the UART was turned off in the middle of a byte")
            self.clear()
        elif register == "TXD" and self._works("TX"):
            require(not self._is_sending, "a byte was written over the one being sent")
            require(self._meter.on_for("crystal") >= _CRYSTAL_START_US, "the UART sends without its crystal")
            self._is_sending = True
            self._processor.at(self._processor.us + UART_BYTE_US, lambda: self._finish(value))
        self._meter.switch("uart", is_enabled)

    def _finish(self, byte: int) -> None:
        self._is_sending = False
        self._processor.registers["UART0_EVENTS_TXDRDY"] = 1
        self._on_sent(byte)


class Twim:
    def __init__(self, processor: Processor, meter: Meter, pins: Pins, bus: Bus) -> None:
        self._processor, self._meter, self._pins, self._bus = processor, meter, pins, bus
        self.is_deaf = False  # it starts a transfer, and gives no event
        processor.writers["TWIM0"] = self._write

    def _write(self, register: str, value: int) -> None:
        processor = self._processor
        is_enabled = processor.equals("TWIM0_ENABLE", "ENABLE_ENABLED")
        pins = (processor.registers["TWIM0_PSEL_SDA"], processor.registers["TWIM0_PSEL_SCL"])
        self._meter.switch("i2c", is_enabled)
        if self.is_deaf or not is_enabled or pins != (self._pins.sda, self._pins.scl):
            return
        if register == "TASKS_STARTTX":
            self._transfer()
        elif register == "TASKS_STOP":
            self._stop()

    def _transfer(self) -> None:
        processor, registers, bus = self._processor, self._processor.registers, self._bus
        address, now = registers["TWIM0_ADDRESS"], processor.us / 1e6
        is_read = processor.has("TWIM0_SHORTS", "LASTTX_STARTRX_ENABLED")
        require(
            processor.has("TWIM0_SHORTS", f"LAST{'RX' if is_read else 'TX'}_STOP_ENABLED"), "I2C never stops"
        )
        require(registers["TWIM0_TXD_PTR"] >= RAM, "the DMA cannot read flash")
        written = processor.cpu.mem_read(registers["TWIM0_TXD_PTR"], registers["TWIM0_TXD_MAXCNT"])
        length, error = 1 + len(written), 0
        if not bus.start(now, address, False):
            length, error = 1, processor.values["TWIM0_ERRORSRC_ANACK_RECEIVED"]
        elif not all(bus.write(byte) for byte in written):
            error = 0x4
        elif is_read:
            bus.start(now, address, True)
            registers["TWIM0_RXD_AMOUNT"] = count = registers["TWIM0_RXD_MAXCNT"]
            processor.cpu.mem_write(registers["TWIM0_RXD_PTR"], bytes(bus.read() for _ in range(count)))
            length += 1 + count
        # FREQUENCY is a share of 16 MHz, with 32 fractional bits. Each byte has 9 clocks.
        duration_us = (9 * length + 2 + is_read) * 2**28 / registers["TWIM0_FREQUENCY"]
        self._meter.add("dma", duration_us)
        self._meter.add("i2c_pull_ups", duration_us)
        processor.at(processor.us + duration_us, lambda: self._fail(error) if error else self._stop())

    def _fail(self, cause: int) -> None:
        self._processor.registers.update(TWIM0_ERRORSRC=cause, TWIM0_EVENTS_ERROR=1)

    def _stop(self) -> None:
        self._bus.stop()
        self._processor.registers["TWIM0_EVENTS_STOPPED"] = 1
