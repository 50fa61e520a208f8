"""The generated glue between one model, one sensor and the application, which knows neither."""

from __future__ import annotations

import json
import zlib
from collections.abc import Sequence

from codegen.c.expression import literal
from codegen.c.storage import Variable
from codegen.c.templates import render
from codegen.c.text import Namer, identifier
from codegen.emitter import Library
from codegen.emitter.interface import Field, describe
from codegen.errors import InputError
from codegen.link.layout import layout, type_code
from codegen.link.messages import IDENTITY_BYTES, STATE_BYTES
from codegen.operators.alarm_machine import alarm_priorities
from codegen.operators.sources import Input
from codegen.project.sensor import CONTROLS, Channel, Sensor
from codegen.ranges import FLAG, INT16, UINT8, Range

_LONGEST_POLL_MS = 20  # short enough to catch any press of the button
_AXES = ("acc_x", "acc_y", "acc_z")
# A coarse sensor's noise is under one count, so a sleeper can give it one value for many minutes.
_FINE_COUNTS_PER_G, _FINE_FLAT_SECONDS, _COARSE_FLAT_SECONDS = 256, 60, 1800


def binding_files(library: Library, sensor: Sensor) -> dict[str, str]:
    interface, members = library.interface, sample_members(sensor.channels)
    input_values = [(field.member, _input_value(library, field, members)) for field in interface.inputs]
    input_bytes, calibration_bytes = layout(interface.inputs).itemsize, layout(interface.calibration).itemsize
    inputs, has_alarm = {field.name for field in interface.inputs}, library.graph.output("alarm") is not None
    alarms = _labels(library, "alarm") if has_alarm or not library.graph.output("fall") else ("none", "fall")
    channels, description = _channels(sensor.channels), _description(library, alarms)
    context = {
        "name": library.name,
        "macro": interface.macro,
        "poll_ms": max(1, min(_LONGEST_POLL_MS, int(500 / library.graph.rate_hz))),
        "layout_digest": zlib.crc32(library.header.encode()),
        "traits": {
            "HAS_ALARM": has_alarm,
            "CLEARS_ITS_ALARM": has_alarm and "acknowledge" in inputs,
            "HAS_PEER": "peer_status" in inputs,
            "READS_WORN": "worn" in inputs,
        },
        "fall_code": alarms.index("fall") if "fall" in alarms else 0,
        "no_recovery_code": alarms.index("fall_no_recovery")
        if {"fall", "fall_no_recovery"} <= {*alarms}
        else 0,
        # The last entry is for any alarm without a name.
        "priorities": alarm_priorities((*(alarms or ["none"]), "")),
        **_accelerometer(sensor.channels),
        "input_bytes": input_bytes,
        "calibration_bytes": calibration_bytes,
        "message_bytes": max(input_bytes, calibration_bytes, STATE_BYTES),
        "longest_sent_bytes": max(
            IDENTITY_BYTES + sum(map(len, channels)),
            sum(map(len, description)),
            layout(interface.outputs).itemsize,
        ),
        "inputs": _offsets(interface.inputs),
        "calibration": _offsets(interface.calibration),
        "outputs": interface.outputs,
        "sample_names": [member.name for member in members.values()],
        "sample_members": [
            (f"{members[channel.name].declaration};", describe(channel.range, channel.scale, channel.unit))
            for channel in sensor.channels
        ],
        "input_values": input_values,
        "unused_arguments": [
            argument
            for argument in ("sample", "controls")
            if not any(f"{argument}->" in value for _, value in input_values)
        ],
        "verdict": _verdict(interface.outputs),
        "channels": channels,
        "description": description,
    }
    return {
        f"binding.{suffix}": render(f"project/firmware/binding.{suffix}.j2", **context) for suffix in "hc"
    }


