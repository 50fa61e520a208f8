"""From devices' messages to alarms, each shown once. It has no clock and does no input or output."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from codegen.link.frames import Kind, Message
from codegen.link.messages import Alarm as AlarmMessage
from codegen.link.messages import Description, Fault, Flag, Report, State, Technical
from hartrain.monitor.records import TECHNICAL, Alarm, Device, Event, Port

SILENT_SECONDS = 10.0
DIRECT_SECONDS = 3.0  # while a device speaks for itself, what is relayed about its health is older
_RELAYED_SECONDS = 10.0  # a wrist repeats the other's last state for this long before it says so
_STALE_SECONDS = 20.0  # a copy that is behind what we know may still be on its way for this long
_MOST_BEHIND = 64  # alarms; any other number belongs to a count that has started afresh
_NAMING_SECONDS = 1.0  # an alarm waits this long for its name, on a new connection
_ASK_SECONDS = 2.0
_MESSAGES_OF_OLD_FIRMWARE = 3, 30  # without a state: on a port that never gave one, and on one that did


class Watch:
    """The caller empties `events`, and only then sends `outbox`: delivery is confirmed once it is shown."""

    def __init__(
        self,
        urls: Sequence[str],
        now: float,
        silent_seconds: float = SILENT_SECONDS,
        description: Description | None = None,
    ) -> None:
        self.ports = {url: Port(url, description=description) for url in urls}
        self.devices: dict[int | str, Device] = {}  # by id, or by port until one is known
        self.names: dict[int, str] = {}  # by id, in place of the usual
        self.alarms: list[Alarm] = []
        self.events: list[Event] = []
        self.outbox: list[tuple[str, Message]] = []
        self._silent_seconds = silent_seconds
        for port in self.ports.values():
            # Finding a device takes time, so it has twice as long for its first word.
            port.device = self.devices[port.url] = Device(port.url, port, now + silent_seconds)

    def connected(self, url: str) -> None:
        port = self.ports[url]
        port.problem, port.is_described, port.asked_at = None, False, None
        self.events.append(Event("connected", url, "connected"))

    def disconnected(self, url: str, reason: str) -> None:
        if reason != self.ports[url].problem:
            self.events.append(Event("disconnected", url, f"{reason}; trying again"))
        self.ports[url].problem = reason

    def receive(self, url: str, message: Message, now: float) -> None:
        port = self.ports[url]
        if description := Description.parse(message):
            port.description, port.is_described = description, True
        elif state := State.parse(message):
            port.messages_without_state = 0
            self._take_state(port, state, now)
        elif report := Report.parse(message):
            if device := self._old_firmware(port, now):
                self._take_report(device, report, now)
        elif (alarm := AlarmMessage.parse(message)) and (device := self._old_firmware(port, now)):
            self._take_old_alarm(device, alarm, now)

    def tick(self, now: float) -> None:
        for device in self.devices.values():
            if now - device.heard_at > self._silent_seconds:
                text = "has fallen silent" if device.state else "has not been heard"
                self._set_technical(device, "silent", text, now)
            if device.unnamed:
                self._take_alarm(device, *device.unnamed, now)

    def unanswered(self) -> list[Alarm]:
        """The gravest first, and then the oldest."""
        return sorted((each for each in self.alarms if not each.is_answered), key=lambda each: -each.priority)

    def answer(self, alarm: Alarm) -> None:
        """A person's. It is sent again with every message that shows the alarm standing."""
        if alarm not in self.unanswered():
            return
        alarm.is_answered, device = True, alarm.device
        self.events.append(Event("answer", device.name, f"{alarm.name} answered here", alarm))
        if alarm.kind == "technical":
            return
        if alarm is not device.alarm:
            self._clear(alarm, "cleared")
        elif alarm.message:
            self.outbox.append((device.port.url, alarm.message.acknowledgement))
        elif device.state and device.state.number == alarm.number:
            self.outbox.append((device.port.url, device.state.answer()))

    # ---- Firmware that sends states ----

    def _take_state(self, port: Port, state: State, now: float) -> None:
        port.first_heard_at = min(port.first_heard_at, now)
        if port.asked_at is None:
            port.named_by = now + _NAMING_SECONDS
        if not port.is_described and (port.asked_at is None or now - port.asked_at >= _ASK_SECONDS):
            port.asked_at = now
            self.outbox.append((port.url, Message(Kind.DESCRIPTION, 0)))
        if state.sender not in self.devices:
            name = self.names.get(state.sender, f"hartrain-{state.sender:08X}")
            self.devices[state.sender] = Device(name, port, now, has_id=True)
        device = self.devices[state.sender]
        if Flag.RELAYED not in state.flags:
            device.direct_at = now
            self._identify(port, device, state)
        elif port.device:
            port.device.partner, device.partner = device, port.device
        if Technical.SILENT in state.technical:
            # What it relayed until now was no news either.
            device.heard_at = min(device.heard_at, max(device.direct_at, now - _RELAYED_SECONDS))
        elif Flag.RELAYED not in state.flags or now - device.direct_at > DIRECT_SECONDS:
            device.port = port
            self._take_health(device, state, now)
        self._take_alarm(device, port, state, now)

    def _identify(self, port: Port, device: Device, state: State) -> None:
        """What stood for the port until now was this device."""
        port.device = device
        if unknown := self.devices.pop(port.url, None):
            if (alarm := unknown.alarm) and alarm.code == state.alarm and not device.alarm:
                alarm.device, alarm.number, alarm.message = device, state.number, None
                device.alarm = alarm
            for technical in unknown.technical.values():
                self._clear(technical, f"over: it is {device.name}")

    def _take_alarm(self, device: Device, port: Port, state: State, now: float) -> None:
        known = device.latest
        if known and _is_behind(state, known):
            if state.number == known.number and state.alarm == known.alarm and Flag.RELAYED in known.flags:
                self.outbox.append((port.url, state.answer()))  # the other wrist has yet to pass it on
                return
            if Technical.SILENT in state.technical or now - device.latest_at < _STALE_SECONDS:
                return
            if device.alarm:  # behind for so long, it has lost its memory, and what it says is true
                self._forgotten(device)
        elif device.alarm and not state.is_alarming:
            self._clear(device.alarm, "cleared")
        elif device.alarm and state.number != device.alarm.number:
            self._clear(device.alarm, "replaced by a later alarm")
        elif known and state.alarm and state.number != known.number and not state.is_alarming:
            text = f"{_alarm_name(port, state.alarm)} came and was answered out of hearing"
            self.events.append(Event("notice", device.name, text))
        is_news = not known or (state.number, state.is_alarming) != (known.number, known.is_alarming)
        if is_news:
            device.latest_at = now
        if is_news or Flag.RELAYED not in state.flags:
            device.latest = state
        device.unnamed = None
        if not state.is_alarming:
            return
        if not device.alarm:
            if not port.description and now < port.named_by:
                device.unnamed = port, state
                return
            self._raise(device, port, state.alarm, now, number=state.number)
        if device.alarm and device.alarm.is_answered:
            self.outbox.append((port.url, state.answer()))
        elif Flag.DELIVERED not in state.flags:
            self.outbox.append((port.url, state.delivered()))

    # ---- Firmware that sends only reports. Its acknowledgement is an answer, so delivery has none. ----

    def _old_firmware(self, port: Port, now: float) -> Device | None:
        port.messages_without_state += 1
        if port.messages_without_state < _MESSAGES_OF_OLD_FIRMWARE[bool(port.device and port.device.has_id)]:
            return None
        port.device = self.devices.setdefault(port.url, Device(port.url, port, now))
        return port.device

    def _take_report(self, device: Device, report: Report, now: float) -> None:
        before, device.report, device.direct_at = device.report, report, now
        was_reset = before and (
            report.samples < before.samples or report.uptime_ms < 1000 * (now - device.heard_at)
        )
        if device.alarm and was_reset:
            self._forgotten(device)
        elif device.alarm and report.alarm == 0:
            self._clear(device.alarm, "cleared")
        faults: dict[int, Technical] = {
            Fault.NONE: Technical(0),
            Fault.STARTING: Technical(0),
            Fault.REPLAYING: Technical.REPLAY,
        }
        technical = faults.get(report.fault, Technical.SENSOR)
        self._take_health(
            device, State(0, 0, 0, Flag(0), technical, report.fault, report.activity, None, 0, 0), now
        )

    def _take_old_alarm(self, device: Device, message: AlarmMessage, now: float) -> None:
        if message.code == 0:
            return
        if device.alarm and device.alarm.message != message:
            self._clear(device.alarm, "replaced by a later alarm")
        if not device.alarm:
            self._raise(device, device.port, message.code, now, number=message.sequence, message=message)
        elif device.alarm.is_answered:
            self.outbox.append((device.port.url, message.acknowledgement))

    # ---- Both ----

    def _take_health(self, device: Device, state: State, now: float) -> None:
        before = device.activity, device.notes
        device.state, device.heard_at = state, now
        self._set_technical(device, "silent", None, now)
        if (device.activity, device.notes) != before:
            words = filter(None, [device.activity, *device.notes])
            self.events.append(Event("status", device.name, ", ".join(words) or "no activity"))
        for name, (flags, _) in TECHNICAL.items():
            if not state.technical & flags:
                self._set_technical(device, name, None, now)
            elif name != "peer_lost" or _is_only_the_link(device, now):
                self._set_technical(device, name, device.explain(name), now)

    def _set_technical(self, device: Device, name: str, text: str | None, now: float) -> None:
        if text is None and name in device.technical:
            self._clear(device.technical.pop(name), "over")
        elif text is not None and name not in device.technical:
            device.technical[name] = self._show(Alarm(device, "technical", name, text, now))

    def _raise(self, device: Device, port: Port, code: int, now: float, **identity: Any) -> None:
        name, ranks = _alarm_name(port, code), port.description.priorities if port.description else ()
        priority = max(ranks[code], 0) if code < len(ranks) else 0
        alarm = Alarm(
            device, "wearer", name, name.replace("_", " "), now, code, priority=priority, **identity
        )
        device.alarm = self._show(alarm)

    def _show(self, alarm: Alarm) -> Alarm:
        self.alarms.append(alarm)
        self.events.append(Event("alarm", alarm.device.name, alarm.text, alarm))
        return alarm

    def _clear(self, alarm: Alarm, why: str) -> None:
        self.alarms.remove(alarm)
        if alarm.device.alarm is alarm:
            alarm.device.alarm = None
        self.events.append(Event("cleared", alarm.device.name, f"{alarm.name} is {why}", alarm))

    def _forgotten(self, device: Device) -> None:
        """A reset is no answer: the alarm stands here until a person gives one."""
        assert device.alarm
        if device.alarm.is_answered:
            self._clear(device.alarm, "cleared")
        else:
            self.events.append(Event("notice", device.name, "was reset, and has lost its alarm"))
            device.alarm = None


def _is_only_the_link(device: Device, now: float) -> bool:
    """A wrist that is silent or faulty has an alarm of its own, and one is enough."""
    if not (partner := device.partner):
        return now - device.port.first_heard_at > DIRECT_SECONDS
    return now - min(device.direct_at, partner.direct_at) <= DIRECT_SECONDS and not (
        partner.state and partner.state.fault
    )


def _is_behind(state: State, known: State) -> bool:
    """A device's first alarm has any number, and the others count on from it."""
    if not (state.alarm and known.alarm):
        return bool(known.alarm)
    behind = (known.number - state.number) % 65_536
    return 0 < behind < _MOST_BEHIND or (behind == 0 and state.is_alarming and not known.is_alarming)


def _alarm_name(port: Port, code: int) -> str:
    names = port.description.alarms if port.description else ()
    return names[code] if code < len(names) else f"alarm_{code}"
