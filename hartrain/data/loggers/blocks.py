"""What the loggers' formats share: numbered blocks of samples, each with one reading of the clock."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hartrain.data.diagnostics import Diagnostics
from hartrain.data.recording import Floats

Integers = NDArray[np.int64]

_CONTEXT = 32  # blocks on each side of a cut, whose clock readings time the samples near it


@dataclass(frozen=True)
class Samples:
    time: Floats  # seconds since 1970, on the logger's own clock
    values: Floats  # samples x 3 in g, and then 3 in deg/s if it has a gyroscope
    rate_hz: float  # as it was set


@dataclass(frozen=True)
class Blocks:
    number: Integers
    clock: Floats
    offset: Floats  # the sample of the block at which the clock was read, which may lie outside it
    count: Integers
    values: Floats  # blocks x room for samples x channels

    def columns(self) -> list[NDArray[Any]]:
        return [getattr(self, field.name) for field in fields(self)]


def timed(
    batches: Iterable[Blocks], rate_hz: float, drift: float, diagnostics: Diagnostics
) -> Iterator[Samples]:
    """Spreads the samples between the readings. The true rate may be off `rate_hz` by the share `drift`."""
    held: list[Blocks] = []
    done = 0
    for batch in chain(batches, [None]):
        if not (parts := held if batch is None else [*held, batch]):
            return
        blocks = Blocks(*map(np.concatenate, zip(*(part.columns() for part in parts), strict=True)))
        end = len(blocks.count) if batch is None else max(done, len(blocks.count) - _CONTEXT)
        firsts = np.append(0, blocks.count.cumsum())
        time, strays = _times(blocks, firsts, rate_hz, drift)
        if len(strays := strays[(done <= strays) & (strays < end)]):
            first = f"in block {blocks.number[strays[0]]}"
            diagnostics.count("stray times, replaced", len(strays), first)
        is_sample = np.arange(blocks.values.shape[1]) < blocks.count[done:end, None]
        yield Samples(time[firsts[done] : firsts[end]], blocks.values[done:end][is_sample], rate_hz)
        start = max(0, end - _CONTEXT)
        held, done = [Blocks(*(column[start:] for column in blocks.columns()))], end - start


def _times(blocks: Blocks, firsts: Integers, rate_hz: float, drift: float) -> tuple[Floats, NDArray[np.intp]]:
    """The time of each sample, and the blocks whose reading was not believed."""
    index, clock, number = firsts[:-1] + blocks.offset, blocks.clock.copy(), blocks.number

    def follows(lag: int) -> NDArray[np.bool_]:
        expected = (index[lag:] - index[:-lag]) / rate_hz
        is_on_time = np.abs(clock[lag:] - clock[:-lag] - expected) <= 0.25 + drift * np.abs(expected)
        return np.asarray(is_on_time & (number[lag:] - number[:-lag] == lag))

    strays = 1 + np.flatnonzero(~follows(1)[:-1] & ~follows(1)[1:] & follows(2))
    clock[strays] = clock[strays - 1] + (index[strays] - index[strays - 1]) / rate_hz
    time = np.empty(firsts[-1])
    for start, end in pairwise([0, *np.flatnonzero(~follows(1)) + 1, len(index)] if len(index) else []):
        rows = np.arange(firsts[start], firsts[end])
        time[rows] = _through(index[start:end], clock[start:end], rows, rate_hz)
    return time, strays


def _through(index: Floats, clock: Floats, rows: Integers, rate_hz: float) -> Floats:
    rises = (np.diff(np.maximum.accumulate(index)) > 0) & (np.diff(np.maximum.accumulate(clock)) > 0)
    index, clock = (each[np.append(True, rises)] for each in (index, clock))
    step = (clock[-1] - clock[0]) / (index[-1] - index[0]) if clock[-1] - clock[0] > 1 else 1 / rate_hz
    return np.asarray(np.interp(rows, index, clock) + (rows - np.clip(rows, index[0], index[-1])) * step)


def signed(words: NDArray[Any], shift: int, bits: int) -> Integers:
    """The two's complement field that starts at this bit."""
    half = 1 << (bits - 1)
    return np.asarray((((words >> shift).astype(np.int64) + half) & (2 * half - 1)) - half)


def in_multiples(blocks: Iterable[bytes], size: int) -> Iterator[bytes]:
    """The same bytes, cut at multiples of `size`. Only the last piece can be shorter."""
    rest = b""
    for block in blocks:
        block = rest + block
        end = len(block) - len(block) % size
        rest = block[end:]
        if end:
            yield block[:end]
    if rest:
        yield rest
