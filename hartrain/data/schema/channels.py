"""Chooses the columns that become channels, and finds the size of their units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from codegen.errors import InputError
from hartrain.data.channels import AXES, SCALAR_UNITS, VECTOR_UNITS, sensor_of
from hartrain.data.diagnostics import Diagnostics
from hartrain.data.options import ReadOptions
from hartrain.data.schema import unit_inference
from hartrain.data.schema.columns import Column
from hartrain.data.schema.devices import Device
from hartrain.data.schema.headers import ACCELERATIONS
from hartrain.data.schema.sensor_units import Evidence, UnitPoll, given_unit, inferred_unit, stacked
from hartrain.data.schema.units import unit_size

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
    rate_hz: float
    has_gravity: bool = False

    @property
    def is_stated(self) -> bool:
        return any(channel.column.is_stated for channel in self.channels)

    @property
    def priority(self) -> tuple[bool, int, bool, int]:
        qualifiers = self.channels[0].column.header.qualifiers
        return self.is_stated, len(self.channels), self.has_gravity, -len(qualifiers)


@dataclass(frozen=True)
class Neighbours:
    """What other files tell about one."""

    poll: UnitPoll = field(default_factory=UnitPoll)  # of its folder
    sensors: Sequence[Sensor] = ()  # of its recording


def find_channels(
    columns: Sequence[Column],
    rate_hz: float,
    device: Device,
    options: ReadOptions,
    neighbours: Neighbours,
    diagnostics: Diagnostics,
) -> tuple[list[Sensor], list[Channel]]:
    """The standard sensors, and the other numeric columns."""
    finder = _Finder(rate_hz, device, options, neighbours, diagnostics)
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


@dataclass
class _Finder:
    _rate_hz: float
    _device: Device
    _options: ReadOptions
    _neighbours: Neighbours
    _notes: Diagnostics
    sensors: list[Sensor] = field(default_factory=list)

    def choose(self, columns: Sequence[Column]) -> None:
        """Takes the plainest set among columns of one kind, such as `acc_x` and `acc_x_filtered`."""
        stated = {column.header.axis for column in columns if column.is_stated}
        groups: dict[tuple[object, ...], dict[str, Column]] = {}
        for column in columns:
            header = column.header
            if header.axis and not header.qualifiers:
                column.refuse_garbled(self._notes.place)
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
        name = first.channel
        return InputError(
            f"{self._notes.place}: {first.title} and {second.title} could both be {name}; "
            f"choose with --set reading.columns.{name}={first.index + 1} and so on"
        )

    def _sensor(
        self, group: dict[str, Column], diagnostics: Diagnostics, is_last_hope: bool = False
    ) -> Sensor | None:
        columns = [group[axis] for axis in sorted(group)]
        kind, side = columns[0].header.role, columns[0].header.side
        gravity, acc = self._found(side, "gravity"), self._found(side, "acc")
        units = [given_unit(column, self._options.units, self._notes) for column in columns]
        if not all(units):
            beside = gravity or acc or self._found(side, "linear")
            size = self._gravity_size(columns, [1] * len(columns), gravity)
            # Movement alone can measure about 1, so a heading that denies gravity is believed.
            is_denied = kind == "linear" and (size < 5 or self._device.units.get(kind))
            evidence = Evidence(
                columns,
                self._rate_hz,
                0 if is_denied else size,
                beside.channels[0].unit if beside else "",
                [channel.column for channel in acc.channels] if acc in self.sensors and acc else (),
            )
            inferred = next(filter(None, units), None) or inferred_unit(
                evidence, self._device, self._neighbours.poll, diagnostics
            )
            if not inferred:
                self._give_up(columns, diagnostics, is_last_hope)
                return None
            units = [unit or inferred for unit in units]
        channels = [
            Channel(column.channel, column, unit, unit_size(kind, unit) or 1)
            for column, unit in zip(columns, units, strict=True)
        ]
        if kind in VECTOR_UNITS and (absent := sorted(set(AXES) - set(group))):
            diagnostics.warn(f"has {columns[0].title}, but no column for {side}{kind}_{absent[0]}")
        size = self._gravity_size(columns, [channel.scale for channel in channels], gravity)
        has_gravity = 0.9 < size < 1.1 if kind == "linear" else unit_inference.is_one_g(size)
        if has_gravity and kind == "linear":
            diagnostics.warn(f"{columns[0].title} should be without gravity, but has a steady 1 g")
        if kind == "acc" and (size > 2 or 0.09 < size < 0.115):
            diagnostics.warn(
                f"read in {units[0]}, gravity comes to {size:.3g} g, so that unit is probably wrong; "
                "reading.units.acc states another"
            )
        return Sensor(kind, side, channels, self._rate_hz, has_gravity)

    def _gravity_size(
        self, columns: Sequence[Column], scales: Sequence[float], gravity: Sensor | None
    ) -> float:
        kind, side = columns[0].header.role, columns[0].header.side
        if kind not in ACCELERATIONS or len(columns) != len(AXES):
            return 0.0
        if kind == "linear" and (gravity or self._found(side, "acc")):
            return 0.0
        if kind == "gravity" or not gravity or not gravity.has_gravity:
            return unit_inference.gravity_size(stacked(columns) * scales, self._rate_hz)
        values = np.column_stack([column.values for column in columns]) * scales
        beside = np.column_stack([channel.column.values for channel in gravity.channels])
        return unit_inference.size_along(values, self._rate_hz, beside, gravity.rate_hz)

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
        sensors = (*self.sensors, *self._neighbours.sensors)
        return next((sensor for sensor in sensors if (sensor.side, sensor.kind) == (side, kind)), None)
