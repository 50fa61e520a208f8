"""The log: a line of JSON an event, added to whatever the file holds."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from codegen.errors import InputError

_LONGEST_TEXT = 400


def one_line(text: str) -> str:
    """A device's words can neither drive the terminal nor forge a line of their own."""
    return "".join(char if char.isprintable() else " " for char in text[:_LONGEST_TEXT])


class Log:
    """The file is opened for each write, so it can be rotated, and a full disk loses nothing for good."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.problem: str | None = None
        self._unwritten = bytearray()
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab"):
            pass
        if path.is_file() and path.stat().st_size:
            with path.open("rb") as file:
                if not b'{"time"'.startswith(file.read(7)):
                    raise InputError(f"{path}: is not a monitor's log; choose another name for --log")
                file.seek(-1, os.SEEK_END)
                self._unwritten += b"" if file.read() == b"\n" else b"\n"  # cut short by a crash

    def add(self, details: Mapping[str, object]) -> None:
        self._unwritten += json.dumps(details).encode() + b"\n"

    def flush(self) -> None:
        if not self._unwritten:
            return
        try:
            with self.path.open("ab", buffering=0) as file:
                while self._unwritten:
                    del self._unwritten[: file.write(self._unwritten)]
                with suppress(OSError):  # not every kind of file can
                    os.fsync(file.fileno())
            self.problem = None
        except OSError as error:
            self.problem = f"cannot write the log {self.path}: {error.strerror}"
