"""Students sitting exams: one wrist at 32 Hz, clipped at 2 g, without labels."""

from __future__ import annotations

from collections.abc import Iterator

from hartrain.data.importers._empatica import read_sessions
from hartrain.data.io.archive import Archive
from hartrain.data.recording import Recording

CREDIT = "Students in exams, recorded by Amin, Wickramasuriya and Faghih (2022). Reported to be ODC-By."


def read(archive: Archive) -> Iterator[Recording]:
    return read_sessions(archive, "America/Chicago")
