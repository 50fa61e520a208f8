"""UCI Daily and Sports Activities: both arms at 25 Hz, five minutes of each activity in 60 files."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from codegen.errors import InputError
from hartrain.data.channels import AXES, STANDARD_GRAVITY
from hartrain.data.io.archive import Archive
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording

CREDIT = (
    "Daily and Sports Activities (UCI), recorded and labelled by Barshan and Altun. "
    "Reported to be under CC BY 4.0."
)

RATE_HZ = 25
SEGMENT_SAMPLES = 125
COLUMNS = 45
FIRST_COLUMN = {"left_": 18, "right_": 9}  # each unit has three columns of acceleration, then of rotation
# The others are sports, and moving about in a lift.
LABELS = {
    1: "sit",
    2: "stand",
    3: "lie",
    4: "lie",
    5: "stairs_up",
    6: "stairs_down",
    7: "stand",
    9: "walk",
    10: "walk",
    11: "walk",
}


def read(archive: Archive) -> Iterator[Recording]:
    """Axes stay as published, with the left y axis mirrored. A missing file becomes a gap."""
    files: dict[tuple[int, int], dict[int, str]] = defaultdict(dict)
    for match in archive.find(r"a(\d+)/p(\d+)/s(\d+)\.txt"):
        activity, person, segment = map(int, match.groups())
        files[person, activity][segment] = match.string
    for (person, activity), segments in sorted(files.items()):
        tables, samples = [], []
        for segment, name in sorted(segments.items()):
            tables.append(archive.numbers(name, COLUMNS))
            if len(tables[-1]) != SEGMENT_SAMPLES:
                raise InputError(f"{archive.place(name)}: has {len(tables[-1])} rows, not {SEGMENT_SAMPLES}")
            samples.append((segment - 1) * SEGMENT_SAMPLES + np.arange(SEGMENT_SAMPLES))
        table, channels = np.concatenate(tables), {}
        for side, first in FIRST_COLUMN.items():
            for column, axis in enumerate(AXES, first):
                channels[f"{side}acc_{axis}"] = table[:, column] / STANDARD_GRAVITY
            for column, axis in enumerate(AXES, first + len(AXES)):
                channels[f"{side}gyro_{axis}"] = np.degrees(table[:, column])
        labels = Labels.constant(LABELS.get(activity, "other"), len(table))
        time = np.concatenate(samples) / RATE_HZ
        yield Recording(time, channels, labels, f"p{person}", f"p{person}/a{activity:02d}.csv")
