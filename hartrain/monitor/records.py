"""What the monitor knows of ports, devices and alarms, and the events that it tells of."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal

from codegen.ir.graph import Graph
from codegen.link.messages import Alarm as AlarmMessage
from codegen.link.messages import Description, Flag, Report, State, Technical, explain
from codegen.operators.alarm_machine import alarm_priorities

# Technical alarms by name, with what the device flags and what the carer reads.
TECHNICAL = {
    "sensor_fault": (Technical.SENSOR | Technical.STUCK, "not watching"),
    "replay": (Technical.REPLAY, "not watching: a computer is replaying a recording on it"),
    "peer_lost": (Technical.PEER_LOST, "cannot hear the other wrist"),
    "battery_low": (Technical.BATTERY_LOW, "the battery is low"),
    "storage": (Technical.STORAGE, "cannot store alarms or calibration"),
}
_NOTES = {
    Flag.PROMPTING: "asking the wearer to move",
    Flag.NOT_WORN: "not worn",
    Flag.PAUSED: "paused",
    Flag.PAIRING: "pairing",
    Flag.RESTARTED: "restarted",
}


@dataclass(eq=False)
class Port:
    url: str
    problem: str | None = "connecting"
    description: Description | None = None
    is_described: bool = False  # since it last connected
    asked_at: float | None = None  # for the description, on this connection
    named_by: float = -math.inf  # until when an alarm may wait for it
    first_heard_at: float = math.inf
    device: Device | None = None  # at the other end
    messages_without_state: int = 0


@dataclass(eq=False)
class Device:
    name: str
    port: Port
    heard_at: float
    state: State | None = None  # made up from reports, for firmware that sends none
    has_id: bool = False
    direct_at: float = -math.inf
    partner: Device | None = None
    latest: State | None = None  # with the latest news of its alarm, by any port
    latest_at: float = -math.inf
    alarm: Alarm | None = None  # what it is raising now
    unnamed: tuple[Port, State] | None = None  # an alarm that waits for the port's description
    technical: dict[str, Alarm] = field(default_factory=dict)
    report: Report | None = None

    @property
    def activity(self) -> str:
        if self.state is None or (code := self.state.activity) is None:
            return ""
        names = self.port.description.activities if self.port.description else ()
        return names[code] if code < len(names) else "unknown" if names else f"activity {code}"

    @property
    def notes(self) -> list[str]:
        return [text for flag, text in _NOTES.items() if self.state and flag in self.state.flags]

    def explain(self, technical: str) -> str:
        text = TECHNICAL[technical][1]
        if technical != "sensor_fault" or not self.state:
            return text
        return (
            f"{text}: {explain(self.state.fault) if self.state.fault else 'the sensor is stuck or failing'}"
        )


@dataclass(eq=False)
class Alarm:
    device: Device
    kind: Literal["wearer", "technical"]
    name: str
    text: str
    raised_at: float
    code: int = 0
    number: int = 0
    priority: int = -1
    message: AlarmMessage | None = None  # from firmware that sends no state
    is_answered: bool = False  # here; it stays until the device agrees


@dataclass(frozen=True)
class Event:
    kind: Literal[
        "connected", "disconnected", "alarm", "answer", "cleared", "status", "notice", "command", "monitor"
    ]
    source: str
    text: str
    alarm: Alarm | None = None

    def details(self) -> dict[str, str | int | None]:
        """For the log and for the user's command."""
        details: dict[str, str | int | None] = {"event": self.kind, "device": self.source, "text": self.text}
        if alarm := self.alarm:
            state = alarm.device.state
            details |= {
                "port": alarm.device.port.url,
                "kind": alarm.kind,
                "alarm": alarm.name,
                "code": alarm.code,
                "number": alarm.number,
                "activity": alarm.device.activity,
                "battery": state.battery_percent if state else None,
            }
        return details


def description_of(graph: Graph) -> Description:
    """For firmware that cannot describe itself."""
    alarm, activity = graph.output("alarm"), graph.output("activity")
    alarms = tuple(alarm.labels) if alarm else ("none", "fall")
    return Description("", alarms, alarm_priorities(alarms), tuple(activity.labels) if activity else (), ())
