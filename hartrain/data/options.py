"""What a user can state about their files, where reading would otherwise have to infer it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pydantic import Field, field_validator, model_validator

from hartrain._support.settings import Settings, merged, renamed
from hartrain.data.channels import SCALAR_UNITS, VECTOR_UNITS, sensor_of
from hartrain.data.schema.units import tidy_unit, unit_size


class ReadOptions(Settings):
    """The `[reading]` table of a recipe."""

    columns: dict[str, str | int] = Field(
        default={},
        description='Channels, `time` and `label` by heading or from 1: { acc_x = "ch1", time = 4 }',
    )
    units: dict[str, str] = Field(
        default={},
        description='Units by sensor or channel: { acc = "0.0039 g", gyro = "rad/s", time = "ms" }',
    )
    rate_hz: float | None = Field(
        default=None,
        ge=0.01,
        le=100_000,
        description="The files' sample rate. It overrides their time column",
    )
    time_format: str | None = Field(
        default=None, description='How date-times are spelled, such as "%d/%m/%Y %H:%M:%S.%f"'
    )
    encoding: str | None = Field(default=None, description='The code page of files not in Unicode: "cp1250"')
    rows: dict[str, str] = Field(
        default={},
        description="Read only the rows with these cells, by heading or from 1: { sensor_id = 2 }",
    )

    @model_validator(mode="before")
    @classmethod
    def _rate_as_in_a_manifest(cls, table: Any) -> Any:
        return renamed(table, {"rate": "rate_hz"})

    @field_validator("rows", mode="before")
    @classmethod
    def _cells_as_text(cls, rows: Any) -> Any:
        return {key: str(cell) for key, cell in rows.items()} if isinstance(rows, dict) else rows

    @field_validator("units")
    @classmethod
    def _known_units(cls, units: dict[str, str]) -> dict[str, str]:
        sensors = (*VECTOR_UNITS, *SCALAR_UNITS, "time")
        for key, unit in units.items():
            sensor = key if key in sensors else sensor_of(key)
            if not sensor:
                raise ValueError(f"{key} is not a standard channel, nor one of {', '.join(sensors)}")
            if not unit_size(sensor, tidy_unit(unit)):
                raise ValueError(f"{unit!r} is not a unit of {sensor}")
        return units

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            b"0".decode(encoding or "ascii", errors="replace")
        except (LookupError, ValueError):
            raise ValueError(f"{encoding!r} is not a known code page") from None
        return encoding


def with_reading_prefix(changes: Mapping[str, Any]) -> dict[str, Any]:
    """`--set` changes, with the keys of `[reading]` moved into that table: `reading.` may be left out."""
    bare = {key: value for key, value in changes.items() if key in (*ReadOptions.model_fields, "rate")}
    others = {key: value for key, value in changes.items() if key not in bare}
    return merged({"reading": bare} if bare else {}, others)
