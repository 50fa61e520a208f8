"""Recordings, clustered."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hartrain._support.progress import log, task
from hartrain.clustering.fit import Clusters, find_clusters
from hartrain.clustering.settings import ClusterSettings
from hartrain.clustering.windows import Windows
from hartrain.data.recording import Recording
from hartrain.metrics.clustering import Agreement, agreement


@dataclass(frozen=True, eq=False)
class Clustering:
    settings: ClusterSettings
    windows: Windows
    clusters: Clusters
    classes: Sequence[str]  # that were scored
    score: Agreement | None
    unsmoothed_score: Agreement | None

    @property
    def simulated(self) -> bool:
        return any(piece.simulated for piece in self.windows.table.pieces)

    def columns(self) -> dict[str, Any]:
        """A row a window."""
        table = self.windows.table
        files, codes = np.unique([piece.source for piece in table.pieces], return_inverse=True)
        return {
            "file": pd.Categorical.from_codes(codes[table.piece], files),
            "time": self.windows.times(),
            "cluster": self.clusters.labels,
        }

    def as_json(self) -> dict[str, Any]:
        result: dict[str, Any] = {
            "method": self.settings.method,
            "clusters": len(self.clusters),
            "windows": len(self.windows.table),
            "sizes": np.bincount(self.clusters.labels).tolist(),
            "features": self.windows.table.names,
            "simulated": self.simulated,
        }
        if self.score and self.unsmoothed_score:
            result |= {"classes": self.classes, "scored_windows": int(self.score.counts.sum())}
            result |= self.score.as_json() | {"without_hmm": self.unsmoothed_score.as_json()}
        return result


def cluster(
    recordings: Sequence[Recording], settings: ClusterSettings, classes: Sequence[str] = ()
) -> Clustering:
    """All the recordings together. Their labels, or just `classes` of them, only score the result."""
    windows = Windows.of(recordings, settings.features, settings)
    classes, true = windows.truth(classes)
    with task("Clustering"):
        clusters = find_clusters(windows.table.physical, windows.table.piece, settings)
    if settings.clusters not in (None, len(clusters)):
        log.warning("Asked for %d clusters, but this method finds %d here", settings.clusters, len(clusters))
    if len(classes) < 2:
        return Clustering(settings, windows, clusters, (), None, None)
    scores = agreement(true, clusters.labels), agreement(true, clusters.unsmoothed)
    return Clustering(settings, windows, clusters, classes, *scores)
