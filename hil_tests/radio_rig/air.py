"""Virtual controllers, and what rootcanal leaves out: range, connection events and supervision timeouts."""

import asyncio
import ctypes
import functools
import random
from collections import Counter
from dataclasses import dataclass, field

from rootcanal.binaries import get_package_binary_resource_path

_TO_HOST = ctypes.CFUNCTYPE(None, ctypes.c_int, ctypes.c_void_p, ctypes.c_size_t)
_TO_AIR = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int, ctypes.c_int)

# rootcanal's link-layer packets: a type, the source's address and the destination's, then the rest.
_DISCONNECT, _CONNECT, _CONNECTED, _SCAN, _SCANNED, _UPDATED = 0x05, 0x0C, 0x0D, 0x0E, 0x0F, 0x2F
_CANCEL_CALL = b"\x01\x0e\x20"  # HCI
_TIMED_OUT = b"\x08"
SUPERVISION_SECONDS = 4.0


@functools.cache
def _rootcanal():
    library = ctypes.CDLL(get_package_binary_resource_path("librootcanal_ffi.so"))
    library.ffi_controller_new.restype = ctypes.c_void_p
    return library


class Controller:
    """Both ends of an HCI transport, as bumble wants them."""

    def __init__(self, air, address, place):
        self.air, self.place = air, place
        self.sink = self.call = None
        self._callbacks = (
            _TO_HOST(lambda kind, data, size: self.to_host(bytes([kind]) + ctypes.string_at(data, size))),
            _TO_AIR(lambda data, size, *_: air.sent.append((self, ctypes.string_at(data, size)))),
        )
        self._instance = ctypes.c_void_p(_rootcanal().ffi_controller_new(address, *self._callbacks))
        air.controllers.append(self)

    def set_packet_sink(self, sink):
        self.sink = sink

    def to_host(self, packet):
        asyncio.get_running_loop().call_soon(self.sink.on_packet, packet)

    def on_packet(self, packet):
        if packet.startswith(_CANCEL_CALL):
            self.call = None
        size = ctypes.c_size_t(len(packet) - 1)
        _rootcanal().ffi_controller_receive_hci(self._instance, packet[0], packet[1:], size)

    def hear(self, packet, rssi_dbm=0):
        _rootcanal().ffi_controller_receive_ll(
            self._instance, packet, ctypes.c_size_t(len(packet)), 0, rssi_dbm
        )

    def tick(self):
        _rootcanal().ffi_controller_tick(self._instance)

    def power_off(self):
        self.air.controllers.remove(self)


@dataclass
class Place:
    metres: float = 0.0  # along a line

    def rssi_dbm(self, other):
        """None when out of range."""
        distance = abs(self.metres - other.metres)
        return None if distance > 30 else -45 if distance < 1 else -75


@dataclass
class Link:
    ends: dict  # controllers by address
    interval: float
    event_at: float
    heard_at: float
    waiting: list = field(default_factory=list)
    queued: Counter = field(default_factory=Counter)  # by each host, since the last event


class Air:
    def __init__(self):
        self.now = 0.0
        self.controllers, self.sent, self.links = [], [], {}
        self.missed_events, self._random = 0.0, random.Random(0)  # a share; their packets wait for the next

    def advance(self, seconds):
        self.now += seconds
        for controller in self.controllers:
            # rootcanal asks only once. A device that still holds a link to the caller does not listen.
            if (call := controller.call) and frozenset((call[1:7], call[7:13])) not in self.links:
                self._broadcast(controller, call)
        for controller in self.controllers:
            controller.tick()
        sent, self.sent = self.sent, []
        for sender, packet in sent:
            if sender in self.controllers:
                self._send(sender, packet)
        for pair, link in list(self.links.items()):
            if self.now >= link.event_at:
                link.event_at = self.now + link.interval - seconds / 2
                self._connection_event(pair, link)

    def _rssi_dbm(self, one, other):
        return one.place.rssi_dbm(other.place) if {one, other} <= set(self.controllers) else None

    def _send(self, sender, packet):
        kind, source, destination = packet[0], packet[1:7], packet[7:13]
        pair = frozenset((source, destination))
        if kind == _CONNECT:
            sender.call = packet
        elif (link := self.links.get(pair)) and kind not in (_SCAN, _SCANNED):
            link.waiting.append(packet)
        else:
            if kind == _CONNECTED:
                (caller,) = (each for each in self.controllers if each.call and each.call[1:7] == destination)
                ends, caller.call = {source: sender, destination: caller}, None
                self.links[pair] = Link(ends, _interval(packet[15:17]), self.now, self.now)
            self._broadcast(sender, packet)

    def _broadcast(self, sender, packet):
        for other in self.controllers:
            if other is not sender and (rssi_dbm := self._rssi_dbm(sender, other)):
                other.hear(packet, rssi_dbm)

    def _connection_event(self, pair, link):
        if self._rssi_dbm(*link.ends.values()) and self._random.random() >= self.missed_events:
            link.heard_at = self.now
            link.queued.clear()
            waiting, link.waiting = link.waiting, []
            for packet in waiting:
                link.ends[packet[7:13]].hear(packet)
                if packet[0] == _UPDATED:
                    link.interval = _interval(packet[14:16])
                elif packet[0] == _DISCONNECT:
                    del self.links[pair]
                    return
        elif self.now - link.heard_at > SUPERVISION_SECONDS:
            del self.links[pair]
            for address, controller in link.ends.items():
                (other,) = pair - {address}
                if controller in self.controllers:
                    controller.hear(bytes([_DISCONNECT]) + other + address + _TIMED_OUT)


def _interval(field):
    return int.from_bytes(field, "little") * 1.25e-3
