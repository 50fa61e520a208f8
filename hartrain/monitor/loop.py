"""Joins the watch to its ports, the screen, the log and the user's command."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from queue import Empty, SimpleQueue
from typing import Any

from codegen.link.frames import Message
from hartrain.monitor.alarm_command import AlarmCommand
from hartrain.monitor.connection import Connection, News
from hartrain.monitor.log import Log
from hartrain.monitor.records import Event
from hartrain.monitor.screen import Screen
from hartrain.monitor.watch import Watch

_TICK_SECONDS = 0.05
_NEWS_A_TICK = 1000
_CLOSING_SECONDS = 3.0


@dataclass
class Monitor:
    watch: Watch
    screen: Screen
    log: Log
    command: AlarmCommand | None
    caption: Callable[[], str] | None = None

    def run(self, open_port: Callable[[str], Any], is_over: Callable[[], bool]) -> None:
        """Until `is_over`, or Ctrl-C."""
        news: SimpleQueue[News] = SimpleQueue()
        connections = {url: Connection(url, open_port, news) for url in self.watch.ports}
        with self.screen.opened():
            self._tell([Event("monitor", "monitor", f"started, with its log in {self.log.path}")])
            for connection in connections.values():
                connection.start()
            try:
                while not is_over():
                    self._turn(news, connections)
                for _ in range(news.qsize() // _NEWS_A_TICK + 1):  # what has arrived is still shown
                    self._turn(news, connections)
            except KeyboardInterrupt:
                pass
            finally:
                for connection in connections.values():
                    connection.stop()
                outcomes = self.command.close() if self.command else []
                text = f"stopped; alarms still unanswered: {len(self.watch.unanswered())}"
                self._tell([*outcomes, Event("monitor", "monitor", text)])
                deadline = time.monotonic() + _CLOSING_SECONDS
                for connection in connections.values():
                    connection.join(max(0, deadline - time.monotonic()))

    def _turn(self, news: SimpleQueue[News], connections: dict[str, Connection]) -> None:
        self._take(news)
        self._act(time.monotonic())
        while self.watch.outbox:
            url, message = self.watch.outbox.pop(0)
            connections[url].send(message)

    def _take(self, news: SimpleQueue[News]) -> None:
        with suppress(Empty):
            for count in range(_NEWS_A_TICK):
                url, item = news.get(block=count == 0, timeout=_TICK_SECONDS)
                if isinstance(item, Message):
                    self.watch.receive(url, item, time.monotonic())
                elif item is None:
                    self.watch.connected(url)
                else:
                    self.watch.disconnected(url, item)

    def _act(self, now: float) -> None:
        for alarm in self.screen.answers():
            self.watch.answer(alarm)
        self.watch.tick(now)
        events, self.watch.events = self.watch.events, []
        self._tell(events)
        warnings = [self.caption() if self.caption else None, self.log.problem]
        if self.command:
            self._tell(self.command.poll(now))
            warnings.append("--on-alarm is failing" if self.command.failing() else None)
        self.screen.draw(self.watch, now, [warning for warning in warnings if warning])

    def _tell(self, events: list[Event]) -> None:
        """The log comes first, as the screen may be a pipe that has closed."""
        timestamp = datetime.now().astimezone().isoformat(timespec="milliseconds")
        told = [(event, {"time": timestamp, **event.details()}) for event in events]
        for _, details in told:
            self.log.add(details)
        problem = self.log.problem
        self.log.flush()
        for event, details in told:
            if self.command and event.kind == "alarm" and event.alarm:
                self.command.call(event.alarm, details, time.monotonic())
            self.screen.tell(event, details)
        if self.log.problem and self.log.problem != problem:
            self._tell([Event("monitor", "monitor", f"{self.log.problem}; trying again")])
