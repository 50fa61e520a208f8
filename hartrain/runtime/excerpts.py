"""A short sample of many recordings, for what is too slow to run on them all."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from codegen.errors import InputError
from codegen.ir.model_file import ModelFile
from codegen.project.sensor import sensed_inputs
from hartrain.data.recording import Recording
from hartrain.runtime.streams import input_streams

_EXCERPTS = 6


def spliced_excerpts(
    model: ModelFile, recordings: Sequence[Recording], seconds: float
) -> dict[str, NDArray[np.float64]]:
    """What the model senses, in its units and at its rate, from evenly spaced places. It may repeat."""
    ends = np.cumsum([len(recording) for recording in recordings])
    excerpts = []
    for place in (np.arange(_EXCERPTS) + 0.5) / _EXCERPTS * ends[-1]:
        index = int(np.searchsorted(ends, place, side="right"))
        recording = recordings[index]
        middle, reach = recording.time[int(place) - ends[index]], seconds / _EXCERPTS / 2
        first, last = np.searchsorted(recording.time, [middle - reach, middle + reach])
        excerpts += list(input_streams(model, [recording[first : last + 1]]).values())[:1]
    if not excerpts:
        raise InputError(f"{recordings[0].source}: too few samples to play")
    samples = round(seconds * model.graph.rate_hz)
    return {
        node.name: np.resize(np.concatenate([each[node.name] for each in excerpts]), samples) * node.scale
        for node in sensed_inputs(model.graph)
    }
