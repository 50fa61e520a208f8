"""What models cost on a board, to set beside their scores."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import fmean

from codegen.emitter import emit_library
from codegen.targets.boards import Board
from codegen.verification import Costs, DoesNotFit, Unavailable, measure
from hartrain._support.progress import log, track
from hartrain.data.recording import Recording
from hartrain.model import Model
from hartrain.runtime.streams import input_streams

_MOST_MODELS = 5
_MOST_SAMPLES = 20_000


def typical_costs(trials: Sequence[tuple[Model, Recording]], board: Board, name: str) -> Costs | None:
    """The mean over the first few models, each run on its recording. None if one cannot be run."""
    try:
        costs = [
            measure(emit_library(model.graph), board, input_streams(model, [recording[:_MOST_SAMPLES]]))
            for model, recording in track(trials[:_MOST_MODELS], f"Measuring {name} on {board.name}")
        ]
    except (DoesNotFit, Unavailable) as error:
        log.warning("%s was not measured: %s", name, error)
        return None
    return Costs(
        flash_bytes=round(fmean(each.flash_bytes for each in costs)),
        ram_bytes=round(fmean(each.ram_bytes for each in costs)),
        stack_bytes=round(fmean(each.stack_bytes for each in costs)),
        unit=costs[0].unit,
        mean=fmean(each.mean for each in costs),
        worst=max(each.worst for each in costs),
    )
