"""The user's program for each alarm. The details go in its environment, so no text is ever run."""

from __future__ import annotations

import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

from codegen.errors import InputError
from hartrain.monitor.log import one_line
from hartrain.monitor.records import Alarm, Event

TIMEOUT_SECONDS = 60.0
FIRST_RETRY_SECONDS, LAST_RETRY_SECONDS = 1.0, 60.0
_PARTING_SECONDS = 5.0
_QUOTED_BYTES = 300


@dataclass(eq=False)
class _Call:
    alarm: Alarm
    environment: dict[str, str]
    due_at: float  # to start, or once started to be killed
    attempts: int = 0
    running: tuple[subprocess.Popen[bytes], IO[bytes]] | None = None


class AlarmCommand:
    """Never waits: `poll` starts what is due, and tells of what has ended."""

    def __init__(self, command: str) -> None:
        try:
            words = shlex.split(command, posix=os.name == "posix")
        except ValueError as error:
            raise InputError(f"--on-alarm: {error}") from None
        self._arguments = words if os.name == "posix" else [word.strip('"') for word in words]
        if not words or not shutil.which(self._arguments[0]):
            raise InputError(f"--on-alarm: cannot run {command!r}: no such program, or it is not executable")
        self._calls: list[_Call] = []

    def call(self, alarm: Alarm, details: Mapping[str, object], now: float) -> None:
        environment = {
            f"HARTRAIN_{key.upper()}": "" if value is None else one_line(str(value))
            for key, value in details.items()
        }
        self._calls.append(_Call(alarm, environment, now))

    def poll(self, now: float) -> list[Event]:
        events = []
        for call in list(self._calls):
            # Only an answer given here shows that someone knows. Else it is tried until it succeeds.
            if call.attempts and not call.running and call.alarm.is_answered:
                self._calls.remove(call)
            elif (failure := self._advance(call, now)) == "":
                self._calls.remove(call)
                events.append(_event(call, "succeeded"))
            elif failure:
                wait = min(FIRST_RETRY_SECONDS * 2 ** min(call.attempts - 1, 16), LAST_RETRY_SECONDS)
                call.due_at = now + wait
                events.append(_event(call, f"FAILED: {failure}; trying again in {wait:g} s"))
        return events

    def failing(self) -> int:
        return sum(call.attempts > bool(call.running) for call in self._calls)

    def close(self) -> list[Event]:
        """A program that is still at work is left to finish."""
        events = []
        for call in self._calls:
            status = None
            if call.running:
                process, output = call.running
                with output, suppress(subprocess.TimeoutExpired):
                    status = process.wait(_PARTING_SECONDS)
            events.append(_event(call, "succeeded" if status == 0 else "had NOT succeeded by the end"))
        return events

    def _advance(self, call: _Call, now: float) -> str | None:
        """Why it failed, nothing for a success, and None while there is no news."""
        if not call.running:
            return self._start(call, now) if now >= call.due_at else None
        process, output = call.running
        if (status := process.poll()) is None and now < call.due_at:
            return None
        call.running = None
        with output:
            if status is None:
                process.kill()
                process.wait()
                return f"it did not end in {TIMEOUT_SECONDS:g} s"
            output.seek(max(0, output.seek(0, os.SEEK_END) - _QUOTED_BYTES))
            last_line = output.read().decode(errors="replace").strip().rpartition("\n")[2]
        return "" if status == 0 else f"exit status {status}" + (f" ({last_line})" if last_line else "")

    def _start(self, call: _Call, now: float) -> str | None:
        call.attempts, call.due_at = call.attempts + 1, now + TIMEOUT_SECONDS
        environment = os.environ | call.environment | {"HARTRAIN_ATTEMPT": str(call.attempts)}
        try:
            output = tempfile.TemporaryFile()  # noqa: SIM115
            process = subprocess.Popen(
                self._arguments, stdin=subprocess.DEVNULL, stdout=output, stderr=output, env=environment
            )
        except (OSError, ValueError) as error:
            return str(error)
        call.running = process, output
        return None


def _event(call: _Call, outcome: str) -> Event:
    return Event("command", call.alarm.device.name, f"--on-alarm for {call.alarm.name} {outcome}", call.alarm)
