"""Resampling to an even rate, whole or as a stream, with the same numbers either way.

Samples are interpolated onto an even grid at a multiple of the wanted rate, then low-passed and decimated.
Both steps work on differences from a central sample, so a constant stays exactly constant.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, groupby, pairwise
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from codegen.errors import InputError
from codegen.operators.recurrences import compiled
from hartrain.data.channels import sensor_of
from hartrain.data.recording import Floats, Recording, concatenate
from hartrain.data.timing import gap_ends, longest_step, sample_rate

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

HEAD_SAMPLES = 2048  # the source's rate is judged on these, which a stream can wait for
BLOCK_SAMPLES = 1 << 16
FILTER_REACH = 16  # output samples on each side
CUTOFF = 0.45  # of the output rate: flat to 0.38, and 70 dB down from 0.52
KAISER_BETA = 7.0
MAX_RATIO = 1000  # between the two rates, either way
ROUNDING = 0.1  # of a period: times this near an even grid were only rounded when they were written


def resample(recording: Recording, rate_hz: float) -> list[Recording]:
    """The recording at an even rate, as one piece for each stretch between gaps."""
    stream = resample_stream([recording], rate_hz)
    return [concatenate([chunk for _, chunk in piece]) for _, piece in groupby(stream, itemgetter(0))]


def resample_stream(chunks: Iterable[Recording], rate_hz: float) -> Iterator[tuple[int, Recording]]:
    """Evenly sampled chunks, each with the number of its piece. The number rises at each gap."""
    for number, piece in groupby(_split_at_gaps(chunks, rate_hz), itemgetter(0)):
        head, source = _peek(chunk for _, chunk in piece)
        grid = _Grid.plan(head, rate_hz)
        for chunk in _decimate(_interpolate(source, grid), grid.factor):
            yield number, chunk


def _peek(chunks: Iterable[Recording]) -> tuple[Floats, Iterator[Recording]]:
    """The first times of a stream, and the whole stream."""
    rest, seen = iter(chunks), []
    for chunk in rest:
        seen.append(chunk)
        if sum(map(len, seen)) >= HEAD_SAMPLES:
            break
    times = np.concatenate([np.empty(0), *(chunk.time[:HEAD_SAMPLES] for chunk in seen)])
    return times[:HEAD_SAMPLES], chain(seen, rest)


def _split_at_gaps(chunks: Iterable[Recording], wanted_hz: float) -> Iterator[tuple[int, Recording]]:
    head, chunks = _peek(chunk for chunk in chunks if len(chunk))
    rate_hz = sample_rate(head)
    number, last = -1, -math.inf
    for chunk in chunks:
        if len(head) > 1 and not 1 / MAX_RATIO <= rate_hz / wanted_hz <= MAX_RATIO:
            raise InputError(
                f"{chunk.source}: its {rate_hz:.4g} Hz is too far from the {wanted_hz:g} Hz that is needed; "
                "is its time in the right unit?"
            )
        for start, stop in pairwise([0, *gap_ends(chunk.time, rate_hz), len(chunk)]):
            number += bool(chunk.time[start] - last > longest_step(rate_hz))
            last = chunk.time[stop - 1]
            yield number, chunk[start:stop]


@dataclass(frozen=True)
class _Grid:
    start: float
    rate_hz: float
    factor: int  # grid points for each output sample
    slack: float  # a sample this near a grid point, in seconds, is taken as it is

    @classmethod
    def plan(cls, head: Floats, rate_hz: float) -> _Grid:
        ratio = min(sample_rate(head) / rate_hz, MAX_RATIO)
        factor = max(1, round(ratio))
        fine = rate_hz * factor
        if np.abs((head - head[0]) * fine - np.arange(len(head))).max() <= ROUNDING:
            return cls(head[0], fine, factor, ROUNDING / fine)
        factor = 1 if ratio < 1.05 else math.ceil(2 * ratio)
        return cls(head[0], rate_hz * factor, factor, 1e-6 / (rate_hz * factor))

    def points_until(self, time: float) -> int:
        return math.floor((time + self.slack - self.start) * self.rate_hz) + 1


def _interpolate(chunks: Iterable[Recording], grid: _Grid) -> Iterator[Recording]:
    held: list[Recording] = []
    done = 0
    for chunk in chain(chunks, [None]):
        source = concatenate(held if chunk is None else [*held, chunk])
        # A point needs two samples on each side, so the last ones wait for the next chunk.
        if chunk is None or len(source) >= 4:
            ready = grid.points_until(source.time[-1 if chunk is None else -3])
            for first in range(done, ready, BLOCK_SAMPLES):
                points = np.arange(first, min(first + BLOCK_SAMPLES, ready))
                yield sample_at(source, grid.start + points / grid.rate_hz, grid.slack)
            done = ready
        held = [source[-4:]]


def sample_at(source: Recording, time: Floats, slack: float) -> Recording:
    """The source interpolated at these rising times. A sample within `slack` seconds is taken as it is."""
    rows, nearest, between, weights = _hermite_weights(_floats(source.time), _floats(time), slack)
    channels = {}
    for name, values in source.channels.items():
        smooth = between if sensor_of(name) else between & ~_is_flag(values)[rows].all(axis=1)
        channels[name] = _interpolated(_floats(values), rows, nearest, smooth, weights, _wraps(name))
    return replace(source, time=time, channels=channels, labels=source.labels[nearest])


@compiled
def _hermite_weights(known: Floats, time: Floats, slack: float) -> tuple[Indices, Indices, Flags, Floats]:
    """For each of the rising times: four samples around it, the nearest, and whether and how to blend them.

    The slopes come from the neighbours, so the result is bounded however uneven the samples are.
    """
    rows, nearest = np.empty((len(time), 4), np.intp), np.empty(len(time), np.intp)
    between, weights = np.empty(len(time), np.bool_), np.empty((len(time), 3))
    last, left = len(known) - 1, max(0, np.searchsorted(known, time[0]) - 1)
    for point, t in enumerate(time):
        while left < last and known[left + 1] <= t:
            left += 1
        for index in range(4):
            rows[point, index] = min(max(left + index - 1, 0), last)
        t0, t1, t2, t3 = known[rows[point, 0]], known[left], known[rows[point, 2]], known[rows[point, 3]]
        nearest[point] = left if t - t1 <= t2 - t else rows[point, 2]
        between[point] = abs(known[nearest[point]] - t) > slack and t2 > t1
        u = (t - t1) / (t2 - t1)
        weights[point, 0] = u * u * (3 - 2 * u)
        weights[point, 1] = u * (1 - u) ** 2 * (t2 - t1) / (t2 - t0)
        weights[point, 2] = u * u * (u - 1) * (t2 - t1) / (t3 - t1)
    return rows, nearest, between, weights


@compiled
def _interpolated(
    values: Floats, rows: Indices, nearest: Indices, smooth: Flags, weights: Floats, wraps: bool
) -> Floats:
    result = values[nearest]
    for point in range(len(result)):
        if smooth[point]:
            x1 = values[rows[point, 1]]
            d0, d2, d3 = values[rows[point, 0]] - x1, values[rows[point, 2]] - x1, values[rows[point, 3]] - x1
            if wraps:
                d0, d2, d3 = (
                    d0 - 360 * np.rint(d0 / 360),
                    d2 - 360 * np.rint(d2 / 360),
                    d3 - 360 * np.rint(d3 / 360),
                )
            result[point] = (
                x1 + weights[point, 0] * d2 + weights[point, 1] * (d2 - d0) + weights[point, 2] * d3
            )
    return result


def _decimate(chunks: Iterable[Recording], factor: int) -> Iterator[Recording]:
    if factor == 1:
        yield from chunks
        return
    reach = FILTER_REACH * factor
    taps = np.sinc(2 * CUTOFF * np.arange(-reach, reach + 1) / factor) * np.kaiser(2 * reach + 1, KAISER_BETA)
    taps = taps[reach:] / taps.sum()
    held: list[Recording] = []
    for chunk in _with_held_ends(chunks, reach):
        source = concatenate([*held, chunk])
        count = max(0, math.ceil((len(source) - 2 * reach) / factor))
        if count:
            centres = source[reach : reach + count * factor : factor]
            channels = {name: _low_pass(name, x, taps, factor, count) for name, x in source.channels.items()}
            yield replace(centres, channels=channels)
        held = [source[count * factor :]]


def _with_held_ends(chunks: Iterable[Recording], samples: int) -> Iterator[Recording]:
    chunk = None
    for index, chunk in enumerate(chunks):
        if index == 0:
            yield chunk[np.zeros(samples, np.intp)]
        yield chunk
    if chunk is not None:
        yield chunk[np.full(samples, -1)]


def _low_pass(name: str, values: Floats, taps: Floats, factor: int, count: int) -> Floats:
    reach = len(taps) - 1
    phases = np.zeros((factor, -(-len(values) // factor)))  # each is contiguous, so that the loop vectorises
    phases.T.flat[: len(values)] = values
    filtered = _filtered(phases, taps, count, _wraps(name))
    if sensor_of(name):
        return filtered
    # Where a channel is all 0 and 1 it is a flag: it stays one, and a short press is not lost.
    others = np.concatenate([[0], np.cumsum(~_is_flag(values))])
    is_flag = others[2 * reach + 1 :: factor][:count] == others[::factor][:count]
    raised = values[reach - factor // 2 :][: count * factor].reshape(count, factor).max(axis=1)
    return np.where(is_flag, raised, filtered)


@compiled
def _filtered(phases: Floats, taps: Floats, count: int, wraps: bool) -> Floats:
    factor, reach = len(phases), len(taps) - 1
    centre, change = phases[0, reach // factor :][:count], np.zeros(count)
    for offset in range(1, reach + 1):
        early = phases[(reach - offset) % factor, (reach - offset) // factor :]
        late = phases[(reach + offset) % factor, (reach + offset) // factor :]
        tap = taps[offset]
        for row in range(count):
            before, after = early[row] - centre[row], late[row] - centre[row]
            if wraps:
                before, after = before - 360 * np.rint(before / 360), after - 360 * np.rint(after / 360)
            change[row] += tap * (before + after)
    return centre + change


def _wraps(name: str) -> bool:
    """Differences of these angles are taken the short way round."""
    return sensor_of(name) in ("roll", "yaw")


def _floats(values: Floats) -> Floats:
    """One kind of array, so that each loop is compiled once."""
    return np.require(values, np.float64, ["C", "W"])


def _is_flag(values: Floats) -> NDArray[np.bool_]:
    flags: NDArray[np.bool_] = (values == 0) | (values == 1)
    return flags
