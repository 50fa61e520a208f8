"""The mean current of a board: each part's time on in the emulator, times its data-sheet current."""

from __future__ import annotations

import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from codegen.emulation.image import build_image
from codegen.emulation.nrf52 import Nrf52
from codegen.emulation.processor import FirmwareError, require
from codegen.emulation.radio import RadioShare, radio_share
from codegen.emulation.wearer import MODELLED_SENSORS, Signals, chips_of, walking
from codegen.errors import InputError
from codegen.ir.graph import Graph
from codegen.link.frames import Decoder
from codegen.link.messages import Fault, Report
from codegen.project import check_project_fit, project_files
from codegen.project.sensor import Sensor, choose_sensor
from codegen.targets.boards import Board, all_boards
from codegen.targets.compilers import find_compiler
from codegen.targets.cores import CORES
from codegen.targets.firmware_settings import Current
from codegen.targets.tools import ToolError, Unavailable

SETTLING_SECONDS, SECONDS = 3, 30
PARTS = {
    "sleep": "Sleep, with the RTC and watchdog",
    "processor": "Processor",
    "crystal": "Fast crystal",
    "uart": "UART",
    "pin_pull": "Pull resistors on pins",
    "i2c": "I2C master",
    "dma": "DMA",
    "i2c_pull_ups": "I2C pull-ups",
    "adc": "ADC",
}
_STEP_S = 0.1  # what one wrist sends reaches the other this much later
_PRESS_S = 0.2


@dataclass(frozen=True)
class Part:
    name: str
    duty: float  # the share of the time that it is on
    on_ua: float
    source: str

    @property
    def mean_ua(self) -> float:
        return self.duty * self.on_ua


@dataclass(frozen=True)
class Estimate:
    """While it watches, with no alarm showing and no host attached."""

    parts: list[Part]
    sensor: Sensor
    has_peer: bool
    seconds: int  # that were counted
    radio: RadioShare | None  # not in the mean

    @property
    def mean_current_ua(self) -> float:
        return sum(part.mean_ua for part in self.parts)


def has_peer(graph: Graph) -> bool:
    return any(node.name == "peer_status" for node in graph.inputs)


def check_can_run(graph: Graph, board: Board, sensor_name: str | None) -> Sensor:
    """The sensor, if this board and it can be emulated."""
    if board.firmware is None or board.firmware.port != "nrf52":
        able = ", ".join(
            each.name for each in all_boards() if each.firmware and each.firmware.port == "nrf52"
        )
        why = "has no firmware" if board.firmware is None else "runs on an Arduino core"
        message = f"{board.name} {why}, and only the bare nRF52 port can be metered: choose one of {able}"
        if share := radio_share(board.currents, has_peer(graph)):
            message += f". By calculation, its radio alone draws about {share.current_ua:.0f} uA"
        raise InputError(message)
    if absent := [part for part in PARTS if getattr(board.currents, part) is None]:
        raise InputError(
            f"{board.name}: its file gives no current for {', '.join(absent)}; "
            "copy the [currents] table from a built-in board with the same chip"
        )
    sensor = choose_sensor(graph, sensor_name, board=board.firmware)
    if sensor.name not in MODELLED_SENSORS:
        raise InputError(
            f"the sensor {sensor.name} cannot be metered; these can: {', '.join(MODELLED_SENSORS)}"
        )
    return sensor


def estimate(
    graph: Graph,
    board: Board,
    sensor_name: str | None = None,
    signals: Signals | None = None,
    seconds: int = SECONDS,
    on_second: Callable[[], object] = lambda: None,
) -> Estimate:
    """`signals` cover SETTLING_SECONDS + `seconds`. Channels that they lack are those of a made-up walk."""
    sensor = check_can_run(graph, board, sensor_name)
    check_project_fit(graph, board, sensor.name)
    motion = walking(graph.rate_hz, SETTLING_SECONDS + seconds + 2) | dict(signals or {})
    try:
        with tempfile.TemporaryDirectory(prefix="hartrain-") as folder:
            files = project_files(graph, board=board, sensor=sensor.name)
            image = build_image(files, find_compiler(CORES[board.core]), Path(folder))
            wrists = [
                Nrf52(
                    image,
                    board,
                    chips_of(sensor.name, motion, graph.rate_hz),
                    not number,
                    {"FICR_DEVICEID_0": number + 1},
                )
                for number in range(1 + has_peer(graph))
            ]
        newtons = next((4096 * each.scale for each in sensor.channels if each.name == "force"), float("inf"))
        force = motion["force"].clip(0) / newtons
        on_us, counted = _meter(wrists, seconds, lambda now: force[int(now * graph.rate_hz)], on_second)
    except (Unavailable, ToolError, FirmwareError) as error:
        raise InputError(f"{board.name}: the firmware could not be run: {error}") from None

    parts = [Part(load.part, 1.0, load.microamps, load.source) for load in sensor.loads]
    for key, name in PARTS.items():
        current: Current = getattr(board.currents, key)
        parts.append(Part(name, on_us[key] / on_us["sleep"], current.ua, current.source))
    return Estimate(parts, sensor, has_peer(graph), counted, radio_share(board.currents, has_peer(graph)))


def _meter(
    wrists: list[Nrf52], seconds: int, analog_at: Callable[[float], float], on_second: Callable[[], object]
) -> tuple[Counter[str], int]:
    """The first wrist's time on by part. An alarm is answered, and the seconds around it are left out."""
    device, decoder = wrists[0], Decoder()
    for wrist in wrists:
        wrist.drive(wrist.pins.rx, None)
    on_us: Counter[str] = Counter()
    counted, quiet_from = 0, SETTLING_SECONDS
    for second in range(SETTLING_SECONDS + seconds):
        before = _readings(device)
        sent = b"".join(
            _step(wrists, second + step * _STEP_S, analog_at) for step in range(round(1 / _STEP_S))
        )
        spent = _readings(device) - before
        faults = {report.fault for report in map(Report.parse, decoder.feed(sent)) if report} - {Fault.NONE}
        if second >= SETTLING_SECONDS and faults:
            raise FirmwareError(f"it reports the fault {Fault(min(faults)).name.lower()}")
        if spent["alarm"] or spent["buzzer"]:
            quiet_from = max(quiet_from, second + 2)
        if second >= quiet_from:
            on_us += spent
            counted += 1
        on_second()
    require(counted, "an alarm showed all the time; give it --data without one")
    return on_us, counted


def _step(wrists: list[Nrf52], now: float, analog_at: Callable[[float], float]) -> bytes:
    """Runs every wrist, and returns what the first sent."""
    for wrist in wrists:
        wrist.analog = analog_at(now)
        is_pressing = wrist.is_alarm_on and now % 1 < _PRESS_S
        wrist.drive(wrist.pins.button, False if is_pressing else None)
        wrist.advance_to(now + _STEP_S)
    sent = bytes(what for _, what in wrists[0].sent if not isinstance(what, bool))
    for wrist, other in zip(wrists, reversed(wrists), strict=True):
        for us, what in wrist.sent if other is not wrist else ():
            other.hear((us + _STEP_S * 1e6, what))
        wrist.sent.clear()
    return sent


def _readings(device: Nrf52) -> Counter[str]:
    processor = device.processor
    times = device.meter.totals() | {"sleep": processor.us, "processor": processor.us - processor.asleep_us}
    return Counter({part: round(us) for part, us in times.items()})
