"""An nRF52's pins, and the event that they raise at a sensed level."""

from __future__ import annotations

from functools import partial

from codegen.emulation.processor import Processor


class Gpio:
    def __init__(self, processor: Processor) -> None:
        self._processor = processor
        self._driven: dict[int, bool] = {}  # from outside
        self.clear()
        for port in (0, 1):
            processor.readers[f"P{port}_IN"] = partial(self._read, port)

    def clear(self) -> None:
        self._outputs = 0
        self._configurations: dict[int, int] = {}
        self._was_detected = False

    def drive(self, pin: int, level: bool | None) -> None:
        """From outside. None lets go."""
        self._driven.pop(pin, None)
        if level is not None:
            self._driven[pin] = level
        self._detect()

    def output(self, pin: int | None) -> bool | None:
        """What the chip drives it to, if it does."""
        if pin is None or not self._has(pin, "DIR_OUTPUT"):
            return None
        is_high = bool(self._outputs >> pin & 1)
        return None if is_high and self._has(pin, "DRIVE_S0D1") else is_high

    def level(self, pin: int) -> bool:
        """A floating pin reads low."""
        if self.output(pin) is False:
            return False
        return self._driven.get(pin, self.output(pin) or self._has(pin, "PULL_PULLUP"))

    @property
    def fights_a_pull(self) -> bool:
        return any(
            self._has(pin, "PULL_PULLDOWN") and level != self._has(pin, "PULL_PULLUP")
            for pin, level in self._driven.items()
        )

    def write(self, port: int, register: str, value: int) -> None:
        if register == "OUTSET":
            self._outputs |= value << 32 * port
        elif register == "OUTCLR":
            self._outputs &= ~(value << 32 * port)
        else:
            self._configurations[32 * port + int(register.removeprefix("PIN_CNF_"))] = value
        self._detect()

    def _has(self, pin: int, field: str) -> bool:
        """The bits of PULLUP include those of PULLDOWN, and those of SENSE_LOW those of SENSE_HIGH."""
        bits = self._processor.values[f"P0_PIN_CNF_0_{field}"]
        return self._configurations.get(pin, 0) & bits == bits

    def _read(self, port: int) -> int:
        connected = (pin for pin in self._configurations if not self._has(pin, "INPUT_DISCONNECT"))
        return sum(self.level(pin) << pin % 32 for pin in connected if pin // 32 == port)

    def _detect(self) -> None:
        sensed = (pin for pin in self._configurations if self._has(pin, "SENSE_HIGH"))
        is_detected = any(self.level(pin) != self._has(pin, "SENSE_LOW") for pin in sensed)
        if is_detected and not self._was_detected:
            self._processor.registers["GPIOTE_EVENTS_PORT"] = 1
        self._was_detected = is_detected
