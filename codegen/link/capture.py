"""Putting a board's raw samples on a time axis, with a gap wherever some were lost."""

from __future__ import annotations

from array import array

import numpy as np
from numpy.typing import NDArray

from codegen.link.frames import Kind, Message
from codegen.link.messages import Description, Fault, Flag, Identity, Report, State


class Capture:
    """A sample carries only the low byte of its number. Reports give the rest, and the length of a fault."""

    def __init__(self, identity: Identity) -> None:
        self.identity = identity
        self.lost = 0  # on the link
        self.report: Report | None = None
        self.seconds = 0.0  # on the board, since its first report
        self.has_restarted = False
        self._layout = identity.sample_layout
        self._payloads = bytearray()
        self._ticks = array("q")  # sample periods since the first report
        self._next_number = 0
        self._next_tick = 0

    def __len__(self) -> int:
        return len(self._ticks)

    def take(self, message: Message) -> None:
        if report := Report.parse(message):
            self._take_report(report)
        elif self.report and message.kind == Kind.SAMPLE and len(message.payload) == self._layout.itemsize:
            self._skip((message.sequence - self._next_number) % 256)
            self._payloads += message.payload
            self._ticks.append(self._next_tick)
            self._next_number += 1
            self._next_tick += 1

    @property
    def span(self) -> float:
        """Seconds from the first sample to the end of the last."""
        return (self._ticks[-1] + 1 - self._ticks[0]) / self.identity.rate_hz if self._ticks else 0.0

    def time(self) -> NDArray[np.float64]:
        return (np.array(self._ticks, dtype=np.float64) - self._ticks[0]) / self.identity.rate_hz

    def time_of(self, sequence: int) -> float:
        """Of the latest sample, or of one just after it that was lost."""
        tick = self._next_tick - 1 + (sequence - self._next_number + 1) % 256
        return (tick - self._ticks[0]) / self.identity.rate_hz

    def channels(self) -> dict[str, NDArray[np.float64]]:
        """In each channel's unit."""
        counts = np.frombuffer(bytes(self._payloads), self._layout)
        return {channel.name: counts[channel.name] * channel.scale for channel in self.identity.channels}

    def _take_report(self, report: Report) -> None:
        before, self.report = self.report, report
        if before is None:
            self._next_number = report.samples
            return
        elapsed_ms, unseen = (
            (report.uptime_ms - before.uptime_ms) % (1 << 32),
            report.samples - self._next_number,
        )
        if elapsed_ms >= 1 << 31 or unseen < 0:
            self.has_restarted = True
            return
        self.seconds += elapsed_ms / 1000
        self._skip(unseen)
        if before.fault != Fault.NONE or report.fault != Fault.NONE:
            # The sensor's clock did not run all this time, so go by the board's.
            periods = round(elapsed_ms / 1000 * self.identity.rate_hz)
            self._next_tick += max(0, periods - (report.samples - before.samples))

    def _skip(self, samples: int) -> None:
        self.lost += samples
        self._next_number += samples
        self._next_tick += samples


class CycleCapture:
    """The model's outputs at the end of each gait cycle, on the time axis of a capture."""

    def __init__(self, capture: Capture, description: Description) -> None:
        self.dropped = 0  # samples and cycles for which the device's radio had no room
        self._capture, self._description = capture, description
        self._layout = description.output_layout
        self._payloads = bytearray()
        self._seconds: list[float] = []
        self._lost: int | None = None

    def take(self, message: Message) -> None:
        if (state := State.parse(message)) and Flag.RELAYED not in state.flags:
            self.dropped += 0 if self._lost is None else (state.lost - self._lost) % 65_536
            self._lost = state.lost
        elif message.kind == Kind.OUTPUT and len(message.payload) == self._layout.itemsize and self._capture:
            self._payloads += message.payload
            self._seconds.append(self._capture.time_of(message.sequence))

    def columns(self) -> dict[str, NDArray[np.float64]]:
        """Every output that is one number, in its unit."""
        rows = np.frombuffer(bytes(self._payloads), self._layout)[: len(self._seconds)]
        return {"time (s)": np.array(self._seconds)} | {
            f"{field.name} ({field.unit})" if field.unit else field.name: rows[field.name] * field.scale
            for field in self._description.outputs
            if not field.length
        }
