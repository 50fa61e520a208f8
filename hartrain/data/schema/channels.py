"""Chooses the columns that become channels, and finds the size of their units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from codegen.errors import InputError
from hartrain.data.channels import AXES, SCALAR_UNITS, VECTOR_UNITS, sensor_of
from hartrain.data.diagnostics import Diagnostics
from hartrain.data.options import ReadOptions
from hartrain.data.recording import Floats
from hartrain.data.schema import unit_inference
from hartrain.data.schema.columns import Column
from hartrain.data.schema.devices import Device
from hartrain.data.schema.headers import ACCELERATIONS
from hartrain.data.schema.units import tidy_unit, unit_size

# Gravity comes first, because its unit tells that of the acceleration beside it.
SENSORS = ("gravity", "acc", "linear", "gyro", "mag", *SCALAR_UNITS)


@dataclass(frozen=True, eq=False)
class Channel:
    name: str
    column: Column
    unit: str = ""  # in the file
    scale: float = 1.0


@dataclass(frozen=True, eq=False)
class Sensor:
    """One sensor's channels. A file may have several that could be `acc`."""

    kind: str
    side: str
    channels: Sequence[Channel]
    has_gravity: bool = False

    @property
    def is_stated(self) -> bool:
        return any(channel.column.is_stated for channel in self.channels)

    @property
    def priority(self) -> tuple[bool, int, bool, int]:
        qualifiers = self.channels[0].column.header.qualifiers
        return self.is_stated, len(self.channels), self.has_gravity, -len(qualifiers)


def find_channels(
    columns: Sequence[Column], rate_hz: float, device: Device, options: ReadOptions, diagnostics: Diagnostics
) -> tuple[list[Sensor], list[Channel]]:
    """The standard sensors, and the other numeric columns."""
    finder = _Finder(rate_hz, device, options, diagnostics)
    for kind in SENSORS:
        for side in ("", "left_", "right_"):
            finder.choose([c for c in columns if (c.header.role, c.header.side) == (kind, side)])
    used = {channel.column.index for sensor in finder.sensors for channel in sensor.channels}
    others: dict[str, Channel] = {}
    for column in columns:
        if column.index not in used and (column.is_numeric or column.is_stated):
            name = column.header.name or f"column_{column.index + 1}"
            while name in others or sensor_of(name) or (column.header.role in SENSORS and "_raw" not in name):
                name += "_raw"
            others[name] = Channel(name, column, column.header.unit)
    return finder.sensors, list(others.values())


def _stacked(columns: Sequence[Column]) -> Floats:
    values = np.column_stack([column.values for column in columns])
    return np.asarray(values[np.isfinite(values).all(axis=1)])


