"""WEDA-FALL: a watch at 50 Hz, with acted falls, and daily activities by young and elderly people."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from codegen.errors import InputError
from hartrain.data.channels import AXES, STANDARD_GRAVITY
from hartrain.data.clock import repair_times
from hartrain.data.io.archive import Archive
from hartrain.data.labels import Labels
from hartrain.data.recording import Floats, Recording

CREDIT = (
    "Wrist Elderly Daily Activity and Fall Dataset (WEDA-FALL), recorded and labelled by Marques and "
    "Moreno (2023). It states no licence."
)

WALKING = "D01"


def read(archive: Archive) -> Iterator[Recording]:
    # The set's other rates are copies of this one.
    clips = archive.find(r"50Hz/([DF]\d+)/((U\d+)_R\d+)_accel\.csv")
    falls = _fall_times(archive) if any(clip[1].upper().startswith("F") for clip in clips) else {}
    for clip in clips:
        activity, trial, subject = (part.upper() for part in clip.groups())
        time, acceleration = _sensor(archive, clip.string, "accel")
        channels = {f"acc_{axis}": acceleration[axis] / STANDARD_GRAVITY for axis in AXES}
        if (gyro_file := f"{clip.string[: -len('accel.csv')]}gyro.csv") in archive.names:
            gyro_time, gyro = _sensor(archive, gyro_file, "gyro")
            channels |= {f"gyro_{axis}": np.degrees(np.interp(time, gyro_time, gyro[axis])) for axis in AXES}
        labels = Labels.constant("walk" if activity == WALKING else "other", len(time))
        if activity.startswith("F"):
            if f"{activity}/{trial}" not in falls:
                raise InputError(f"{archive.place(clip.string)}: fall_timestamps.csv has no line for it")
            start, end = falls[f"{activity}/{trial}"]
            labels = Labels.from_texts(np.where((start <= time) & (time <= end), "fall", "other"))
        yield Recording(
            time, channels, labels, subject, f"{subject}/{activity}_{trial.partition('_')[2]}.csv"
        )


def _sensor(archive: Archive, name: str, sensor: str) -> tuple[Floats, dict[str, Floats]]:
    columns = {part: f"{sensor}_{part}_list" for part in ("time", *AXES)}
    table = archive.table(name, tuple(columns.values()))
    if len(table) < 2 or not np.isfinite(table.to_numpy()).all():
        raise InputError(f"{archive.place(name)}: expected two or more lines of four numbers")
    values = {part: table[column].to_numpy() for part, column in columns.items()}
    time = values.pop("time")
    repaired = repair_times(Recording(time - time[0], values, Labels.constant("", len(time))))
    return repaired.time, dict(repaired.channels)


def _fall_times(archive: Archive) -> dict[str, tuple[float, float]]:
    found = archive.find(r"fall_timestamps\.csv")
    if not found:
        raise InputError(f"{archive.path}: fall_timestamps.csv is missing; give the folder that holds it")
    table = archive.table(found[0].string, ("start_time", "end_time"), ("filename",))
    return {row.filename.upper(): (row.start_time, row.end_time) for row in table.itertuples()}
