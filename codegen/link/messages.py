"""What the board says. Each `parse` gives None for a message that is not a valid one of its kind."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from codegen.link.frames import Kind, Message

PROTOCOL_VERSION = 1

_REPORT = struct.Struct("<IIBBB")
_ALARM = struct.Struct("<IB")
_IDENTITY = struct.Struct("<BII")
_NO_ACTIVITY = 255


class Mode(IntFlag):
    WATCH = 0
    SEND_SAMPLES = 1
    SEND_OUTPUTS = 2
    REPLAY = 4


class Fault(IntEnum):
    NONE = 0
    SENSOR_MISSING = 1
    BUS_ERROR = 2
    OVERRUN = 3
    SENSOR_STALLED = 4
    NO_DRIVER = 5
    SELF_TEST = 6
    REPLAYING = 7
    STARTING = 8


_FAULT_TEXTS: dict[int, str] = {
    Fault.SENSOR_MISSING: "the sensor is missing; check its wiring and power",
    Fault.BUS_ERROR: "the sensor's bus gave an error; check its wiring and pull-ups",
    Fault.OVERRUN: "the sensor overran, and samples were lost",
    Fault.SENSOR_STALLED: "the sensor has stopped sampling",
    Fault.NO_DRIVER: "it has no driver; fill in src/firmware/sensors/custom.c",
    Fault.SELF_TEST: "the model failed its self-test",
    Fault.REPLAYING: "it is replaying, and not reading its sensor",
    Fault.STARTING: "the sensor has not given a sample yet",
}


def explain(fault: int) -> str:
    return _FAULT_TEXTS.get(fault, f"fault {fault}")


@dataclass(frozen=True)
class Report:
    uptime_ms: int
    samples: int  # taken from the sensor so far, which is the number of the next
    fault: int
    alarm: int
    activity: int | None

    @classmethod
    def parse(cls, message: Message) -> Report | None:
        if message.kind != Kind.REPORT or len(message.payload) != _REPORT.size:
            return None
        uptime_ms, samples, fault, alarm, activity = _REPORT.unpack(message.payload)
        return cls(uptime_ms, samples, fault, alarm, None if activity == _NO_ACTIVITY else activity)


@dataclass(frozen=True)
class Alarm:
    sequence: int
    sample: int
    code: int

    @classmethod
    def parse(cls, message: Message) -> Alarm | None:
        if message.kind != Kind.ALARM or len(message.payload) != _ALARM.size:
            return None
        return cls(message.sequence, *_ALARM.unpack(message.payload))

    @property
    def acknowledgement(self) -> Message:
        return Message(Kind.ACKNOWLEDGE, self.sequence)


class SampleChannel(NamedTuple):
    name: Annotated[str, Field(min_length=1)]
    unit: str
    type_code: Literal["i1", "u1", "i2", "u2", "i4", "u4", "i8"]
    scale: Annotated[float, Field(allow_inf_nan=False)]  # units a count


_CHANNELS = TypeAdapter(tuple[SampleChannel, ...])


@dataclass(frozen=True)
class Identity:
    version: int
    digest: int
    rate_hz: float
    channels: tuple[SampleChannel, ...]

    @classmethod
    def parse(cls, message: Message) -> Identity | None:
        if message.kind != Kind.IDENTITY:
            return None
        try:
            version, digest, millihertz = _IDENTITY.unpack_from(message.payload)
            channels = _CHANNELS.validate_json(message.payload[_IDENTITY.size :])
        except (struct.error, ValidationError):
            return None
        is_valid = millihertz and 0 < len({channel.name for channel in channels}) == len(channels)
        return cls(version, digest, millihertz / 1000, channels) if is_valid else None

    @property
    def sample_layout(self) -> np.dtype[Any]:
        return np.dtype([(channel.name, f"<{channel.type_code}") for channel in self.channels])
