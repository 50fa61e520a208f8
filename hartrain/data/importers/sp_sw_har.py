"""The smartwatch half of a set of Timed Up and Go tests: stand up, walk, turn, walk back, sit down."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from codegen.errors import InputError
from hartrain.data.channels import AXES, STANDARD_GRAVITY
from hartrain.data.clock import repair_times
from hartrain.data.io.archive import Archive
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording

CREDIT = (
    "Smartphone and smartwatch inertial measurements from heterogeneous subjects for human activity "
    "recognition, recorded and labelled by Matey-Sanz, Casteleyn and Granell (2023). CC BY 4.0."
)

# Nobody stands still in this test, so `stand` is the way up from the chair and back down.
LABELS = {
    "SEATED": "sit",
    "STANDING_UP": "stand",
    "SITTING_DOWN": "stand",
    "WALKING": "walk",
    "TURNING": "walk",
    "": "",
}
NUMBERS = ("timestamp", *(f"{axis}_{sensor}" for sensor in ("acc", "gyro") for axis in AXES))


def read(archive: Archive) -> Iterator[Recording]:
    for match in archive.find(r"((s\d+)_\d+)_sw\.csv"):
        table = archive.table(match.string, NUMBERS, ("label",))
        channels = {f"acc_{axis}": table[f"{axis}_acc"].to_numpy() / STANDARD_GRAVITY for axis in AXES}
        channels |= {f"gyro_{axis}": np.degrees(table[f"{axis}_gyro"].to_numpy()) for axis in AXES}
        if unknown := set(table["label"]) - set(LABELS):
            raise InputError(f"{archive.place(match.string)}: {min(unknown)!r} is not a label of this set")
        labels = Labels.from_texts(LABELS[text] for text in table["label"])
        timestamps = table["timestamp"].to_numpy()
        name = f"{match[2]}/{match[1]}.csv"
        yield repair_times(Recording((timestamps - timestamps[0]) / 1000, channels, labels, match[2], name))
