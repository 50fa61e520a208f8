"""Ordinary life: recordings without labels, in which every alarm is false. They run to hundreds of hours."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from hartrain.data.channels import split_side
from hartrain.data.epochs import is_epochs
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording, concatenate
from hartrain.data.resample import HEAD_SAMPLES, resample_stream
from hartrain.data.timing import sample_rate

PARALYSIS = "paralysis"  # the channel that is not zero while a wrist is paralysed
DAY_S = 86_400

_LONG_S = 600


def is_ordinary(recording: Recording) -> bool:
    marks = (values for name, values in recording.channels.items() if split_side(name)[1] == PARALYSIS)
    return not _is_labelled(recording) and not any(values.any() for values in marks)


def ordinary_hours(recordings: Iterable[Recording]) -> float:
    return sum(seconds_in(each) for each in recordings if is_ordinary(each)) / 3600


def seconds_in(recording: Recording) -> float:
    """Without its gaps."""
    return len(recording) / sample_rate(recording.time[:HEAD_SAMPLES]) if len(recording) > 1 else 0.0


def thinned(rate_hz: float, chunks: Iterator[Recording]) -> Recording:
    """A recording from its chunks. One that starts with ten unlabelled minutes is resampled as it streams.

    It is then kept in single precision: an hour of a wrist takes 2 MB at 25 Hz, whatever its file's rate.
    """
    head = []
    for chunk in chunks:
        head.append(chunk)
        if chunk.time[-1] - head[0].time[0] >= _LONG_S:
            break
    else:
        return concatenate(head)
    if is_epochs(head[0]) or any(map(_is_labelled, head)):
        return concatenate([*head, *chunks])
    whole = concatenate(
        [
            replace(chunk, channels={name: x.astype(np.float32) for name, x in chunk.channels.items()})
            for _, chunk in resample_stream(chain(head, chunks), rate_hz)
        ]
    )
    if _is_labelled(whole):
        return whole
    return replace(whole, labels=Labels(np.broadcast_to(np.int32(0), len(whole)), ("",)))


def _is_labelled(recording: Recording) -> bool:
    return any(recording.labels.texts) and bool(recording.labels.classes())
