"""An adapter like those in firmware/radio, to bumble."""

import asyncio
import ctypes
from collections import deque
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field

from bumble import att, gatt, hci
from bumble.core import UUID, AdvertisingData, BaseBumbleError
from bumble.device import Device
from bumble.host import Host
from bumble.keys import MemoryKeyStore
from bumble.pairing import PairingConfig, PairingDelegate
from bumble.profiles.battery_service import BatteryService
from bumble.profiles.device_information_service import DeviceInformationService

from codegen.link.ble import UART_RX, UART_SERVICE, UART_TX
from hil_tests.radio_rig.air import Controller

_CALL = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.c_int, ctypes.c_int, ctypes.c_void_p)
_QUEUED_PACKETS = 8  # a connection event, as on the SoftDevice


@dataclass
class Flash:
    """What outlasts a reset."""

    bonds: MemoryKeyStore = field(default_factory=MemoryKeyStore)
    partner: bytes = b""


def make_device(controller, number, bonds, may_pair=lambda: True):
    class Delegate(PairingDelegate):
        async def accept(self):
            return may_pair()

    address = hci.Address(number.to_bytes(5, "little") + b"\xf0")
    device = Device(address=address, host=Host(controller, controller))
    device.keystore, device.irk = bonds, number.to_bytes(16, "little")
    device.pairing_config_factory = lambda _: PairingConfig(
        mitm=False, delegate=Delegate(), identity_address_type=PairingConfig.AddressType.RANDOM
    )
    return device


