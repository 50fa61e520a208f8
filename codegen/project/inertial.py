"""Setting up an inertial chip whose rates and scales are not the model's. sensors/motion.c converts."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from codegen.c.expression import literal
from codegen.c.templates import render
from codegen.ir.graph import Graph
from codegen.project import resampling
from codegen.project.sensor import (
    BAROMETER,
    PRESSURE,
    Channel,
    Driver,
    Load,
    Sensor,
    mismatch,
    mounting,
    wait_ms,
)
from codegen.project.sources import firmware_sources
from codegen.ranges import INT32, Range

_GROUPS = {"acc": [f"acc_{axis}" for axis in "xyz"], "gyro": [f"gyro_{axis}" for axis in "xyz"]}
# What the chips' unit, the first, is in each that a model may have.
_UNITS = {"acc": {"g": 1.0, "m/s^2": 9.80665}, "gyro": {"deg/s": 1.0, "rad/s": math.radians(1)}}
_USUAL_ACCELERATION = Channel("acc", Range(-1024, 1023), 1 / 256, "g")
_OVERSAMPLING_UP_TO_HZ = 500
_GYRO_SETTLING_S = 0.1
_STUCK_S = 2


@dataclass(frozen=True)
class Rate:
    hertz: float
    code: int
    microamps: float
    microamps_with_gyro: float


@dataclass(frozen=True)
class Scale:
    limit: float  # in g, or deg/s
    code: int
    step: float  # of one count


@dataclass(frozen=True)
class Chip:
    name: str
    file: str
    rates: tuple[Rate, ...]
    scales: Mapping[str, tuple[Scale, ...]]  # of "acc" and "gyro", from the finest
    fifo_frames: tuple[int, int]  # without the gyroscope, and with it
    source: str  # of the currents
    axes: str = "x,y,z"  # that make a right-handed frame
    library: str | None = None  # the Arduino library that holds its firmware
    library_bytes: int = 0


def driver_of(chip: Chip) -> Driver:
    channels = (*_GROUPS["acc"], *_GROUPS["gyro"], PRESSURE.name)
    return Driver(channels, lambda graph, axes: _configure(chip, graph, axes), is_default=False)


def _configure(chip: Chip, graph: Graph, axes: str | None) -> Sensor:
    rate, read = _rate(chip, graph.rate_hz), {node.name for node in graph.inputs}
    has_gyro, has_barometer = bool(read & set(_GROUPS["gyro"])), PRESSURE.name in read
    channels = {group: _channels(graph, group) for group in (("acc", "gyro") if has_gyro else ("acc",))}
    scales = {group: _scale(chip, group, members) for group, members in channels.items()}
    millihertz = round(rate.hertz * 1000)
    taps = resampling.filter_taps(millihertz, round(graph.rate_hz * 1000))
    limits = " and ".join(f"{scale.limit:g} {next(iter(_UNITS[group]))}" for group, scale in scales.items())
    summary = f"the {chip.name} at {rate.hertz:g} Hz and {limits}"
    conversion = render(
        "project/firmware/conversion.h.j2",
        summary=summary,
        taps=taps,
        cutoff_hz=resampling.CUTOFF * graph.rate_hz,
        delay_s=len(taps[0]) / 2 / rate.hertz,
        **_gains(channels, scales, mounting(axes, within=chip.axes)),
    )
    names = ["motion.c", "fifo.h", "i2c_chip.[ch]", chip.file, *["bmp280.[ch]"] * has_barometer]
    current = Load(chip.name, rate.microamps_with_gyro if has_gyro else rate.microamps, chip.source)
    defines: dict[str, int | str] = {
        "HT_CHIP_MILLIHERTZ": f"UINT32_C({millihertz})",
        "HT_CHIP_RATE_CODE": rate.code,
        "HT_CHIP_ACC_RANGE_CODE": scales["acc"].code,
        "HT_CHIP_HAS_GYRO": int(has_gyro),
        "HT_CHIP_GYRO_RANGE_CODE": scales["gyro"].code if has_gyro else 0,
        "HT_CHIP_SETTLING_FRAMES": 3 + has_gyro * math.ceil(_GYRO_SETTLING_S * rate.hertz),
        "HT_CHIP_STUCK_FRAMES": round(_STUCK_S * rate.hertz),
        "HT_SENSOR_FINDS_STUCK": 1,
        "HT_HAS_BAROMETER": int(has_barometer),
    }
    # A batch must fit the FIFO and one poll of the application. A barometer gives only its latest reading.
    batch_s = min(chip.fifo_frames[has_gyro] / rate.hertz, 64 / graph.rate_hz) / 2
    return Sensor(
        summary=f"{summary}, converted to the model's rate{', and a BMP280' * has_barometer}",
        channels=[*channels["acc"], *channels.get("gyro", ()), *[PRESSURE] * has_barometer],
        files=firmware_sources(*(f"sensors/{name}" for name in names)) | {"sensors/conversion.h": conversion},
        defines=defines | ({} if has_barometer else {"HT_SENSOR_WAIT_MS": wait_ms(batch_s)}),
        extra_flash_bytes=2000 + 2 * len(taps) * len(taps[0]) + chip.library_bytes + 3000 * has_barometer,
        extra_ram_bytes=80 + 6 * len(channels) * len(taps[0]),
        i2c_khz=400,
        library=chip.library,
        loads=[current, *[BAROMETER] * has_barometer],
    )


def _rate(chip: Chip, model_hz: float) -> Rate:
    """Twice the model's rate leaves little to alias in the chip's own sampling, and is worth its current."""
    twice = [rate for rate in chip.rates if 2 * model_hz <= rate.hertz <= _OVERSAMPLING_UP_TO_HZ]
    able = twice or [rate for rate in chip.rates if model_hz <= rate.hertz]
    if not able or model_hz < 1:
        highest = chip.rates[-1].hertz
        raise mismatch(f"the model runs at {model_hz:g} Hz, and the {chip.name} serves 1 to {highest:g} Hz")
    return able[0]


def _channels(graph: Graph, group: str) -> list[Channel]:
    """An axis that the model does not read is recorded like one that it does."""
    read = {
        node.name: Channel(node.name, graph.values[node.name].range, node.scale, node.unit)
        for node in graph.inputs
        if node.name in _GROUPS[group]
    }
    for channel in read.values():
        if channel.unit not in _UNITS[group] or channel.range not in INT32.range:
            units = " or ".join(_UNITS[group])
            raise mismatch(f"the model reads {channel.name} in {channel.unit!r}, not as 32 bits of {units}")
    like = next(iter(read.values()), _USUAL_ACCELERATION)
    return [read.get(name, Channel(name, like.range, like.scale, like.unit)) for name in _GROUPS[group]]


def _step(channel: Channel, group: str) -> float:
    return channel.scale / _UNITS[group][channel.unit]


def _scale(chip: Chip, group: str, channels: list[Channel]) -> Scale:
    """The finest that holds the model's range, or else the widest."""
    reach = max(max(-each.range.low, each.range.high) * _step(each, group) for each in channels)
    return next(
        (scale for scale in chip.scales[group] if scale.limit >= reach / 1.001), chip.scales[group][-1]
    )


def _gains(
    channels: dict[str, list[Channel]], scales: dict[str, Scale], axes: list[int]
) -> dict[str, object]:
    factors = {
        channel.name: scales[group].step / _step(channel, group)
        for group, members in channels.items()
        for channel in members
    }
    if not 2**-14 <= min(factors.values()) <= max(factors.values()) <= 2**14:
        raise mismatch("the model's counts are over 16,384 times finer or coarser than the chip's")
    bits = 30 - math.ceil(math.log2(max(factors.values())))
    rows = []
    for group, members in channels.items():
        first_word = 3 if group == "acc" and "gyro" in channels else 0
        for channel, axis in zip(members, axes, strict=True):
            gain = round(math.copysign(factors[channel.name], axis) * 2**bits)
            limits = {"low": literal(channel.range.low).text, "high": literal(channel.range.high).text}
            place = {"name": channel.name, "ctype": channel.range.ctype, "word": first_word + abs(axis) - 1}
            rows.append({**place, "gain": gain, **limits})
    return {"axes": rows, "shift": bits + resampling.TAP_BITS}
