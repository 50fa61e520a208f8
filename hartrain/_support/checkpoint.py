"""The finished steps of a long job, kept on disk until it ends, so that an interrupted job resumes."""

from __future__ import annotations

import hashlib
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

from codegen.targets.tools import cache_folder
from hartrain._support.progress import log


class Checkpoint:
    """A file a step. Where it cannot be written, the job still runs, but cannot resume."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def find(self, step: str) -> Path | None:
        path = self._folder / _digest(step)
        return path if os.access(path, os.R_OK) else None

    def keep(self, step: str, text: str) -> None:
        with suppress(OSError):
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            partial = self._folder / f"{uuid.uuid4().hex}.partial"
            partial.write_bytes(text.encode())
            partial.replace(self._folder / _digest(step))


@contextmanager
def checkpoint(what: str, identity: str) -> Iterator[Checkpoint]:
    """`identity` holds all that the results depend on. The journal is deleted when the block succeeds."""
    folder = cache_folder() / "unfinished" / _digest(f"{version('hartrain')} {what} {identity}")
    if os.access(folder, os.R_OK):
        log.info("Resuming the %s that was interrupted", what)
    yield Checkpoint(folder)
    shutil.rmtree(folder, ignore_errors=True)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]
