"""The Empatica E4's `ACC.csv`: a row of start times, a row of rates, then counts of 1/64 g."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from codegen.errors import InputError
from hartrain.data.channels import AXES
from hartrain.data.io.archive import Archive
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording

COUNTS_A_G = 64


def read_sessions(archive: Archive, time_zone: str) -> Iterator[Recording]:
    """From `SUBJECT/SESSION/ACC.csv`. The start is Unix time, so the study's zone gives the time of day."""
    for match in archive.find(r"([^/]+)/([^/]+)/ACC\.csv"):
        rows = archive.numbers(match.string, len(AXES))
        if len(rows) < 4 or not 1e9 < rows[0, 0] < 4e9 or not 1 <= rows[1, 0] <= 1000:
            raise InputError(f"{archive.place(match.string)}: expected start times, rates and then samples")
        start = pd.Timestamp(rows[0, 0], unit="s", tz=time_zone).tz_localize(None)
        samples = rows[2:] / COUNTS_A_G
        yield Recording(
            np.arange(len(samples)) / rows[1, 0],
            {f"acc_{axis}": values for axis, values in zip(AXES, samples.T, strict=True)},
            Labels.constant("", len(samples)),
            match[1],
            f"{match[1]}/{match[2]}.csv.gz",
            midnight_s=(start.normalize() - start).total_seconds(),
        )
