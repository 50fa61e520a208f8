"""The files of a zip or a folder, read in place. Nothing is unpacked to disk, so no name can lead outside."""

from __future__ import annotations

import io
import os
import posixpath
import re
import zipfile
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from codegen.errors import InputError
from hartrain.data.io import limits
from hartrain.data.io.source import Source, check_unpacked_size, reading
from hartrain.data.recording import Floats

_HIDDEN = re.compile(r"(^|/)(\.[^./]|__MACOSX)")


def is_archive(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() == ".zip"


class Archive:
    """Use it in a `with` block. Names are relative, with forward slashes."""

    def __init__(self, path: Path | str, content: bytes | None = None) -> None:
        self.path = Path(path)
        self._zip: zipfile.ZipFile | None = None
        self._members: dict[str, zipfile.ZipInfo] = {}
        with reading(str(path)):
            if content is None and self.path.is_dir():
                names = self._walk()
            else:
                self._zip = zipfile.ZipFile(self.path if content is None else io.BytesIO(content))
                files = [member for member in self._zip.infolist() if not member.filename.endswith("/")]
                packed = self.path.stat().st_size if content is None else len(content)
                check_unpacked_size(str(path), sum(member.file_size for member in files), packed)
                self._members = {member.filename.replace("\\", "/"): member for member in files}
                names = list(self._members)
        if len(names) > limits.MAX_FILES:
            raise InputError(f"{path}: holds more files than the limit of {limits.MAX_FILES:,}")
        if outside := [name for name in names if name.startswith("/") or ".." in name.split("/")]:
            raise InputError(f"{path}: the name {outside[0]!r} leads outside the archive")
        self.names = sorted(name for name in names if not _HIDDEN.search(name))
        self.top_folder = self._wrapper() if self._zip else ""

    def _walk(self) -> list[str]:
        names, seen = list[str](), set[Path]()
        for folder, subfolders, files in os.walk(self.path, followlinks=True):
            real = Path(folder).resolve()
            is_new = real not in seen and len(names) <= limits.MAX_FILES  # links can make a loop
            seen.add(real)
            subfolders[:] = sorted(name for name in subfolders if is_new and not name.startswith("."))
            names += [Path(folder, file).relative_to(self.path).as_posix() for file in files if is_new]
        return names

    def _wrapper(self) -> str:
        """The folder that zipping a data folder puts around it, with its slash."""
        tops = {name.partition("/")[0] for name in self.names}
        is_wrapped = any(name.count("/") > 1 or name.endswith("/recordings.csv") for name in self.names)
        return f"{tops.pop()}/" if len(tops) == 1 and is_wrapped else ""

    def __enter__(self) -> Archive:
        return self

    def __exit__(self, *details: object) -> None:
        if self._zip:
            self._zip.close()

    def find(self, pattern: str) -> list[re.Match[str]]:
        """The files whose path ends in this expression, in any case. `match.string` is the full name."""
        ending = re.compile(f"(?:^|/)(?:{pattern})$", re.IGNORECASE)
        return [match for name in self.names if (match := ending.search(name))]

    def place(self, name: str) -> str:
        """A file's name for messages."""
        return str(self.path / name)

    def source(self, name: str) -> Source:
        if not self._zip:
            return Source.of_file(self.path / name)
        return Source.of_stored(self.place(name), posixpath.basename(name), partial(self._open, name))

    def _open(self, name: str) -> IO[bytes]:
        if not self._zip or name not in self._members:
            raise InputError(f"{self.place(name)}: no such file")
        return self._zip.open(self._members[name])

    def has_on_disk(self, name: str) -> bool:
        return not self._zip and os.path.exists(self.path / name)  # noqa: PTH110, which raises for long names

    def holds_archive(self, name: str) -> bool:
        return name.lower().endswith(".zip") or (not self._zip and (self.path / name).is_dir())

    def inner(self, name: str) -> Archive:
        return Archive(self.path / name, self.read(name) if self._zip else None)

    def read(self, name: str) -> bytes:
        return self.source(name).whole()

    def numbers(self, name: str, columns: int) -> Floats:
        """Rows x columns of a file that holds only numbers, separated by commas or spaces."""
        content = self.read(name)
        try:
            separator = "," if b"," in content[:1000] else r"\s+"
            values: Floats = pd.read_csv(io.BytesIO(content), sep=separator, header=None).to_numpy(float)
        except ValueError as error:
            raise InputError(f"{self.place(name)}: {error}") from None
        if values.shape[1] != columns or not np.isfinite(values).all():
            raise InputError(f"{self.place(name)}: expected {columns} numbers on each line")
        return values

    def table(self, name: str, numbers: tuple[str, ...] = (), texts: tuple[str, ...] = ()) -> pd.DataFrame:
        """These columns of a CSV file with a header."""
        types = dict.fromkeys(numbers, "float64") | dict.fromkeys(texts, "str")
        content = self.read(name)
        try:
            table = pd.read_csv(io.BytesIO(content), usecols=list(types), dtype=types, keep_default_na=False)
        except ValueError as error:
            raise InputError(f"{self.place(name)}: {error}") from None
        if table.empty or not np.isfinite(table[list(numbers)].to_numpy(float)).all():
            raise InputError(f"{self.place(name)}: expected rows with finite numbers in {', '.join(numbers)}")
        return table