class _Finder:
    def __init__(
        self, rate_hz: float, device: Device, options: ReadOptions, diagnostics: Diagnostics
    ) -> None:
        self.sensors: list[Sensor] = []
        self._rate_hz, self._device, self._stated_units, self._notes = (
            rate_hz,
            device,
            options.units,
            diagnostics,
        )

    def choose(self, columns: Sequence[Column]) -> None:
        """Takes the plainest set among columns of one kind, such as `acc_x` and `acc_x_filtered`."""
        stated = {column.header.axis for column in columns if column.is_stated}
        groups: dict[tuple[object, ...], dict[str, Column]] = {}
        for column in columns:
            header = column.header
            if (header.axis in stated and not column.is_stated) or not np.isfinite(column.values).any():
                continue
            spelling = header.name.replace(header.axis, "") * (len(columns) > 3 and not stated)
            group = groups.setdefault((header.qualifiers, spelling), {})
            if twin := group.get(header.axis):
                raise self._ambiguous(twin, column)
            group[header.axis] = column
        wanted = [group for (qualifiers, _), group in groups.items() if len(group) == 3 or not qualifiers]
        trials = [(self._sensor(group, Diagnostics(self._notes.place)), group) for group in wanted]
        ranked = sorted(((s, g) for s, g in trials if s), key=lambda trial: trial[0].priority, reverse=True)
        if len(ranked) > 1 and ranked[0][0].priority == ranked[1][0].priority:
            raise self._ambiguous(ranked[0][0].channels[0].column, ranked[1][0].channels[0].column)
        if wanted and (
            sensor := self._sensor(ranked[0][1] if ranked else wanted[0], self._notes, not ranked)
        ):
            self.sensors.append(sensor)

    def _ambiguous(self, first: Column, second: Column) -> InputError:
        name = _channel_name(first)
        return InputError(
            f"{self._notes.place}: {first.title} and {second.title} could both be {name}; "
            f"choose with --set reading.columns.{name}={first.index + 1} and so on"
        )

    def _sensor(
        self, group: dict[str, Column], diagnostics: Diagnostics, is_last_hope: bool = False
    ) -> Sensor | None:
        columns = [group[axis] for axis in sorted(group)]
        kind, side = columns[0].header.role, columns[0].header.side
        units = [self._given_unit(column) for column in columns]
        if not all(units):
            inferred = next(filter(None, units), None) or self._inferred_unit(columns, diagnostics)
            if not inferred:
                self._give_up(columns, diagnostics, is_last_hope)
                return None
            units = [unit or inferred for unit in units]
        channels = [
            Channel(_channel_name(column), column, unit, unit_size(kind, unit) or 1)
            for column, unit in zip(columns, units, strict=True)
        ]
        has_gravity = False
        if kind in VECTOR_UNITS and (absent := sorted(set(AXES) - set(group))):
            diagnostics.warn(f"has {columns[0].title}, but no column for {side}{kind}_{absent[0]}")
        if kind in ACCELERATIONS and len(channels) == len(AXES):
            size = unit_inference.gravity_size(_stacked(columns) * [c.scale for c in channels], self._rate_hz)
            has_gravity = unit_inference.is_one_g(size)
            if size and not has_gravity and kind == "acc" and (size > 2 or 0.09 < size < 0.115):
                diagnostics.warn(
                    f"read in {units[0]}, gravity comes to {size:.3g} g, so that unit is probably wrong; "
                    "reading.units.acc states another"
                )
        return Sensor(kind, side, channels, has_gravity)

    def _given_unit(self, column: Column) -> str:
        kind, name, written = column.header.role, _channel_name(column), column.header.unit
        keys = (name, name.removeprefix(column.header.side), "acc" if kind in ACCELERATIONS else kind)
        stated = next((tidy_unit(self._stated_units[key]) for key in keys if key in self._stated_units), "")
        written = written if unit_size(kind, written) else ""
        if stated and written and unit_size(kind, stated) != unit_size(kind, written):
            self._notes.warn(
                f"its headings give {kind} in {written}, but reading.units has {stated}, which was used"
            )
        return stated or written

    def _inferred_unit(self, columns: Sequence[Column], diagnostics: Diagnostics) -> str | None:
        header, values = columns[0].header, _stacked(columns)
        kind, usual = header.role, self._device.units.get(header.role)
        if not len(values):
            return None
        is_whole = not (values % 1).any() and np.abs(values).max() > 50
        if kind in ACCELERATIONS and len(columns) == len(AXES):
            size = unit_inference.gravity_size(values, self._rate_hz)
            if unit := unit_inference.acceleration_unit(size, is_whole):
                say = diagnostics.warn if is_whole else diagnostics.inform
                say(f"{kind} has no unit; gravity measures {size:.4g}, so it was read in {unit}")
                return unit
        if kind in ACCELERATIONS and (
            beside := self._found(header.side, "gravity") or self._found(header.side, "acc")
        ):
            return beside.channels[0].unit
        if usual:
            diagnostics.inform(f"{kind} has no unit; {self._device.name} writes it in {usual}")
            return usual if unit_size(kind, usual) else None
        if header.unit not in ("", "n/a") or (is_whole and kind not in SCALAR_UNITS):
            return None
        acc = self._found(header.side, "acc")
        unit = unit_inference.pressure_unit(values) if kind == "pressure" else None
        if kind == "gyro" and len(columns) == len(AXES):
            both = _stacked([*columns, *(channel.column for channel in acc.channels)]) if acc else values
            has_both = both.shape[1] == 2 * len(AXES) and len(both)
            unit = unit_inference.rotation_unit(
                both[:, :3] if has_both else values, both[:, 3:] if has_both else None, self._rate_hz
            )
        if unit:
            diagnostics.inform(f"{kind} has no unit; by its size it was read in {unit}")
            return unit
        return self._assumed_unit(columns, acc, diagnostics)

    def _assumed_unit(
        self, columns: Sequence[Column], acc: Sensor | None, diagnostics: Diagnostics
    ) -> str | None:
        kind = columns[0].header.role
        unit = (VECTOR_UNITS | SCALAR_UNITS).get(kind)
        if kind == "acc":
            is_standard = all(column.header.name == _channel_name(column) for column in columns)
            unit = unit if is_standard and np.median(np.abs(_stacked(columns))) < 2 else None
        if kind == "gyro" and acc and acc.channels[0].unit != "g":
            unit = "rad/s"
        if unit:
            diagnostics.warn(
                f"{kind} has no unit and was taken to be in {unit}; reading.units.{kind} states it"
            )
        return tidy_unit(unit) if unit else None

    def _give_up(self, columns: Sequence[Column], diagnostics: Diagnostics, is_last_hope: bool) -> None:
        header = columns[0].header
        if header.role not in ("acc", "linear") or self._found(header.side, "acc"):
            if not self._device.name:
                diagnostics.inform(
                    f"the unit of {columns[0].title} is not known, so it is not used as {header.role}"
                )
        elif is_last_hope and (absent := sorted(set(AXES) - {column.header.axis for column in columns})):
            raise InputError(
                f"{diagnostics.place}: has {columns[0].title}, but no column for acc_{absent[0]}"
            )
        elif is_last_hope:
            raise InputError(
                f"{diagnostics.place}: {columns[0].title} has no known unit, "
                "and no steady gravity shows one; "
                'state it, as in --set reading.units.acc=m/s2 or --set "reading.units.acc=1/256 g"'
            )

    def _found(self, side: str, kind: str) -> Sensor | None:
        return next((sensor for sensor in self.sensors if (sensor.side, sensor.kind) == (side, kind)), None)


def _channel_name(column: Column) -> str:
    header = column.header
    return header.side + header.role + (f"_{header.axis}" if header.axis else "")
