"""The structures of firmware/ports/virtual/world.h."""

from __future__ import annotations

from ctypes import Structure, c_bool, c_uint8, c_uint32, c_uint64, c_void_p

PIPE_BYTES, STORE_BYTES, SLOTS = 65536, 8192, 3


class Pipe(Structure):
    read: int
    _fields_ = (("written", c_uint32), ("read", c_uint32), ("bytes", c_uint8 * PIPE_BYTES))

    def put(self, data: bytes) -> None:
        if (self.written - self.read) % 2**32 + len(data) > PIPE_BYTES:
            raise BufferError("the board has not read what it was sent")
        start = self.written % PIPE_BYTES
        head, tail = data[: PIPE_BYTES - start], data[PIPE_BYTES - start :]
        ring = memoryview(self.bytes).cast("B")
        ring[start : start + len(head)], ring[: len(tail)] = head, tail
        self.written += len(data)

    def take(self) -> bytes:
        """What nobody read in time has been written over."""
        count = min((self.written - self.read) % 2**32, PIPE_BYTES)
        start, ring = (self.written - count) % PIPE_BYTES, memoryview(self.bytes).cast("B")
        self.read = self.written
        return bytes(ring[start : start + count]) + bytes(ring[: max(0, start + count - PIPE_BYTES)])


class Port(Structure):
    _fields_ = (
        ("inward", Pipe),
        ("outward", Pipe),
        ("room", c_uint32),
        ("access", c_uint8),
        ("has_closed", c_bool),
    )


_COUNTS = "row_count boot_ms device_id bus_errors bytes_to_halt polls sensor_starts flashes forgettings"
_FLAGS = "is_unplugged is_store_broken is_button_down is_worn is_alarm_on is_buzzing is_pairing is_busy"


class World(Structure):
    now_ms: int
    _fields_ = (
        ("now_ms", c_uint64),
        ("rows", c_void_p),
        *((name, c_uint32) for name in _COUNTS.split()),
        ("wear", c_uint32 * STORE_BYTES),
        ("store", c_uint8 * STORE_BYTES),
        ("battery_percent", c_uint8),
        *((name, c_bool) for name in _FLAGS.split()),
        ("uart", Port),
        ("radio", Port * SLOTS),
    )
