"""UCI HAPT: a phone on the waist at 50 Hz, with six activities and the transitions between postures."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from codegen.errors import InputError
from hartrain.data.channels import AXES
from hartrain.data.io.archive import Archive
from hartrain.data.labels import Labels, blend
from hartrain.data.recording import Floats, Recording

CREDIT = (
    "Smartphone-Based Recognition of Human Activities and Postural Transitions (UCI HAPT), recorded and "
    "labelled by Reyes-Ortiz, Oneto, Samà, Parra and Anguita. No commercial use."
)

RATE_HZ = 50
# Each activity as the state in which it starts and the one in which it ends.
ACTIVITIES = {
    1: ("walk", "walk"),
    2: ("stairs_up", "stairs_up"),
    3: ("stairs_down", "stairs_down"),
    4: ("sit", "sit"),
    5: ("stand", "stand"),
    6: ("lie", "lie"),
    7: ("stand", "sit"),
    8: ("sit", "stand"),
    9: ("sit", "lie"),
    10: ("lie", "sit"),
    11: ("stand", "lie"),
    12: ("lie", "stand"),
}


def read(archive: Archive) -> Iterator[Recording]:
    for match in archive.find(r"acc_(exp(\d+)_(user\d+)\.txt)"):
        folder = match.string[: match.start(1) - len("acc_")]
        acceleration = archive.numbers(match.string, 3)
        samples = len(acceleration)
        channels = {f"acc_{axis}": values for axis, values in zip(AXES, acceleration.T, strict=True)}
        if (gyro_file := f"{folder}gyro_{match[1]}") in archive.names:
            gyro = np.degrees(archive.numbers(gyro_file, 3))
            if len(gyro) != samples:
                raise InputError(f"{archive.place(gyro_file)}: has {len(gyro)} rows, and not {samples}")
            channels |= {f"gyro_{axis}": values for axis, values in zip(AXES, gyro.T, strict=True)}
        spans = archive.numbers(f"{folder}labels.txt", 5)
        labels = _labels(spans[spans[:, 0] == int(match[2])], samples, archive.place(f"{folder}labels.txt"))
        yield Recording(
            np.arange(samples) / RATE_HZ, channels, labels, match[3], f"{match[3]}/exp{match[2]}.csv"
        )


def _labels(spans: Floats, samples: int, place: str) -> Labels:
    texts = [""] * samples
    for experiment, _, activity, first, last in spans.astype(int):
        if activity not in ACTIVITIES or not 1 <= first <= last <= samples:
            raise InputError(
                f"{place}: activity {activity} on samples {first} to {last} does not fit experiment "
                f"{experiment}, which has {samples} samples"
            )
        length = int(last - first + 1)
        texts[first - 1 : last] = [blend(*ACTIVITIES[activity], (i + 0.5) / length) for i in range(length)]
    return Labels.from_texts(texts)