class BumbleStack:
    """A method for each function of stack.h. Its commands run one after another, as over HCI."""

    def __init__(self, air, number, place, flash):
        self._air, self._flash = air, flash
        self.advertising_ms = 0
        self._controller = Controller(air, number.to_bytes(6, "little"), place)
        self._is_pairable, self._battery, self._dialled = False, 0, None
        self._device = make_device(self._controller, number, flash.bonds, lambda: self._is_pairable)
        self._events, self._tasks, self._turn = deque(), set(), asyncio.Lock()
        self._callback = _CALL(lambda name, *arguments: int(bool(getattr(self, name.decode())(*arguments))))

    def attach(self, library):
        self._library = library
        ctypes.c_void_p.in_dll(library, "ht_test_call").value = ctypes.cast(
            self._callback, ctypes.c_void_p
        ).value

    def power_off(self):
        self._controller.power_off()
        for task in self._tasks:
            task.cancel()

    def _later(self, work, in_turn=True):
        async def run():
            with suppress(BaseBumbleError):  # such as for a connection that has just gone
                async with self._turn if in_turn else nullcontext():
                    await work()

        task = asyncio.ensure_future(run())
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def _tell(self, event, *arguments):
        self._events.append((f"ht_radio_on_{event}", arguments))

    def _on_advertisement(self, advertisement):
        beacon = advertisement.data.get(AdvertisingData.MANUFACTURER_SPECIFIC_DATA, raw=True)
        if beacon and len(beacon) == 8:
            self._tell("beacon", b"\1" + bytes(advertisement.address), beacon, advertisement.rssi)

    def _on_connection(self, connection):
        handle, is_outgoing = connection.handle, connection.role == hci.Role.CENTRAL
        self._tell("connect", handle, b"\1" + bytes(connection.peer_address), is_outgoing)

        def check(*_):
            if connection.is_encrypted and str(connection.peer_address) in self._flash.bonds.all_keys:
                self._tell("secure", handle)

        connection.on("connection_encryption_change", check)
        connection.on("pairing", check)
        connection.on("disconnection", lambda _: self._tell("disconnect", handle))
        if is_outgoing:
            self._later(connection.pair if self._dialled else connection.encrypt, in_turn=False)

    def _send(self, handle, pdu):
        if not (connection := self._device.lookup_connection(handle)):
            return False
        link = self._air.links.get(
            frozenset((bytes(connection.self_address), bytes(connection.peer_address)))
        )
        if not link or link.queued[self] >= _QUEUED_PACKETS:
            return False
        link.queued[self] += 1
        connection.send_l2cap_pdu(att.ATT_CID, bytes(pdu))
        return True

    def start(self, _, __, information):
        name, serial_number, model_number = (
            each.decode() for each in (ctypes.c_char_p * 3).from_address(information)
        )
        self._name = name.encode()
        properties, permissions = gatt.Characteristic.Properties, gatt.Characteristic.Permissions
        self._rx = gatt.Characteristic(
            UART_RX,
            properties.WRITE | properties.WRITE_WITHOUT_RESPONSE,
            permissions.WRITEABLE,  # open, unlike the shipped adapters', so that trust.c's guard is tested
            gatt.CharacteristicValue(write=lambda to, data: self._tell("data", to.handle, data, len(data))),
        )
        self._tx = gatt.Characteristic(UART_TX, properties.NOTIFY, permissions(0), b"")
        self._device.add_services(
            [
                gatt.Service(UART_SERVICE, [self._rx, self._tx]),
                BatteryService(lambda _: self._battery),
                DeviceInformationService("hartrain", model_number, serial_number),
            ]
        )
        self._device.on("advertisement", self._on_advertisement)
        self._device.on("connection", self._on_connection)
        self._later(self._device.power_on)
        return True

    def poll(self, *_):
        while self._events:
            name, arguments = self._events.popleft()
            getattr(self._library, name)(*arguments)

    def advertise(self, interval_ms, _, beacon):
        data = AdvertisingData(
            [
                (AdvertisingData.FLAGS, b"\x06"),
                (AdvertisingData.COMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS, bytes(UUID(UART_SERVICE))),
                (AdvertisingData.MANUFACTURER_SPECIFIC_DATA, ctypes.string_at(beacon, 8)),
            ]
        )
        self.advertising_ms = interval_ms
        real_ms = max(20, interval_ms // 10)  # rootcanal keeps the real time, and the room runs ahead of it
        self._later(
            lambda: self._device.start_advertising(
                advertising_data=bytes(data),
                scan_response_data=bytes(
                    AdvertisingData([(AdvertisingData.COMPLETE_LOCAL_NAME, self._name)])
                ),
                advertising_interval_min=real_ms,
                advertising_interval_max=real_ms,
            )
        )
        return True

    def scan(self, is_on, *_):
        self._later(
            lambda: self._device.start_scanning(active=False) if is_on else self._device.stop_scanning()
        )

    def dial(self, is_new, _, address):
        self._dialled = is_new
        command = hci.HCI_LE_Extended_Create_Connection_Command(
            initiator_filter_policy=0,
            own_address_type=hci.OwnAddressType.RANDOM,
            peer_address_type=hci.AddressType.RANDOM_DEVICE,
            peer_address=hci.Address(ctypes.string_at(address + 1, 6)),
            initiating_phys=1,
            scan_intervals=[96],
            scan_windows=[96],
            connection_interval_mins=[24],
            connection_interval_maxs=[24],
            max_latencies=[0],
            supervision_timeouts=[400],
            min_ce_lengths=[0],
            max_ce_lengths=[0],
        )
        self._device.connect_own_address_type = hci.OwnAddressType.RANDOM
        self._later(lambda: self._device.send_command(command))

    def cancel_dial(self, *_):
        self._later(lambda: self._device.send_command(hci.HCI_LE_Create_Connection_Cancel_Command()))

    def disconnect(self, handle, *_):
        if connection := self._device.lookup_connection(handle):
            self._later(connection.disconnect, in_turn=False)

    def set_interval(self, handle, interval_ms, _):
        shortest, longest = (interval_ms - 15) * 4 // 5, interval_ms * 4 // 5
        command = hci.HCI_LE_Connection_Update_Command(handle, shortest, longest, 0, 400, 0, 0)
        if self._device.lookup_connection(handle):
            self._later(lambda: self._device.send_command(command))
        return True

    def notify(self, handle, length, data):
        value = ctypes.string_at(data, length)
        return self._send(handle, att.ATT_Handle_Value_Notification(self._tx.handle, value))

    def write(self, handle, length, data):
        return self._send(handle, att.ATT_Write_Command(self._rx.handle, ctypes.string_at(data, length)))

    def set_pairable(self, is_pairable, *_):
        self._is_pairable = bool(is_pairable)

    def forget_bonds(self, *_):
        self._flash.bonds.all_keys.clear()

    def set_battery(self, percent, *_):
        self._battery = percent

    def load_partner(self, _, __, partner):
        ctypes.memmove(partner, self._flash.partner, len(self._flash.partner))

    def save_partner(self, size, _, partner):
        self._flash.partner = ctypes.string_at(partner, size)
