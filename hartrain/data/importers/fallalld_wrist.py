"""FallAllD's wrist sensor: 20 s clips of acted falls and of daily activities."""

from __future__ import annotations

from collections.abc import Iterator

from hartrain.data.importers import fallalld
from hartrain.data.io.archive import Archive
from hartrain.data.recording import Recording

CREDIT = fallalld.CREDIT


def read(archive: Archive) -> Iterator[Recording]:
    return fallalld.read(archive, fallalld.WRIST)
