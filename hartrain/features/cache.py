"""Keeps resampled recordings and their features, so that the folds of a cross-validation share them.

Entries are found by content, so they serve a worker that gets fresh copies of the recordings with each fold.
Nothing that is learnt is kept here: a feature depends on its own recording alone, so this leaks nothing.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

import numpy as np

from hartrain._support.workers import Restore, inherited
from hartrain.data.recording import Recording

T = TypeVar("T")

BUDGET_BYTES = 512 << 20


class _Cache(dict[Hashable, Any]):
    size = 0


_cache = _Cache()
_is_kept: ContextVar[bool] = ContextVar("is_kept", default=False)


def is_kept() -> bool:
    return _is_kept.get()


@contextmanager
def kept() -> Iterator[None]:
    """Remember within the block, and forget when the outermost such block ends."""
    try:
        with borrowed(True):
            yield
    finally:
        if not is_kept():
            _cache.clear()
            _cache.size = 0


@contextmanager
def borrowed(keeps: bool) -> Iterator[None]:
    """For a worker, whose memory outlives each of its jobs."""
    token = _is_kept.set(keeps)
    try:
        yield
    finally:
        _is_kept.reset(token)


@inherited
def _for_workers() -> Restore:
    return partial(borrowed, is_kept())


def recall(what: Hashable, recording: Recording, compute: Callable[[], T], size: Callable[[T], int]) -> T:
    """`compute()`, or what it gave for an equal recording. `size` says how many bytes that takes."""
    if not is_kept():
        return compute()
    labels = recording.labels
    key = what, signal_digest(recording), recording.source, recording.subject, recording.simulated
    key_with_labels = key, labels.texts, hashlib.sha256(labels.codes.tobytes()).digest()
    if key_with_labels in _cache:
        remembered: T = _cache[key_with_labels]
        return remembered
    result = compute()
    # Folds read the recordings in a cycle, so dropping the oldest entry would drop each before its reuse.
    if _cache.size + size(result) <= BUDGET_BYTES:
        _cache[key_with_labels] = result
        _cache.size += size(result)
    return result


def signal_digest(recording: Recording) -> bytes:
    """Of the times and channels alone."""
    digest = hashlib.sha256(repr(list(recording.channels)).encode())
    for column in (recording.time, *recording.channels.values()):
        digest.update(np.ascontiguousarray(column).data)
    return digest.digest()
