"""Repairs the times that a device wrote: rows out of order, repeated rows, bursts and clocks set back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hartrain.data.diagnostics import Diagnostics
from hartrain.data.recording import Floats, Recording, concatenate
from hartrain.data.timing import LONGEST_BRIDGE_S, gap_ends, longest_step, sample_rate

Indices = NDArray[np.intp]

HELD_ROWS = 4096  # how far a stream looks ahead for rows that come late
LONGEST_BURST_S = 0.25
ANCHOR_SPACING_S = 2.0  # bursts are spread between stamps this far apart, which averages their jitter


def repair_times(recording: Recording, notes: Diagnostics | None = None) -> Recording:
    """The recording with strictly rising times. Its rows may be reordered, and repeated ones dropped."""
    return concatenate(list(repair_stream([recording], notes or Diagnostics())))


def repair_stream(chunks: Iterable[Recording], diagnostics: Diagnostics) -> Iterator[Recording]:
    clock: _Clock | None = None
    held: list[Recording] = []
    for chunk in chunks:
        source = concatenate([*held, chunk])
        clock = clock or _Clock(source.time, diagnostics)
        cut = _quiet_point(source.time) if len(source) > 4 * HELD_ROWS else 0
        if cut:
            yield clock.repair(source[:cut])
        held = [source[cut:]]
    if clock:
        yield clock.repair(held[0])


def typical_step(time: Floats) -> float:
    """The time between samples in unrepaired times, or 0 if they never rise."""
    time = _roughly_in_order(time)
    if time[-1] == time[0]:
        return 0.0
    return _burst_step(time) or 1 / sample_rate(np.unique(time))


def _roughly_in_order(time: Floats) -> Floats:
    """Sorted, unless the clock starts again: then the steps back are left out."""
    steps = np.diff(time)
    if any(_overlaps(time, row) for row in np.flatnonzero(steps < 0)[:20] + 1):
        return np.concatenate([[0], np.maximum(steps, 0).cumsum()])
    return np.sort(time)


def _quiet_point(time: Floats) -> int:
    """A row near the end at which to cut a chunk: outside any burst or disorder, if there is one."""
    window = time[-2 * HELD_ROWS :]
    room = np.minimum.accumulate(window[::-1])[::-1][1:] - np.maximum.accumulate(window)[:-1]
    return len(time) - 2 * HELD_ROWS + 1 + int(room[:HELD_ROWS].argmax())


def _late_rows(time: Floats, row: int) -> Floats:
    """After a step back at `row`, the times until the clock passes its old reading."""
    ahead = time[row : row + HELD_ROWS]
    return ahead[: np.append(ahead > time[row - 1], True).argmax()]


def _overlaps(time: Floats, row: int) -> bool:
    """Whether the rows after a step back cover times already seen, and so do not just fill a hole."""
    late, seen = _late_rows(time, row), time[:row]
    return len(late) >= 4 and np.sum((seen >= late.min()) & (seen <= late.max())) >= min(len(late) / 2, 10)


def _burst_starts(time: Floats) -> Indices:
    """The first row of each burst, if the samples were stamped in batches or with a coarse clock."""
    steps = np.diff(time)
    if np.mean(steps == 0) >= 0.3:
        return np.flatnonzero(np.diff(time, prepend=-np.inf) > 0)
    pauses = np.sort(steps)[: -max(1, len(steps) // 1000) or None]
    pauses = pauses[pauses <= 10 * LONGEST_BRIDGE_S]
    if len(pauses) >= 8 and np.mean(steps < 0.4 * pauses.mean()) >= 0.4:
        starts = np.flatnonzero(np.diff(time, prepend=-np.inf) > pauses.mean())
        lengths = time[starts[1:] - 1] - time[starts[:-1]]
        if len(starts) > 4 and np.median(lengths) <= LONGEST_BURST_S:
            return starts
    return np.empty(0, np.intp)


def _burst_gaps(time: Floats, starts: Indices) -> NDArray[np.bool_]:
    """Whether more time passed after each burst than it and the next one can fill."""
    spans, sizes = np.diff(time[starts]), np.diff(starts, append=len(time))
    usual = np.median(spans)
    step = np.median(spans / np.maximum(sizes[:-1], sizes[1:]))
    gaps: NDArray[np.bool_] = (
        spans > np.maximum(np.maximum(sizes[:-1], sizes[1:]) * step, usual) + LONGEST_BRIDGE_S
    )
    return gaps


def _burst_step(time: Floats) -> float:
    starts = _burst_starts(time)
    if len(starts) < 2:
        return 0.0
    whole = ~_burst_gaps(time, starts)
    whole[0] &= whole.sum() == 1  # the recording may have begun in the middle of the first
    return float(np.diff(time[starts])[whole].sum() / np.diff(starts)[whole].sum()) if whole.any() else 0.0


def _through(anchors: Indices, times: Floats, rows: int, step: float) -> Floats:
    """A time for each row: straight between the anchors, and a step a row beyond them."""
    index = np.arange(rows)
    return np.asarray(
        np.interp(index, anchors, times) + (index - np.clip(index, anchors[0], anchors[-1])) * step
    )


class _Clock:
    def __init__(self, head: Floats, diagnostics: Diagnostics) -> None:
        self._notes = diagnostics
        self._step = typical_step(head) or 1.0
        self._shift = 0.0  # added since the clock was set back
        self._last = -np.inf  # the last time given out
        self._last_written = -np.inf

    def repair(self, chunk: Recording) -> Recording:
        chunk = replace(chunk, time=chunk.time + self._shift)
        if (np.diff(chunk.time, prepend=self._last_written) <= 0).any():
            chunk = self._in_order(self._without_repeats(chunk))
        self._last_written = chunk.time[-1]
        time = self._spread(chunk.time)
        if (np.diff(time, prepend=self._last) <= 0).any():
            # Where spreading made two stretches touch, the later one gives way.
            least = np.arange(len(time) + 1) * self._step / 4
            time = (np.maximum.accumulate(np.append(self._last, time) - least) + least)[1:]
        ends = gap_ends(np.append(self._last if self._last > -np.inf else time[0], time), 1 / self._step) - 1
        self._count("gaps, across which nothing is interpolated", time[ends])
        self._last = time[-1]
        return replace(chunk, time=time)

    def _count(self, what: str, times: Floats, is_warning: bool = True) -> None:
        if len(times):
            self._notes.count(what, len(times), f"at {times[0]:.2f} s", is_warning)

    def _without_repeats(self, chunk: Recording) -> Recording:
        order = np.argsort(chunk.time, kind="stable")
        same_time = np.diff(chunk.time[order]) == 0
        same = same_time.copy()
        for values in chunk.channels.values():
            same &= np.diff(values[order]) == 0
        # Under a coarse clock, a sensor at rest writes equal rows that are all real.
        if same_time.mean() >= 0.3 and (same.sum() < 0.95 * same_time.sum() or same.mean() > 0.7):
            return chunk
        repeats = np.sort(order[1:][same])
        self._count("repeated rows, dropped", chunk.time[repeats])
        return chunk[np.delete(np.arange(len(chunk)), repeats)]

    def _in_order(self, chunk: Recording) -> Recording:
        time, longest = np.append(self._last_written, chunk.time), longest_step(1 / self._step)
        before, here, after = time[:-2], time[1:-1], time[2:]
        strays = 1 + np.flatnonzero(
            (np.abs(after - before) <= longest)
            & (np.minimum(np.abs(here - before), np.abs(here - after)) > longest)
            & ((here > np.maximum(before, after)) | (here < np.minimum(before, after)))
        )
        time[strays] = (time[strays - 1] + time[strays + 1]) / 2
        self._count("stray times, replaced", time[strays])
        for row in (np.flatnonzero(np.diff(time) < -3 * self._step) + 1).tolist():
            back = time[row - 1] - time[row]
            is_far_back = time[row] < time[0] or _late_rows(time, row).max() < time[1] - longest
            if is_far_back or _overlaps(time, row):
                self._count(
                    "times when the clock was set back, after which time goes on", time[row - 1 : row]
                )
                shift = back + (2 * longest if back > longest else self._step)
                time[row:] += shift
                self._shift += shift
        time = time[1:]
        self._count("steps backwards, put in order", time[1:][np.diff(time) < 0])
        return replace(chunk, time=time)[np.argsort(time, kind="stable")]

    def _spread(self, time: Floats) -> Floats:
        if len(time) < 2:
            return time
        starts = _burst_starts(time)
        if len(starts) >= 2:
            self._step = _burst_step(time) or self._step
            self._notes.inform("its samples are stamped in bursts, and were spread evenly")
            runs = np.split(starts, np.flatnonzero(_burst_gaps(time, starts)) + 1)
            ends = [*(run[0] for run in runs[1:]), len(time)]
            return np.concatenate(
                [self._spread_run(time, run, end) for run, end in zip(runs, ends, strict=True)]
            )
        steps = np.diff(time)
        if (uneven := np.abs(steps[steps < 1.5 * self._step] / self._step - 1)).size and uneven.mean() > 0.05:
            self._notes.inform("its times are uneven (jitter), which resampling evens out")
        self._count("repeated times with new values, spread out", time[1:][steps == 0], is_warning=False)
        if steps.all():
            return time
        firsts = np.flatnonzero(np.append(True, steps > 0))
        sizes = np.diff(firsts, append=len(time))
        room = np.minimum(np.diff(time[firsts], append=np.inf) / sizes, self._step)
        return np.asarray(time + (np.arange(len(time)) - firsts.repeat(sizes)) * room.repeat(sizes))

    def _spread_run(self, time: Floats, starts: Indices, end: int) -> Floats:
        anchors = starts[1:] if len(starts) > 1 else starts
        spaced = np.unique((time[anchors] - time[anchors[0]]) // ANCHOR_SPACING_S, return_index=True)[1]
        anchors = anchors[spaced]
        return _through(anchors - starts[0], time[anchors], end - starts[0], self._step)
