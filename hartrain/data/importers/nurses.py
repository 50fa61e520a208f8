"""Nurses at work in a hospital: one wrist at 32 Hz, clipped at 2 g, without labels."""

from __future__ import annotations

from collections.abc import Iterator

from hartrain.data.importers._empatica import read_sessions
from hartrain.data.io.archive import Archive
from hartrain.data.recording import Recording

CREDIT = "Nurses at work, recorded by Hosseini et al. (2022). Reported to be CC0."


def read(archive: Archive) -> Iterator[Recording]:
    return read_sessions(archive, "America/Chicago")
