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
_STATE = struct.Struct("<IHBBBBBBBH")
_RECEIPT = struct.Struct("<IIH")
_NO_ACTIVITY = _NO_BATTERY = 255
IDENTITY_BYTES, STATE_BYTES = _IDENTITY.size, _STATE.size  # the first without its channels
HOST = 0  # the sender's id of a host that has none


class Mode(IntFlag):
    WATCH = 0
    SEND_SAMPLES = 1
    SEND_OUTPUTS = 2
    REPLAY = 4
    SEND_CYCLES = 8  # the outputs, only on the samples that end a gait cycle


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
    SENSOR_STUCK = 9


_FAULT_TEXTS: dict[int, str] = {
    Fault.SENSOR_MISSING: "the sensor is missing; check its wiring and power",
    Fault.BUS_ERROR: "the sensor's bus gave an error; check its wiring and pull-ups",
    Fault.OVERRUN: "the sensor overran, and samples were lost",
    Fault.SENSOR_STALLED: "the sensor has stopped sampling",
    Fault.NO_DRIVER: "it has no driver; fill in src/firmware/sensors/custom.c",
    Fault.SELF_TEST: "the model failed its self-test",
    Fault.REPLAYING: "it is replaying, and not reading its sensor",
    Fault.STARTING: "the sensor has not given a sample yet",
    Fault.SENSOR_STUCK: "the sensor is stuck at one value",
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
        """Says that it was delivered, which stops its repeats. Only `State.answer` clears it."""
        return Message(Kind.ACKNOWLEDGE, self.sequence)


class Flag(IntFlag):
    RELAYED = 1  # by the other wrist
    DELIVERED = 2
    ANSWERED = 4
    PROMPTING = 8
    NOT_WORN = 16
    PAUSED = 32
    PAIRING = 64
    RESTARTED = 128  # the board or its sensor, within the last minute: samples were lost


class Technical(IntFlag):
    SENSOR = 1
    STUCK = 2
    PEER_LOST = 4
    BATTERY_LOW = 8
    STORAGE = 16
    REPLAY = 32
    SILENT = 64  # set by the wrist that relays it: this is the last that was heard


@dataclass(frozen=True)
class State:
    """One device's latest alarm and its health. `(sender, number)` names the alarm, through any reset."""

    sender: int
    number: int
    alarm: int  # 0 if there has been none; it stays once it is answered
    flags: Flag
    technical: Technical
    fault: int
    activity: int | None
    battery_percent: int | None
    status: int
    lost: int  # streamed messages that found no room, modulo 65,536

    @classmethod
    def parse(cls, message: Message) -> State | None:
        if message.kind != Kind.STATE or len(message.payload) != _STATE.size:
            return None
        sender, number, alarm, flags, technical, fault, activity, battery, status, lost = _STATE.unpack(
            message.payload
        )
        activity = None if activity == _NO_ACTIVITY else activity
        battery = None if battery == _NO_BATTERY else battery
        return cls(
            sender, number, alarm, Flag(flags), Technical(technical), fault, activity, battery, status, lost
        )

    @property
    def is_alarming(self) -> bool:
        return self.alarm != 0 and Flag.ANSWERED not in self.flags

    def delivered(self, by: int = HOST) -> Message:
        """Send it for as long as states lack `Flag.DELIVERED`. It clears nothing."""
        return Message(Kind.ACKNOWLEDGE, self.number % 256, _RECEIPT.pack(by, self.sender, self.number))

    def answer(self, by: int = HOST) -> Message:
        """A person has answered. Send it for as long as states lack `Flag.ANSWERED`."""
        return Message(Kind.ANSWER, self.number % 256, _RECEIPT.pack(by, self.sender, self.number))


def is_refusal(message: Message) -> bool:
    """The reply to a command on a connection that is not bonded and encrypted."""
    return message.kind == Kind.DONE and message.payload == b"\x01"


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


class OutputField(NamedTuple):
    name: Annotated[str, Field(min_length=1)]
    unit: str
    type_code: Literal["i1", "u1", "i2", "u2", "i4", "u4", "i8"]
    scale: Annotated[float, Field(allow_inf_nan=False)]
    length: Annotated[int, Field(ge=0, le=65_535)]  # 0 for one number


@dataclass(frozen=True)
class Description:
    """What a host without the model file needs. An empty message of its kind asks for it."""

    name: str
    alarms: tuple[str, ...]  # by code; empty if the model names none
    priorities: tuple[int, ...]  # by code; the highest stands
    activities: tuple[str, ...]
    outputs: tuple[OutputField, ...]

    @classmethod
    def parse(cls, message: Message) -> Description | None:
        if message.kind != Kind.DESCRIPTION:
            return None
        try:
            found = _DESCRIPTION.validate_json(message.payload)
        except ValidationError:
            return None
        return found if len({field.name for field in found.outputs}) == len(found.outputs) else None

    @property
    def output_layout(self) -> np.dtype[Any]:
        return np.dtype([(f.name, f"<{f.type_code}", (f.length,) if f.length else ()) for f in self.outputs])


_DESCRIPTION = TypeAdapter(Description)
