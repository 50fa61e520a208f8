"""A board at the end of a serial port, of a Bluetooth link, or of anything else that pyserial can open."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from typing import Any, TypeVar

import numpy as np
import serial

from codegen.emitter import Library
from codegen.errors import InputError
from codegen.ir.graph import Graph
from codegen.ir.model_file import graph_digest
from codegen.link.ble import BlePort, device_name, is_ble
from codegen.link.frames import FRAME_BYTES, Decoder, Kind, Message
from codegen.link.layout import layout
from codegen.link.messages import PROTOCOL_VERSION, Description, Identity, Mode, is_refusal

T = TypeVar("T")

BAUD = 115200
# Opening the port resets an Arduino, which then runs its bootloader and the self-test.
PATIENCE_SECONDS = 10.0
RETRY_SECONDS = 0.5
_READ_SECONDS = 0.05


class LinkError(InputError):
    """The port cannot be used, or no firmware answers on it."""


class WrongModel(Exception):
    """The board holds another model."""


def check_url(url: str) -> None:
    """Raises for what no waiting can mend."""
    if is_ble(url):
        device_name(url)
        return
    try:
        serial.serial_for_url(url, do_not_open=True)
    except (ValueError, TypeError, KeyError) as error:
        raise LinkError(f"{url}: cannot open the port: {error}") from None
    except OSError:
        pass


def open_port(url: str) -> Any:
    """A pyserial port, or what acts as one."""
    try:
        if is_ble(url):
            return BlePort(url, _READ_SECONDS)
        return serial.serial_for_url(
            url, baudrate=BAUD, timeout=_READ_SECONDS, write_timeout=PATIENCE_SECONDS
        )
    except InputError:
        raise
    except (OSError, ValueError, TypeError, KeyError) as error:
        cause = error if is_ble(url) else getattr(error.__context__, "strerror", None) or error
        raise LinkError(f"{url}: cannot open the port: {cause}") from None


@contextmanager
def connect(url: str) -> Iterator[Device]:
    """However the block ends, the board is told to go back to watching over its wearer."""
    with closing(open_port(url)) as port:
        device = Device(port, url)
        try:
            yield device
        finally:
            with suppress(LinkError):
                device.send(Message(Kind.MODE, 0, bytes([Mode.WATCH])))


def calibration_payload(library: Library, calibrated: Graph) -> bytes:
    fields = library.interface.calibration
    values = tuple(calibrated.by_name[field.name].op.model_dump()["default"] for field in fields)
    return np.array(values, layout(fields)).tobytes()


class Device:
    def __init__(self, port: Any, url: str) -> None:
        self._port, self.url = port, url
        self._decoder = Decoder()
        self._inbox: deque[Message] = deque()
        self._sequence = 0
        self.identity = self.ask(Message(Kind.IDENTIFY, 0), Identity.parse)
        if self.identity.version != PROTOCOL_VERSION:
            raise LinkError(
                f"{url}: the firmware speaks version {self.identity.version} of the protocol, and this "
                f"hartrain version {PROTOCOL_VERSION}; generate and flash it again"
            )

    def require_model(self, library: Library) -> None:
        if self.identity.digest != (digest := graph_digest(library.graph)):
            raise WrongModel(
                f"the board at {self.url} holds another model: its digest is {self.identity.digest:08X}, "
                f"and this model's is {digest:08X}. Generate and flash the firmware again"
            )

    def describe(self) -> Description:
        try:
            return self.ask(Message(Kind.DESCRIPTION, 0), Description.parse)
        except LinkError as error:
            raise LinkError(f"{error}. Older firmware cannot describe its outputs: flash it again") from None

    def set_mode(self, mode: Mode) -> None:
        self._command(Kind.MODE, bytes([mode]))

    def calibrate(self, library: Library, numbers: Mapping[str, int]) -> None:
        """Numbers that are left out take the model's own values. A board with storage keeps them."""
        self.require_model(library)
        if not library.interface.calibration:
            raise InputError("the model has no calibration numbers")
        self._command(Kind.CALIBRATE, calibration_payload(library, library.graph.calibrated(numbers)))

    def ask(self, request: Message, answer_in: Callable[[Message], T | None]) -> T:
        """Repeats the request until it is answered. Other messages that come meanwhile are dropped."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        self.send(request)
        while True:
            retry_at = time.monotonic() + RETRY_SECONDS
            while (message := self.receive(retry_at - time.monotonic())) is not None:
                if is_refusal(message):
                    raise LinkError(f"{self.url}: the device refuses a computer that it is not paired with")
                if (answer := answer_in(message)) is not None:
                    return answer
            if time.monotonic() > deadline:
                way = "that it is in range" if is_ble(self.url) else "the cable and the port"
                raise LinkError(
                    f"{self.url}: no answer from hartrain firmware in {PATIENCE_SECONDS:g} s; "
                    f"check {way}, and that the board is flashed"
                )
            # The zeros finish any false frame that noise has started in the board's parser.
            self.send(bytes(FRAME_BYTES) + bytes(request))

    def send(self, message: Message | bytes) -> None:
        with self._port_errors():
            self._port.write(bytes(message))

    def receive(self, seconds: float) -> Message | None:
        deadline = time.monotonic() + seconds
        while not self._inbox and time.monotonic() < deadline:
            with self._port_errors():
                self._inbox += self._decoder.feed(self._port.read(self._port.in_waiting or 1))
        return self._inbox.popleft() if self._inbox else None

    def _command(self, kind: Kind, payload: bytes) -> None:
        self._sequence = self._sequence % 255 + 1  # 0 is the parting command of the last connection
        done = Message(Kind.DONE, self._sequence)
        self.ask(Message(kind, self._sequence, payload), lambda message: message == done or None)

    @contextmanager
    def _port_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise LinkError(f"{self.url}: the connection was lost: {error}") from None
