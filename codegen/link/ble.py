"""Bluetooth LE through bleak: finding devices, and their Nordic UART Service as a serial port."""

from __future__ import annotations

import asyncio
import functools
import re
import struct
import threading
import time
from collections.abc import Coroutine
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from codegen.errors import InputError
from codegen.link.frames import FRAME_BYTES

if TYPE_CHECKING:
    from bleak import BleakClient
    from bleak.backends.device import BLEDevice
    from bleak.backends.scanner import AdvertisementData

T = TypeVar("T")

SCHEME = "ble://"
UART_SERVICE = "6e400001-b5a3-f393-e0a9-e50e24dcca9e"
UART_RX = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"  # the device receives
UART_TX = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"
FIND_SECONDS = 10.0

# The manufacturer data of firmware/radio/discovery.c.
_COMPANY, _MARK, _PAIRABLE, _SEEKS_WRIST = 0xFFFF, ord("h"), 1, 2
_BEACON = struct.Struct("<BBI")

_SCAN_TURN_SECONDS = 2.5  # two advertisements of a resting device
_DIAL_SECONDS = 15.0  # other devices wait meanwhile
_CONNECT_SECONDS = 60.0  # the system may ask its user whether to pair
_WRITE_SECONDS = 5.0


@dataclass(frozen=True)
class Advertiser:
    name: str
    address: str
    rssi_dbm: int
    is_hartrain: bool
    is_pairing: bool
    seeks_wrist: bool

    @classmethod
    def of(cls, device: BLEDevice, data: AdvertisementData) -> Advertiser:
        beacon = data.manufacturer_data.get(_COMPANY, b"")
        mark, flags, number = _BEACON.unpack(beacon) if len(beacon) == _BEACON.size else (0, 0, 0)
        is_ours = mark == _MARK
        # The name itself is in the scan response, which may not have come yet.
        name = data.local_name or (f"hartrain-{number:08X}" if is_ours else device.name or "")
        flags *= is_ours
        return cls(
            name, device.address, data.rssi, is_ours, bool(flags & _PAIRABLE), bool(flags & _SEEKS_WRIST)
        )

    @property
    def url(self) -> str:
        """Anyone can advertise any name, and this is pasted into a shell."""
        return SCHEME + (self.name if re.fullmatch(r"[\w.-]+", self.name, re.ASCII) else self.address)


def is_ble(url: str) -> bool:
    return url.lower().startswith(SCHEME)


def device_name(url: str) -> str:
    """Or its address. Raises for what trying again cannot mend."""
    require_bleak()
    if not (name := url[len(SCHEME) :].rstrip("/")):
        raise InputError(f"{url}: give a name or an address after it; `hartrain scan` lists them")
    return name


def require_bleak() -> None:
    try:
        import bleak  # noqa: F401
    except ImportError:
        raise InputError('Bluetooth needs bleak: pip install "hartrain[ble]"') from None


def scan(seconds: float) -> list[Advertiser]:
    """Every device that offers the Nordic UART Service, the nearest first."""
    require_bleak()
    from bleak import BleakScanner

    async def listen() -> list[Advertiser]:
        async with _adapter():
            found = await BleakScanner.discover(seconds, return_adv=True, service_uuids=[UART_SERVICE])
        return [Advertiser.of(device, data) for device, data in found.values()]

    try:
        return sorted(_wait(listen(), seconds + _CONNECT_SECONDS), key=lambda each: -each.rssi_dbm)
    except OSError as error:
        raise InputError(f"cannot scan: {error}") from None


