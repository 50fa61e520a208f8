"""Reading small text files, and writing output whole or not at all."""

from __future__ import annotations

import codecs
import hashlib
import json
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import TracebackType
from typing import Any

from codegen.errors import InputError

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

# Digests of the files that we wrote in a folder: it tells our own output from a user's edits.
LEDGER = ".hartrain-written.json"
MAX_DOCUMENT_BYTES = 64 << 20
# tomllib needs up to 500 times a file's size, and the square of a dotted key's length.
MAX_TOML_BYTES = 1 << 20
MAX_KEY_PARTS = 16
_TOML_TEXT = re.compile(
    r'''"""(?:[^\\]|\\.)*?(?:"{3,5}|\\?\Z)|"(?:[^"\\\n]|\\.)*"?|''' r"'''.*?(?:'{3,5}|\Z)|'[^'\n]*'?|#[^\n]*",
    re.DOTALL,
)


def read_text(path: Path) -> str:
    """A recipe, board or model file as text: UTF-8, or UTF-16 with a byte-order mark."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_DOCUMENT_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(raw) > MAX_DOCUMENT_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_DOCUMENT_BYTES >> 20} MB")
    is_wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not UTF-8 text; save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str, source: str) -> dict[str, Any]:
    if len(text) > MAX_TOML_BYTES:
        raise InputError(f"{source}: larger than the limit of {MAX_TOML_BYTES >> 20} MB for TOML")
    bare = _TOML_TEXT.sub(lambda match: "\n" * match[0].count("\n"), text)
    for number, line in enumerate(bare.split("\n"), 1):
        if any(key.count(".") >= MAX_KEY_PARTS for key in re.split(r"[=,]", line)):
            raise InputError(
                f"{source}: line {number}: a key has more parts than the limit of {MAX_KEY_PARTS}"
            )
    try:
        table: dict[str, Any] = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: not valid TOML: {error}") from None
    return table


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path), str(path))


class OutputFolder:
    """Stages files, and moves them into `folder` only when the `with` block ends without an error.

    A file that we did not write, or that was edited since, is replaced only with `force`.
    """

    def __init__(self, folder: Path, force: bool = False) -> None:
        self.folder = Path(folder)
        self.force = force

    def __enter__(self) -> OutputFolder:
        # Staging on the destination's file system makes each final move atomic.
        absolute = self.folder.resolve()
        nearest = next(folder for folder in (absolute, *absolute.parents) if folder.exists())
        try:
            self._staging = Path(tempfile.mkdtemp(prefix=".hartrain-", dir=nearest))
        except OSError as error:
            raise InputError(f"{self.folder}: cannot write here: {error.strerror}") from None
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            if kind is None:
                self._commit()
        finally:
            shutil.rmtree(self._staging, ignore_errors=True)

    def path(self, name: str) -> Path:
        """Where to write the file that will become `folder/name`."""
        staged = (self._staging / name).resolve()
        if self._staging not in staged.parents:
            raise InputError(f"{name}: would be written outside {self.folder}")
        staged.parent.mkdir(parents=True, exist_ok=True)
        return staged

    def write(self, name: str, content: str | bytes) -> None:
        self.path(name).write_bytes(content.encode() if isinstance(content, str) else content)

    def check(self, *names: str) -> None:
        """Refuse now, before any long work, if one of these files could not be replaced."""
        ledger = self._ledger()
        for name in names:
            self._check(name, {ledger.get(name)})

    def _check(self, name: str, replaceable: set[str | None]) -> None:
        target = self.folder / name
        if target.is_dir():
            raise InputError(f"{target}: is a folder")
        for parent in target.parents:
            if parent.exists() and not parent.is_dir():
                raise InputError(f"{parent}: is not a folder")
        if self.force or not target.exists() or target.stat().st_size == 0:
            return
        if _digest(target) not in replaceable:
            raise InputError(f"{target}: was edited, or not written by hartrain; --force overwrites it")

    def _commit(self) -> None:
        staged = {
            path.relative_to(self._staging).as_posix(): _digest(path)
            for path in sorted(self._staging.rglob("*"))
            if path.is_file()
        }
        ledger = self._ledger()
        for name, digest in staged.items():
            self._check(name, {ledger.get(name), digest})
        self.write(LEDGER, json.dumps(ledger | staged, indent=1, sort_keys=True) + "\n")
        for name in (*staged, LEDGER):
            target = self.folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(self._staging / name, target)

    def _ledger(self) -> dict[str, str]:
        try:
            ledger = json.loads((self.folder / LEDGER).read_bytes())
            return {name: digest for name, digest in ledger.items() if isinstance(digest, str)}
        except (OSError, ValueError, AttributeError):
            return {}


@contextmanager
def output_file(path: Path, force: bool = False) -> Iterator[Path]:
    """Yields a staging path that becomes `path` when the block ends without an error."""
    path = Path(path)
    if path.exists() and not (path.is_file() or path.is_dir()):
        yield path  # a pipe or a device is written to, never replaced
        return
    if path.is_dir():
        raise InputError(f"{path}: is a folder, and a file name is needed")
    with OutputFolder(path.parent, force) as folder:
        folder.check(path.name)
        yield folder.path(path.name)


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()
