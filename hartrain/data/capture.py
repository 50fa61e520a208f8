"""Capturing a labelled recording from a board."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path

from codegen.link import Device, LinkError, connect
from codegen.link.capture import Capture, CycleCapture
from codegen.link.device import PATIENCE_SECONDS
from codegen.link.messages import Fault, Mode, explain
from hartrain._support.progress import log
from hartrain.data.io.writer import save_table
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording

_FIRST_SAMPLE_SECONDS = 4.0


def record(
    url: str, current_label: Callable[[], str], seconds: float | None = None, cycles_path: Path | None = None
) -> Recording:
    """Ends after `seconds` or at Ctrl-C. What was captured is kept if the board is lost or resets."""
    with connect(url) as device:
        capture = Capture(device.identity)
        cycles = _cycle_capture(device, capture) if cycles_path else None
        device.set_mode(Mode.SEND_SAMPLES | Mode.SEND_CYCLES if cycles else Mode.SEND_SAMPLES)
        labels: list[str] = []
        log.info(
            "Recording %d channels at %g Hz. Ctrl-C stops.",
            len(device.identity.channels),
            device.identity.rate_hz,
        )
        try:
            while not _is_complete(capture, seconds):
                _listen(device, capture, cycles)
                labels += [current_label()] * (len(capture) - len(labels))
        except KeyboardInterrupt:
            pass
        except LinkError as error:
            if not labels:
                raise
            log.warning("%s. The recording ends here", error)
    if not labels:
        raise LinkError(f"{url}: stopped before the first sample")
    if capture.lost:
        log.warning("%d samples were lost on the link, and the recording has gaps there", capture.lost)
    if cycles and cycles_path:
        save_table(cycles_path, [cycles.columns()])
        if cycles.dropped:
            log.warning("the device could not send %d samples and gait cycles", cycles.dropped)
    rows = slice(len(labels))  # Ctrl-C may have come between a sample and its label
    channels = {name: values[rows] for name, values in capture.channels().items()}
    return Recording(capture.time()[rows], channels, Labels.from_texts(labels), source=url)


def typed_labels(first: str) -> Callable[[], str]:
    """The label now: `first`, until a line is typed at the terminal."""
    labels = [first]

    def listen() -> None:
        # Not through sys.stdin, whose lock this thread would still hold when the program ends.
        while line := os.read(sys.stdin.fileno(), 4096):
            labels.append(line.decode(errors="replace").strip())

    if sys.stdin and sys.stdin.isatty():
        log.info("To change the label, type a new one and press Enter. An empty line is no label.")
        threading.Thread(target=listen, daemon=True).start()
    return lambda: labels[-1]


def _is_complete(capture: Capture, seconds: float | None) -> bool:
    if seconds is None or not len(capture):
        return False
    is_faulty = capture.report is not None and capture.report.fault != Fault.NONE
    return (capture.seconds if is_faulty else capture.span) >= seconds


def _cycle_capture(device: Device, capture: Capture) -> CycleCapture:
    description = device.describe()
    if "cycle" not in (field.name for field in description.outputs):
        raise LinkError(f"{device.url}: its model finds no gait cycles")
    return CycleCapture(capture, description)


def _listen(device: Device, capture: Capture, cycles: CycleCapture | None) -> None:
    message = device.receive(PATIENCE_SECONDS)
    if message is None:
        raise LinkError(f"{device.url}: the board has fallen silent")
    before = capture.report
    capture.take(message)
    if cycles:
        cycles.take(message)
    if capture.has_restarted:
        raise LinkError(f"{device.url}: the board has reset")
    if capture.report is None:
        return
    fault = capture.report.fault
    if not len(capture) and capture.seconds > _FIRST_SAMPLE_SECONDS:
        raise LinkError(
            f"{device.url}: the board sends no samples" + (f": {explain(fault)}" if fault else "")
        )
    if len(capture) and before and fault != before.fault:
        log.warning("%s", f"a gap starts: {explain(fault)}" if fault else "the sensor is back")
