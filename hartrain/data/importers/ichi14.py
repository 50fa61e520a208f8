"""ICHI14: nights in a sleep laboratory, on one wrist at 100 Hz, in steps of 31 mg."""

from __future__ import annotations

import io
from collections.abc import Iterator

import numpy as np

from codegen.errors import InputError
from hartrain.data.channels import AXES
from hartrain.data.io.archive import Archive
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording

CREDIT = (
    "ICHI14, recorded by Borazio, Berlin, Kücükyildiz, Scholl and Van Laerhoven (2014). Open for research; "
    "cite them. Its sleep stages are left out, so that the nights count as ordinary life."
)

RATE_HZ = 100
ZERO, COUNTS_A_G = 128, 32
_DAY_S = 86_400


def read(archive: Archive) -> Iterator[Recording]:
    # A letter after the number marks another night of the same person.
    for match in archive.find(r"((p\d+)[a-z]?)\.npy"):
        try:
            rows = np.load(io.BytesIO(archive.read(match.string)), allow_pickle=False)
            repeats, start_days = rows["d"].astype(np.uint8), float(rows["t"][0])
            axes = {axis: (rows[axis].astype(float) - ZERO) / COUNTS_A_G for axis in AXES}
        except (ValueError, IndexError, KeyError, EOFError, MemoryError):
            place = archive.place(match.string)
            raise InputError(f"{place}: expected NumPy records with the fields t, d, x, y and z") from None
        samples = int(repeats.sum())
        yield Recording(
            np.arange(samples) / RATE_HZ,
            {f"acc_{axis}": np.repeat(values, repeats) for axis, values in axes.items()},
            Labels.constant("", samples),
            match[2].lower(),
            f"{match[1]}.csv.gz",
            midnight_s=-round(start_days % 1 * _DAY_S),
        )
