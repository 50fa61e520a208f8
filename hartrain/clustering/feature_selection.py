"""Choosing features by how well they cluster other, labelled recordings."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from codegen.errors import InputError
from hartrain.clustering.fit import find_clusters
from hartrain.clustering.settings import ClusterSettings
from hartrain.clustering.windows import Windows
from hartrain.data.recording import Recording
from hartrain.features.cache import signal_digest
from hartrain.metrics.clustering import agreement
from hartrain.selection.forward import select_forward


def choose_features(
    labelled: Sequence[Recording], unseen: Sequence[Recording], settings: ClusterSettings
) -> dict[str, float]:
    """Features in the order of choice, each with the mean ARI so far. Each subject is clustered alone.

    `unseen` are the recordings that the features are for, whose labels must play no part.
    """
    digests = set(map(signal_digest, unseen))
    if shared := [recording.source for recording in labelled if signal_digest(recording) in digests]:
        raise InputError(f"{shared[0]}: is also in --data; features must be selected on other recordings")
    windows = Windows.of(labelled, settings.selection.candidates, settings)
    table, (_, true) = windows.table, windows.truth()
    values, owners = table.physical, table.subjects
    subjects = []
    for name in np.unique(owners):
        rows = np.flatnonzero(owners == name)
        if (count := len(set(true[rows].tolist()) - {-1})) > 1:
            subjects.append((rows, settings.model_copy(update={"clusters": count})))
    if not subjects:
        raise InputError(f"{labelled[0].source}: selection needs a subject with two or more labelled classes")

    def mean_ari(columns: list[int]) -> float:
        scores = [
            agreement(true[rows], find_clusters(values[:, columns][rows], table.piece[rows], own).labels).ari
            for rows, own in subjects
        ]
        return float(np.mean(scores))

    chosen = select_forward(values, mean_ari, settings.selection.shortlist, settings.selection.max_features)
    if not chosen:
        raise InputError(f"{labelled[0].source}: no candidate feature varies in these recordings")
    return {table.names[column]: score for column, score in chosen.items()}
