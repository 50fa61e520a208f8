"""What a library costs on a board, without the comparison with the reference."""

from __future__ import annotations

from collections.abc import Mapping

from codegen.emitter import Library
from codegen.errors import InputError
from codegen.ir.reference import Streams
from codegen.targets.boards import Board, BoardLike, load_board
from codegen.targets.cores import CORES
from codegen.targets.target import find_target
from codegen.targets.tools import ToolError, Unavailable
from codegen.verification.board_run import BoardRun
from codegen.verification.capacity import require_room_unbuilt
from codegen.verification.probes import stage_shares
from codegen.verification.program import built
from codegen.verification.results import Costs
from codegen.verification.streams import recorded_streams, share, stress_streams

_PROFILED_SAMPLES = 12_000


def measure(library: Library, board: BoardLike, streams: Mapping[str, Streams] | None = None) -> Costs:
    """Raises `DoesNotFit`, or `Unavailable` if a tool is missing."""
    board, graph = _emulated(board), library.graph
    require_room_unbuilt(board, library)
    with built(library, find_target(CORES[board.core])) as program:
        board_run = BoardRun(program, board)
        for batch in board_run.batches(stress_streams(graph), recorded_streams(graph, streams), whole=False):
            if batch.is_counted and (problem := board_run.execute(batch)[1]):
                raise ToolError(problem)
        board_run.require_fit()
        return board_run.costs


def check_fit(library: Library, board: BoardLike) -> Costs | None:
    """Raises `DoesNotFit`. Gives None where a tool is missing: then only state and tables were judged."""
    board = load_board(board)
    try:
        return measure(library, board) if CORES[board.core].unit else None
    except Unavailable:
        return None


def time_by_stage(
    library: Library, board: BoardLike = "cortex-m4", streams: Mapping[str, Streams] | None = None
) -> dict[str, float]:
    """Each stage's share of the mean step, summing to 1. Raises `Unavailable` without tools or room."""
    profiled = recorded_streams(library.graph, streams) or stress_streams(library.graph)
    target = find_target(CORES[_emulated(board).core])
    try:
        return stage_shares(library, target, share(profiled, _PROFILED_SAMPLES))
    except ToolError as error:
        raise Unavailable(f"with timers added, {error}") from None


def _emulated(board: BoardLike) -> Board:
    board = load_board(board)
    if not CORES[board.core].unit:
        raise InputError(f"costs are measured on an emulated core, and {board.name} has none")
    return board
