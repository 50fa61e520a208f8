"""GENEActiv's `.bin`: a text header with the calibration, then pages of 300 samples in hexadecimal."""

from __future__ import annotations

import binascii
import datetime
import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from codegen.errors import InputError
from hartrain.data.channels import AXES
from hartrain.data.diagnostics import Diagnostics
from hartrain.data.io.source import Source
from hartrain.data.loggers.blocks import Blocks, Samples, signed, timed
from hartrain.data.parsing.layout import NoSamples
from hartrain.data.recording import Floats

PAGE_SAMPLES = 300
_SAMPLE_BYTES = 6  # 12 bits for each axis, then the light and the button
_MARK = b"Recorded Data"
_LONGEST_PART = 1 << 16
_DRIFT = 0.02
_PAGE = re.compile(
    rb"Sequence Number: ?(\d{1,9})\s+"
    rb"Page Time: ?(\d{4})-(\d\d?)-(\d\d?) (\d\d?):(\d\d?):(\d\d?)[:.,](\d{1,3})\s.{0,400}?"
    rb"Measurement Frequency: ?(\d{1,4}(?:[.,]\d{1,9})?)[ Hz]*[\r\n]+",
    re.DOTALL,
)


class _Page(NamedTuple):
    number: int
    clock: float
    rate_hz: float
    samples: bytes


def read_bin(source: Source, diagnostics: Diagnostics) -> Iterator[Samples]:
    blocks = source.open()
    header, _, rest = next(blocks, b"").partition(_MARK)
    text = header[:_LONGEST_PART].decode("latin-1")
    if not re.search(r"(?i)Device Identity|Device Type:\s*GENEA", text):
        raise NoSamples(f"{source.place}: is not a GENEActiv file, the only kind of .bin that is read")
    gains, offsets = (
        np.array([_stated(text, f"{axis} {key}") for axis in AXES]) for key in ("gain", "offset")
    )
    if not (np.isfinite(offsets).all() and (gains > 0).all()):
        raise InputError(f"{source.place}: its header lacks the gain or the offset of an axis")
    batches = _pages(chain([rest], blocks), _stated(text, "Number of Pages"), diagnostics)
    if head := next(batches, None):
        rate_hz = float(np.median([page.rate_hz for page in head]))
        decoded = (_decoded(pages, gains, offsets) for pages in chain([head], batches))
        yield from timed(decoded, rate_hz, _DRIFT, diagnostics)


def _stated(header: str, key: str) -> float:
    match = re.search(rf"(?i)\b{key}: ?(-?\d{{1,9}})(?![^\s\0])", header)
    return float(match[1]) if match else np.nan


def _pages(blocks: Iterator[bytes], expected: float, diagnostics: Diagnostics) -> Iterator[list[_Page]]:
    rest, seen = b"", 0
    for block in chain(blocks, [None]):
        texts = (rest + (block or b"")).split(_MARK)
        rest = b"" if block is None else texts.pop()[-_LONGEST_PART:]
        pages = []
        for text in texts:
            seen += 1
            page = _page(text)
            if page and (len(page.samples) == PAGE_SAMPLES * _SAMPLE_BYTES or block is None):
                pages.append(page)
            else:
                diagnostics.count("damaged pages, left out", 1, f"is page {seen:,}")
        if pages:
            yield pages
    if seen < expected:
        diagnostics.warn(f"is cut off or damaged: it has {seen:,} of the {expected:,.0f} pages in its header")
    elif pages and len(pages[-1].samples) < PAGE_SAMPLES * _SAMPLE_BYTES:
        diagnostics.warn("is cut off in its last page")


def _page(text: bytes) -> _Page | None:
    if not (match := _PAGE.search(text, 0, 1000)):
        return None
    number, year, month, day, hour, minute, second, milli = map(int, match.groups()[:8])
    digits = text[match.end() :].lstrip().partition(b"\n")[0].rstrip(b"\r\0 ")
    try:
        clock = datetime.datetime(year, month, day, hour, minute, second, 1000 * milli, datetime.timezone.utc)
        samples = binascii.unhexlify(digits[: len(digits) - len(digits) % (2 * _SAMPLE_BYTES)])
    except ValueError:
        return None
    rate_hz = float(match[9].replace(b",", b"."))
    is_valid = rate_hz >= 1 and len(digits) <= 2 * PAGE_SAMPLES * _SAMPLE_BYTES and 1970 <= year < 2100
    return _Page(number, clock.timestamp(), rate_hz, samples) if is_valid else None


def _decoded(pages: list[_Page], gains: Floats, offsets: Floats) -> Blocks:
    content = b"".join(page.samples.ljust(PAGE_SAMPLES * _SAMPLE_BYTES, b"\0") for page in pages)
    a, b, c = np.frombuffer(content, ">u2").reshape(-1, 3).T.astype(np.int32)
    counts = np.stack(
        [signed(a, 4, 12), signed(a << 8 | b >> 8, 0, 12), signed(b << 4 | c >> 12, 0, 12)], axis=-1
    )
    return Blocks(
        np.array([page.number for page in pages]),
        np.array([page.clock for page in pages]),
        np.zeros(len(pages)),
        np.array([len(page.samples) // _SAMPLE_BYTES for page in pages]),
        ((100 * counts - offsets) / gains).reshape(len(pages), PAGE_SAMPLES, len(AXES)),
    )