class BlePort:
    """As much of pyserial's interface as `Device` uses. Every failure is an OSError."""

    def __init__(self, url: str, timeout: float) -> None:
        self._name, self._timeout = device_name(url), timeout
        self._received = bytearray()
        self._changed = threading.Condition()
        self._is_lost = False
        self._client: BleakClient | None = None
        try:
            _wait(self._connect(*_wait(self._find(), None)), _CONNECT_SECONDS)
        except BaseException:
            self.close()
            raise

    @property
    def in_waiting(self) -> int:
        return len(self._received)

    def read(self, size: int = 1) -> bytes:
        with self._changed:
            self._changed.wait_for(lambda: self._received or self._is_lost, self._timeout)
            if self._is_lost and not self._received:
                raise OSError("the device is out of range, or off")
            data = bytes(self._received[:size])
            del self._received[:size]
        return data

    def write(self, data: bytes) -> None:
        _wait(self._write(data), _WRITE_SECONDS)

    def close(self) -> None:
        if self._client:
            if not self._is_lost:
                # A write with a response: once it is answered, all before it have arrived.
                with suppress(OSError):
                    _wait(self._write(bytes(1), response=True), _WRITE_SECONDS)
            with suppress(OSError):
                _wait(self._client.disconnect(), _WRITE_SECONDS)

    async def _find(self) -> tuple[BLEDevice, bool]:
        """The device, and whether its pairing window is open."""
        from bleak import BleakScanner

        seen: list[Advertiser] = []

        def is_wanted(device: BLEDevice, data: AdvertisementData) -> bool:
            seen[:] = [Advertiser.of(device, data)]
            return self._name.casefold() in (seen[0].name.casefold(), device.address.casefold())

        deadline = time.monotonic() + FIND_SECONDS
        while time.monotonic() < deadline:
            async with _adapter():
                turn = min(_SCAN_TURN_SECONDS, FIND_SECONDS)
                if device := await BleakScanner.find_device_by_filter(is_wanted, turn):
                    return device, seen[0].is_pairing
        raise OSError("no such device is in range; `hartrain scan` lists those that are")

    async def _connect(self, device: BLEDevice, is_pairing: bool) -> None:
        from bleak import BleakClient

        self._client = client = BleakClient(
            device, disconnected_callback=self._on_lost, timeout=_DIAL_SECONDS
        )
        async with _adapter():
            await client.connect()
        self._is_lost = False  # BlueZ reports the attempts that it repeated
        try:
            with suppress(NotImplementedError):  # macOS pairs by itself, at the write below
                await client.pair()
            await self._write(bytes(FRAME_BYTES), response=True)
        except Exception as error:
            advice = (
                "if this computer was paired with it before, remove it in the system's Bluetooth settings"
                if is_pairing
                else "hold its button for 10 s to open its pairing window"
            )
            raise OSError(f"not paired ({_reason(error)}); {advice}") from None
        await client.start_notify(UART_TX, self._on_data)

    async def _write(self, data: bytes, response: bool = False) -> None:
        assert self._client
        for start in range(0, len(data), FRAME_BYTES):
            await self._client.write_gatt_char(UART_RX, data[start : start + FRAME_BYTES], response=response)

    def _on_data(self, _: object, data: bytearray) -> None:
        with self._changed:
            self._received += data
            self._changed.notify_all()

    def _on_lost(self, _: object) -> None:
        with self._changed:
            self._is_lost = True
            self._changed.notify_all()


_starting = threading.Lock()


@functools.cache
def _event_loop() -> asyncio.AbstractEventLoop:
    """bleak wants one loop for all its devices."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="bluetooth", daemon=True).start()
    return loop


@functools.cache
def _adapter() -> asyncio.Lock:
    """BlueZ refuses a second scan or connection attempt while one is under way."""
    return asyncio.Lock()


def _wait(work: Coroutine[Any, Any, T], seconds: float | None) -> T:
    with _starting:
        future = asyncio.run_coroutine_threadsafe(asyncio.wait_for(work, seconds), _event_loop())
    try:
        return future.result()
    except Exception as error:  # each system's back end has errors of its own
        raise OSError(_reason(error)) from None
    finally:
        future.cancel()


def _reason(error: Exception) -> str:
    if isinstance(error, asyncio.TimeoutError):
        return "no answer in time"
    if isinstance(error, FileNotFoundError | ConnectionRefusedError) or "ServiceUnknown" in str(error):
        return "this computer has no Bluetooth service running"
    return str(error.args[0] if hasattr(error, "reason") else error) or type(error).__name__