def sample_members(channels: Sequence[Channel]) -> dict[str, Variable]:
    """The members of ht_sample_t, by channel. A driver may put into one whatever its type holds."""
    namer = Namer()
    return {
        channel.name: Variable(
            namer.unique(identifier(channel.name)),
            channel.range.ctype.range,
            channel.range.ctype,
            None,
            "sample->",
        )
        for channel in channels
    }


def _input_value(library: Library, field: Field, members: dict[str, Variable]) -> str:
    if field.name in members:
        return _saturated(str(members[field.name]), members[field.name].range, field.member)
    if field.name in CONTROLS:
        values = UINT8.range if field.name == "peer_status" else FLAG
        return _saturated(f"controls->{field.name}", values, field.member)
    op = library.graph.by_name[field.name].op
    assert isinstance(op, Input) and op.default is not None
    return literal(op.default).text


def _saturated(source: str, values: Range, member: Variable) -> str:
    """A cast alone would wrap a large reading round to a small one."""
    room, text = member.ctype.range, source
    if values.high > room.high:
        text = f"{source} > {literal(room.high)} ? {literal(room.high)} : {text}"
    if values.low < room.low:
        text = f"{source} < {literal(room.low)} ? {literal(room.low)} : {text}"
    return source if text == source else f"({member.ctype})({text})"


def _verdict(outputs: Sequence[Field]) -> dict[str, str]:
    """A fall is the alarm of a model that has no other."""
    members = {field.name: field.member for field in outputs}
    roles = {"alarm": "alarm" if "alarm" in members else "fall", "status": "status", "activity": "activity"}
    verdict = {}
    for role, name in roles.items():
        if name not in members:
            continue
        if members[name].length or members[name].range not in UINT8.range:
            raise InputError(f"the firmware needs the output {name} to be one number from 0 to 255")
        verdict[role] = str(members[name])
    for role, name in {"prompt": "prompt", "fall": "fall", "ends_cycle": "cycle"}.items():
        if name in members and not members[name].length:
            verdict[role] = f"{members[name]} != 0"
    return verdict


def _labels(library: Library, name: str) -> tuple[str, ...]:
    output = library.graph.output(name)
    return () if output is None else output.labels


def _accelerometer(channels: Sequence[Channel]) -> dict[str, int]:
    axes = [
        each for each in channels if each.name in _AXES and each.unit == "g" and each.range in INT16.range
    ]
    if (
        len(axes) < len(_AXES)
        or len({axis.scale for axis in axes}) > 1
        or not 2**-15 <= axes[0].scale <= 1 / 8
    ):
        return {"counts_per_g": 0, "flat_seconds": 0}
    counts_per_g = round(1 / axes[0].scale)
    seconds = _FINE_FLAT_SECONDS if counts_per_g >= _FINE_COUNTS_PER_G else _COARSE_FLAT_SECONDS
    return {"counts_per_g": counts_per_g, "flat_seconds": seconds}


def _offsets(fields: Sequence[Field]) -> list[tuple[Variable, int]]:
    return [(field.member, layout(fields[:index]).itemsize) for index, field in enumerate(fields)]


def _channels(channels: Sequence[Channel]) -> list[str]:
    return _rows([[each.name, each.unit, type_code(each.range.ctype), each.scale] for each in channels])


def _description(library: Library, alarms: Sequence[str]) -> list[str]:
    """A JSON object, in pieces."""
    names = {
        "name": library.name,
        "alarms": alarms,
        "priorities": alarm_priorities(alarms) if alarms else (),
        "activities": _labels(library, "activity"),
    }
    outputs = [
        [output.name, output.unit, type_code(field.member.ctype), output.scale, field.member.length or 0]
        for output, field in zip(library.graph.outputs, library.interface.outputs, strict=True)
    ]
    lines = [f'"{key}":{_json(value)},' for key, value in names.items()]
    return ["{", *lines, '"outputs":', *_rows(outputs), "}"]


def _rows(rows: Sequence[object]) -> list[str]:
    """A JSON array, a row to a piece."""
    return ("[" + ",\n".join(map(_json, rows)) + "]").splitlines()


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))
