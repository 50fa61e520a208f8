"""A carer's computer: back ends for bleak that use bumble in place of the system's Bluetooth."""

import asyncio
from contextlib import suppress

import bleak
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.uuids import normalize_uuid_str
from bumble.core import AdvertisingData, BaseBumbleError
from bumble.device import Peer
from bumble.keys import MemoryKeyStore

from hil_tests.radio_rig.air import Controller, Place
from hil_tests.radio_rig.stack import make_device


class Computer:
    def __init__(self, air, number):
        self._air, self._number = air, number
        self.place, self.bonds, self.device = Place(5), MemoryKeyStore(), None

    async def power_on(self):
        """Or reset."""
        if self.device:
            self._controller.power_off()
        self._controller = Controller(self._air, self._number.to_bytes(6, "little"), self.place)
        self.device = make_device(self._controller, self._number, self.bonds)
        await self.device.power_on()

    def serve_bleak(self, patch):
        for name, backend in (("scanner", _Scanner), ("client", _Client)):
            bound = type(backend.__name__, (backend,), {"computer": self})
            patch.setattr(bleak, f"get_platform_{name}_backend_type", lambda bound=bound: (bound, "bumble"))


def _text(uuid):
    return normalize_uuid_str(uuid.to_hex_str("-"))


class _Scanner(BaseBleakScanner):
    def __init__(self, detection_callback, service_uuids, *_, **__):
        super().__init__(detection_callback, service_uuids)
        self._device = self.computer.device

    async def start(self):
        self._device.on("advertisement", self._on_advertisement)
        await self._device.start_scanning()

    async def stop(self):
        self._device.remove_listener("advertisement", self._on_advertisement)
        await self._device.stop_scanning()

    def _on_advertisement(self, heard):
        name = heard.data.get(AdvertisingData.COMPLETE_LOCAL_NAME)
        makers = dict(heard.data.get_all(AdvertisingData.MANUFACTURER_SPECIFIC_DATA))
        kinds = (
            AdvertisingData.COMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS,
            AdvertisingData.INCOMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS,
        )
        services = [_text(uuid) for kind in kinds for uuid in heard.data.get(kind) or ()]
        if self.is_allowed_uuid(services):
            data = AdvertisementData(name, makers, {}, services, None, heard.rssi, ())
            address = heard.address.to_string(False)
            device = self.create_or_update_device(address, address, name, heard.address, data)
            self.call_detection_callbacks(device, data)


class _Client(BaseBleakClient):
    mtu_size = 23
    is_connected = False

    def __init__(self, device, **options):
        super().__init__(device, **options)
        self._address = device.details

    async def connect(self, *_, **__):
        self.computer.device.address_resolver = None  # or it would scan again, with no time limit
        self._connection = await self.computer.device.connect(self._address, timeout=5)
        self._connection.on("disconnection", self._on_disconnection)
        self.is_connected, self._peer = True, Peer(self._connection)
        self.services = BleakGATTServiceCollection()
        for found in await self._while_connected(self._peer.discover_services()):
            service = BleakGATTService(found, found.handle, _text(found.uuid))
            self.services.add_service(service)
            for each in await self._while_connected(found.discover_characteristics()):
                characteristic = BleakGATTCharacteristic(
                    each, each.handle, _text(each.uuid), [], lambda: 20, service
                )
                self.services.add_characteristic(characteristic)

    def _on_disconnection(self, _):
        self.is_connected = False
        if self._disconnected_callback:
            self._disconnected_callback()

    async def _while_connected(self, work):
        """bumble cancels what a disconnection cuts short, where a system gives an error."""
        if not self.is_connected:
            work.close()
            raise bleak.BleakError("Not connected")
        task = asyncio.ensure_future(work)
        await asyncio.wait([self._connection.cancel_on_disconnection(task)])
        if task.cancelled():
            raise bleak.BleakError("Not connected")
        return task.result()

    async def disconnect(self):
        if self.is_connected:
            with suppress(BaseBumbleError):
                await self._connection.disconnect()

    async def pair(self, *_, **__):
        is_known = str(self._connection.peer_address) in self.computer.bonds.all_keys
        await self._while_connected(self._connection.encrypt() if is_known else self._connection.pair())

    async def read_gatt_char(self, characteristic, **_):
        return bytearray(await self._while_connected(characteristic.obj.read_value()))

    async def write_gatt_char(self, characteristic, data, response):
        await self._while_connected(characteristic.obj.write_value(bytes(data), response))

    async def start_notify(self, characteristic, callback, **_):
        await self._while_connected(characteristic.obj.subscribe(lambda value: callback(bytearray(value))))

    unpair = stop_notify = read_gatt_descriptor = write_gatt_descriptor = None
