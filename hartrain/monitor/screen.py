"""The terminal: a line an event, a live table below them, and the keys."""

from __future__ import annotations

import json
import os
import sys
import threading
from _thread import interrupt_main
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from queue import SimpleQueue

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from hartrain.monitor.log import one_line
from hartrain.monitor.records import Alarm, Device, Event
from hartrain.monitor.watch import DIRECT_SECONDS, Watch

_DRAW_SECONDS = 0.25
_BELL_SECONDS = 3.0
_STYLES = {"alarm": "bold red", "disconnected": "yellow", "notice": "yellow", "cleared": "green"}


class Screen:
    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json
        self._console = Console(markup=False, highlight=False, emoji=False)
        self._live = Live(console=self._console, auto_refresh=False, transient=True)
        self._is_live = self._console.is_terminal and not self._console.is_dumb_terminal and not as_json
        self._drawn_at = self._rung_at = 0.0
        self._listed: list[Alarm] = []  # a key answers only what a person could have seen
        self._keys: SimpleQueue[str] = SimpleQueue()

    @contextmanager
    def opened(self) -> Iterator[None]:
        with ExitStack() as stack:
            stack.enter_context(_reading_keys(self._keys))
            if self._is_live:
                stack.enter_context(self._live)
            yield

    def tell(self, event: Event, details: Mapping[str, object]) -> None:
        self._drawn_at = 0.0
        if self._as_json:
            print(json.dumps(details), flush=True)
        elif not (self._is_live and event.kind == "status"):
            prefix = "ALARM: " if event.kind == "alarm" else ""
            line = f"{str(details['time'])[11:19]}  {one_line(event.source)}  {prefix}{one_line(event.text)}"
            self._console.print(Text(line, _STYLES.get(event.kind, "")), soft_wrap=True)

    def answers(self) -> Iterator[Alarm]:
        while not self._keys.empty():
            index = "123456789".find(self._keys.get().lower().replace("a", "1"))
            if 0 <= index < len(self._listed):
                yield from (each for each in self._listed if _is_same_event(each, self._listed[index]))

    def draw(self, watch: Watch, now: float, warnings: Sequence[str]) -> None:
        if now - self._drawn_at < _DRAW_SECONDS:
            return
        self._drawn_at, self._listed = now, watch.unanswered()
        if not self._is_live:
            return
        table = Table("device", "activity", "battery", "link", "notes", box=box.SIMPLE_HEAD, pad_edge=False)
        for device in watch.devices.values():
            table.add_row(*(Text(one_line(cell)) for cell in _row(device, now)))
        lines = [
            Text(
                f" {number}  {_summary(alarm, now)} ",
                "bold white on red" if alarm.code else "black on yellow",
            )
            for number, alarm in enumerate(self._listed, 1)
        ]
        lines += [Text(f"answered: {_summary(each, now)}") for each in watch.alarms if each.is_answered]
        lines += [Text(one_line(warning), "yellow") for warning in warnings]
        keys = "Press A to answer the first alarm, or its number." if self._listed else "No alarm to answer."
        self._live.update(Group(table, *lines, Text(f"{keys} Ctrl-C stops.", "dim")), refresh=True)
        if self._listed and now - self._rung_at > _BELL_SECONDS:
            self._rung_at = now
            self._console.file.write("\a")


def _is_same_event(one: Alarm, other: Alarm) -> bool:
    """Both wrists find the same fall, and one answer is enough, as it is on their buttons."""
    are_partners = one.device.partner is other.device or other.device.partner is one.device
    return one is other or (are_partners and one.kind == other.kind == "wearer" and one.name == other.name)


def _row(device: Device, now: float) -> list[str]:
    battery = device.state.battery_percent if device.state else None
    age = now - device.heard_at
    if device.state is None or age > DIRECT_SECONDS:
        link = device.port.problem or "waiting" if device.state is None else f"not heard for {age:.0f} s"
        return [device.name, "?", "?", link, ""]
    is_direct = now - device.direct_at <= DIRECT_SECONDS
    link = device.port.url if is_direct or not device.partner else f"through {device.partner.name}"
    return [
        device.name,
        device.activity,
        "" if battery is None else f"{battery}%",
        link,
        ", ".join(device.notes),
    ]


def _summary(alarm: Alarm, now: float) -> str:
    minutes, seconds = divmod(int(now - alarm.raised_at), 60)
    return one_line(f"{alarm.device.name}: {alarm.text} ({minutes}:{seconds:02})")


@contextmanager
def _reading_keys(keys: SimpleQueue[str]) -> Iterator[None]:
    """From a terminal without waiting for Enter, or from a pipe."""
    try:
        descriptor = sys.stdin.fileno()
    except (AttributeError, OSError, ValueError):
        yield
        return

    def listen() -> None:
        if sys.platform == "win32" and os.isatty(descriptor):
            import msvcrt

            while (key := msvcrt.getwch()) != "\x03":
                keys.put(key)
            interrupt_main()
        # Not through sys.stdin, whose lock this thread would still hold when the program ends.
        with suppress(OSError):
            while typed := os.read(descriptor, 4096):
                # One key alone counts: the up arrow ends in an A, and pasted text is no answer.
                for word in typed.decode(errors="replace").splitlines():
                    if len(word) == 1:
                        keys.put(word)

    with ExitStack() as stack:
        if sys.platform != "win32" and os.isatty(descriptor):
            import termios
            import tty

            if _is_in_background(descriptor):  # where reading would stop us
                yield
                return
            stack.callback(termios.tcsetattr, descriptor, termios.TCSADRAIN, termios.tcgetattr(descriptor))
            tty.setcbreak(descriptor)
        threading.Thread(target=listen, daemon=True).start()
        yield


def _is_in_background(descriptor: int) -> bool:
    try:
        return os.tcgetpgrp(descriptor) != os.getpgrp()
    except OSError:  # not the terminal that controls us
        return False
