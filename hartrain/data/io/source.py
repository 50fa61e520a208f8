"""A file on disk or in an archive, and its content as blocks of UTF-8 lines."""

from __future__ import annotations

import codecs
import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import IO

import numpy as np

from codegen.errors import InputError
from hartrain.data.diagnostics import Diagnostics
from hartrain.data.io import limits

BLOCK_BYTES = 1 << 21

# What the standard library raises for a damaged, encrypted or exotic archive.
UNPACKING_ERRORS = (
    OSError,
    EOFError,
    OverflowError,
    RuntimeError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
)

_GZIP = b"\x1f\x8b"
LOGGER_SUFFIXES = (".cwa", ".bin", ".gt3x")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONVERSIONS = {
    ".agd": "holds ActiGraph's activity counts, not raw acceleration: give the .gt3x file instead",
    ".mtb": "is Xsens's binary format: in MT Manager, export it as ASCII",
    ".cbor": "is CBOR: export it from Edge Impulse as JSON or CSV",
    ".xls": "is the old Excel format: save it as .xlsx or CSV",
    ".ods": "is an OpenDocument sheet: save it as .xlsx or CSV",
}


@dataclass(frozen=True)
class Source:
    place: str  # names it in messages
    name: str  # the last part of its path, which may tell the sensor or the side
    open: Callable[[], Iterator[bytes]]
    stored: Callable[[], IO[bytes]]  # the file that `open` reads

    @classmethod
    def of_file(cls, path: Path) -> Source:
        return cls.of_stored(str(path), path.name, partial(_open_file, path))

    @classmethod
    def of_stored(cls, place: str, name: str, stored: Callable[[], IO[bytes]]) -> Source:
        return cls(place, name, partial(unpacked, place, stored), stored)

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """For formats that are zips themselves."""
        with self.stored() as file:
            if file.read(2) != _GZIP:
                yield file
                return
        with tempfile.TemporaryFile() as plain:
            plain.writelines(self.open())
            yield plain

    @property
    def suffix(self) -> str:
        return suffix_of(self.name)

    def whole(self) -> bytes:
        content = bytearray()
        for block in self.open():
            content += block
            if len(content) > limits.MAX_WHOLE_BYTES:
                raise InputError(f"{self.place}: larger than the limit of 1 GB for this kind of file")
        return bytes(content)


def suffix_of(name: str) -> str:
    return PurePosixPath(name.lower().removesuffix(".gz")).suffix


def is_binary_format(suffix: str) -> bool:
    return suffix in _CONVERSIONS


@contextmanager
def reading(place: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except UNPACKING_ERRORS as error:
        cause = (
            getattr(error, "strerror", None) or f"damaged, or packed in a way that cannot be read: {error}"
        )
        raise InputError(f"{place}: {cause}") from None


def _open_file(path: Path) -> IO[bytes]:
    if path.stat().st_size > limits.MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {limits.MAX_FILE_BYTES >> 30} GB")
    return path.open("rb")


def unpacked(place: str, opener: Callable[[], IO[bytes]]) -> Iterator[bytes]:
    """The content in blocks, through gzip if it is gzipped, whatever its name."""
    with reading(place), opener() as file:
        is_packed = file.peek(2)[:2] == _GZIP  # type: ignore[attr-defined]
        content = gzip.GzipFile(fileobj=file) if is_packed else file
        total = 0
        while block := content.read(BLOCK_BYTES):
            total += len(block)
            check_unpacked_size(place, total, file.tell() if is_packed else total)
            yield block


def check_unpacked_size(place: str, unpacked_bytes: int, packed_bytes: int) -> None:
    if unpacked_bytes > limits.unpacked_limit(packed_bytes):
        raise InputError(
            f"{place}: unpacks to more than the limit of {limits.MAX_FILE_BYTES >> 30} GB, "
            f"or of {limits.MAX_PACKING_RATIO} times its size"
        )


def line_blocks(source: Source, encoding: str | None, diagnostics: Diagnostics) -> Iterator[bytes]:
    """UTF-8 in whole lines that end in a line feed. Only the last block can end without one."""
    blocks = source.open()
    first = next(blocks, b"")
    wide = _wide_encoding(first)
    if source.suffix in _CONVERSIONS:
        raise InputError(f"{source.place}: {_CONVERSIONS[source.suffix]}")
    if not wide and _looks_binary(first):
        raise InputError(f"{source.place}: is not a text file")
    content: Iterator[bytes] = chain([first], blocks)
    if wide:
        content = (text.encode() for text in codecs.iterdecode(content, wide, errors="replace"))
    rest, line = b"", 1
    for block in content:
        block = rest + block
        # A carriage return at the very end may be half of a line end.
        end = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -2)) + 1
        lines, rest = _tidied(block[:end], encoding, diagnostics), _without_padding(block[end:])
        _check_lengths(source.place, lines + rest, line)
        line += lines.count(b"\n")
        if lines:
            yield lines
    if rest.strip():
        yield _tidied(rest, encoding, diagnostics)


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = (start[first:400:2].count(0) / max(1, len(start[first:400:2])) for first in (0, 1))
    return "utf-16-le" if odd - even > 0.6 else "utf-16-be" if even - odd > 0.6 else None


def _looks_binary(start: bytes) -> bool:
    sample = start[:4096]
    if sample.count(0) == 4096:
        return True
    return len(re.findall(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]", sample)) > 2 + len(sample) // 50


def _without_padding(text: bytes) -> bytes:
    """Loggers pad files with zero bytes, and DOS ended them with Ctrl-Z."""
    return re.sub(rb"[\x00\x1a]+", b" ", text) if b"\x00" in text or b"\x1a" in text else text


def _tidied(lines: bytes, encoding: str | None, diagnostics: Diagnostics) -> bytes:
    if b"\r" in lines:
        lines = lines.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    lines = _without_padding(lines)
    if lines.isascii():
        return lines
    lines = lines.replace(codecs.BOM_UTF8, b"")
    if _is_utf8(lines):
        return lines
    if not encoding:
        diagnostics.warn(
            "is not UTF-8, so it was read as Windows-1252; reading.encoding states another code page"
        )
    return b"\n".join(
        line if not encoding and _is_utf8(line) else _recoded(line, encoding or "cp1252")
        for line in lines.split(b"\n")
    )


def _is_utf8(text: bytes) -> bool:
    try:
        text.decode()
    except UnicodeDecodeError:
        return False
    return True


def _recoded(line: bytes, encoding: str) -> bytes:
    return line.decode(encoding, errors="replace").encode(errors="replace")


def _check_lengths(place: str, text: bytes, first_line: int) -> None:
    ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))
    too_long = np.diff(ends, prepend=-1, append=len(text)) > limits.MAX_LINE_BYTES
    if too_long.any():
        raise InputError(
            f"{place}: line {first_line + too_long.argmax()} is longer than the limit of "
            f"{limits.MAX_LINE_BYTES:,} bytes"
        )
