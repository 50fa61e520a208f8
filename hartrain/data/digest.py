"""What tells one set of recordings from another."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence

import numpy as np

from hartrain.data.recording import Recording


def data_digest(recordings: Sequence[Recording]) -> str:
    """Of the numbers, labels and subjects: it does not change when the folder moves."""
    digest = hashlib.sha256()
    for recording in recordings:
        digest.update(repr((recording.subject, sorted(recording.channels), recording.labels.texts)).encode())
        channels = (recording.channels[name] for name in sorted(recording.channels))
        for column in (recording.time, recording.labels.codes, *channels):
            digest.update(np.ascontiguousarray(column).tobytes())
    return f"sha256:{digest.hexdigest()}"
