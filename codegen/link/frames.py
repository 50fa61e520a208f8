"""Messages as frames, and back. firmware/link.c is the other end, docs/reference/protocol.md the format."""

from __future__ import annotations

from binascii import crc_hqx
from dataclasses import dataclass
from enum import IntEnum

FRAME_BYTES = 20
_SYNC = 0xA5
_HEADER_BYTES, _CRC_BYTES = 3, 2
_PAYLOAD_BYTES = FRAME_BYTES - _HEADER_BYTES - _CRC_BYTES
_CRC_START = 0xFFFF


class Kind(IntEnum):
    PART = 0
    REPORT = 1
    ALARM = 2
    ACKNOWLEDGE = 3
    STATUS = 4
    SAMPLE = 5
    OUTPUT = 6
    IDENTIFY = 7
    IDENTITY = 8
    MODE = 9
    INPUT = 10
    CALIBRATE = 11
    DONE = 12
    STATE = 13
    ANSWER = 14
    DESCRIPTION = 15


@dataclass(frozen=True)
class Message:
    kind: int  # a Kind, or one that is newer than we are
    sequence: int
    payload: bytes = b""

    def frames(self) -> list[bytes]:
        starts = range(0, max(len(self.payload), 1), _PAYLOAD_BYTES)
        return [
            _frame(
                self.kind if start == starts[-1] else Kind.PART,
                self.sequence,
                self.payload[start : start + _PAYLOAD_BYTES],
            )
            for start in starts
        ]

    def __bytes__(self) -> bytes:
        return b"".join(self.frames())


class Decoder:
    """Finds messages in a stream that may come in any pieces, and hold any noise.

    A message that has lost a part comes out with the wrong length, which its reader must check.
    """

    def __init__(self) -> None:
        self._pending = bytearray()
        self._gathered = bytearray()
        self._sequence = 0

    def feed(self, data: bytes) -> list[Message]:
        self._pending += data
        messages = []
        while frame := self._next_frame():
            kind, sequence = frame[1] >> 4, frame[2]
            if sequence != self._sequence:
                self._gathered.clear()
                self._sequence = sequence
            self._gathered += frame[_HEADER_BYTES:-_CRC_BYTES]
            if kind != Kind.PART:
                messages.append(Message(kind, sequence, bytes(self._gathered)))
                self._gathered.clear()
        return messages

    def _next_frame(self) -> bytearray | None:
        """A false start loses only its first byte, so a frame that began inside it is still found."""
        pending = self._pending
        while len(pending) >= _HEADER_BYTES:
            if pending[0] == _SYNC:
                size = _HEADER_BYTES + (pending[1] & 0x0F) + _CRC_BYTES
                if len(pending) < size:
                    break
                frame = pending[:size]
                if crc_hqx(frame[1:], _CRC_START) == 0:
                    del pending[:size]
                    return frame
            del pending[0]
        return None


def _frame(kind: int, sequence: int, payload: bytes) -> bytes:
    body = bytes([kind << 4 | len(payload), sequence]) + payload
    return bytes([_SYNC]) + body + crc_hqx(body, _CRC_START).to_bytes(_CRC_BYTES, "big")
