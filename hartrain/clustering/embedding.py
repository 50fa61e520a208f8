"""The space in which windows are compared, learnt from their order in time and from no label."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from codegen.operators.base import Array
from hartrain.clustering.settings import ClusterSettings
from hartrain.data.recording import Floats

_SHRINKAGE = 0.2  # of the mean drift, added in every direction so that none is trusted without limit


def embed(values: Floats, piece: Array, settings: ClusterSettings) -> tuple[Floats, NDArray[np.bool_]]:
    """A point for each window, and whether the window is steady.

    A window is steady if the windows just before and after it are alike, so it is probably not a change of
    activity. What drifts between the neighbours of steady windows is noise, and the space is whitened by it.
    """
    points = rankdata(values, axis=0) if settings.scaling == "rank" else values
    points = (points - points.mean(axis=0)) / np.where(np.ptp(points, axis=0), points.std(axis=0), 1)
    rows, reach = np.arange(len(points)), max(1, int(settings.window_s / settings.hop_s / 2))
    before = np.maximum(rows - reach, np.searchsorted(piece, piece))
    after = np.minimum(rows + reach, np.searchsorted(piece, piece, side="right") - 1)
    drift = points[after] - points[before]
    sizes = (drift**2).sum(axis=1)
    is_steady = sizes <= np.quantile(sizes, settings.steady_share)
    noise = drift[is_steady].T @ drift[is_steady]
    if not noise.any():
        return points, is_steady
    variances, directions = np.linalg.eigh(noise / np.diag(noise).mean())
    return points @ directions / np.sqrt(variances + _SHRINKAGE), is_steady
