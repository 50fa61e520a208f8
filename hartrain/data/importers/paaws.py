"""PAAWS: a week on both wrists, as epochs. The layout is hartrain's own, not that of the published set."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from codegen.errors import InputError
from hartrain.data.epochs import BOTH_WRISTS
from hartrain.data.io.archive import Archive
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording

CREDIT = (
    "PAAWS, recorded by Potter, Tran, Mobley, Bertisch, John and Intille (2025), in epochs by Ha Le. "
    "No licence was found: do not pass it on. Which side is the left is uncertain."
)


def read(archive: Archive) -> Iterator[Recording]:
    columns = ("time (s)", *(f"{name} (g)" for name in BOTH_WRISTS))
    for match in archive.find(r"(p\d+)\.csv"):
        time, *wrists = archive.table(match.string, columns)[list(columns)].to_numpy().T
        if (np.diff(time) <= 0).any():
            raise InputError(f"{archive.place(match.string)}: its time does not rise from row to row")
        channels, labels = dict(zip(BOTH_WRISTS, wrists, strict=True)), Labels.constant("", len(time))
        yield Recording(time - time[0], channels, labels, match[1], f"{match[1]}.csv", midnight_s=-time[0])
