"""The file in which a user names the clusters, and the recordings that the names label."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from codegen.errors import InputError
from codegen.files import read_toml
from hartrain.clustering.fit import Clusters
from hartrain.clustering.windows import Windows
from hartrain.data.labels import Labels, tidy_label
from hartrain.data.recording import Recording

_FINGERPRINT = "clustering"


def names_template(clusters: Clusters) -> str:
    shares = np.bincount(clusters.labels) / len(clusters.labels)
    lines = [
        "# Name each cluster. Those of one name become one class, and one without stays unlabelled.",
        f'{_FINGERPRINT} = "{_fingerprint(clusters)}"  # keeps these names from being put on other clusters',
        *(f'{number} = ""  # {share:.0%} of the time' for number, share in enumerate(shares)),
    ]
    return "\n".join(lines) + "\n"


def read_names(path: Path, clusters: Clusters) -> list[str]:
    """A name for each cluster, empty where the file gives none."""
    table = read_toml(path)
    if table.pop(_FINGERPRINT, _fingerprint(clusters)) != _fingerprint(clusters):
        raise InputError(
            f"{path}: names the clusters of other data or settings; "
            "repeat those, or give --names a new file to fill in"
        )
    numbers = [str(number) for number in range(len(clusters))]
    for key, name in table.items():
        if key not in numbers:
            raise InputError(f"{path}: {key!r} is not a cluster; they are numbered from 0 to {numbers[-1]}")
        if not isinstance(name, str):
            raise InputError(f'{path}: the name of cluster {key} must be in quotes, such as {key} = "walk"')
    return [tidy_label(table.get(number, "")) for number in numbers]


def labelled(
    recordings: Sequence[Recording], windows: Windows, clusters: Clusters, names: Sequence[str]
) -> list[Recording]:
    """Each sample takes the name of the window whose centre is nearest, if it lies in that window."""
    texts = tuple(dict.fromkeys(["", *names]))
    codes = np.array([texts.index(name) for name in names], dtype=np.int32)[clusters.labels]
    times, reach = windows.times(), windows.length / windows.rate_hz / 2
    found = {recording.source: np.zeros(len(recording), dtype=np.int32) for recording in recordings}
    clocks = {recording.source: recording.time for recording in recordings}
    for piece, rows in windows.by_piece():
        centres, time = times[rows], clocks[piece.source]
        inside = slice(*np.searchsorted(time, (centres[0] - reach, centres[-1] + reach)))
        nearest = np.searchsorted((centres[1:] + centres[:-1]) / 2, time[inside])
        is_covered = np.abs(time[inside] - centres[nearest]) <= reach
        found[piece.source][inside] = codes[rows][nearest] * is_covered
    return [replace(recording, labels=Labels(found[recording.source], texts)) for recording in recordings]


def _fingerprint(clusters: Clusters) -> str:
    return hashlib.sha256(clusters.labels.astype(np.uint8).tobytes()).hexdigest()[:12]
