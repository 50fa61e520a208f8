"""Running a library on boards, and comparing every output of every sample with the reference."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from codegen.emitter import Library
from codegen.ir.reference import Streams
from codegen.targets.boards import Board, BoardLike, load_board
from codegen.targets.cores import CORES
from codegen.targets.elf import impurity
from codegen.targets.target import find_target
from codegen.targets.tools import ToolError, Unavailable
from codegen.verification.board_run import Batch, BoardRun
from codegen.verification.capacity import DoesNotFit, require_room_unbuilt
from codegen.verification.comparison import Expectations
from codegen.verification.probes import first_wrong_node
from codegen.verification.program import built
from codegen.verification.results import Mismatch, Result
from codegen.verification.streams import recorded_streams, stress_streams

DEFAULT_BOARDS = ("host", "cortex-m4", "cortex-m0", "atmega328p")


def verify(
    library: Library,
    streams: Mapping[str, Streams] | None = None,
    boards: Iterable[BoardLike] = DEFAULT_BOARDS,
    *,
    every_sample: bool = False,
    jobs: int = 1,
    advance: Callable[[float], None] = lambda share: None,
) -> list[Result]:
    """Checks the stress signals and these streams (sensor counts by input name), and measures costs.

    A slow emulator takes a share of long streams, unless `every_sample`. `advance` gets 1 in all a board.
    """
    loaded = [load_board(board) for board in boards]
    check = _Check(library, streams, every_sample)

    def on(board: Board) -> Result:
        furthest = 0.0

        def show(done: float) -> None:
            nonlocal furthest
            advance(max(min(done, 1) - furthest, 0))
            furthest = max(min(done, 1), furthest)

        result = check.on(board, show)
        show(1)
        return result

    if jobs == 1:
        return [on(board) for board in loaded]
    with ThreadPoolExecutor(jobs) as pool:
        return list(pool.map(on, loaded))


class _Check:
    def __init__(self, library: Library, streams: Mapping[str, Streams] | None, every_sample: bool) -> None:
        self._library, self._every_sample = library, every_sample
        self._stress = stress_streams(library.graph)
        self._recordings = recorded_streams(library.graph, streams)
        self._expected = {is_stress: Expectations(library.graph) for is_stress in (True, False)}

    def on(self, board: Board, show: Callable[[float], None]) -> Result:
        offered = sum(map(len, [*self._stress, *self._recordings]))
        result = Result(board.name, "not run", samples_offered=offered)
        try:
            require_room_unbuilt(board, self._library)
            target = find_target(CORES[board.core])
            with built(self._library, target, strict=True) as program:
                if target.core.family != "host" and (fault := impurity(program.object_file)):
                    return replace(result, status="failed", reason=fault)
                board_run = BoardRun(program, board)
                return self._tried(
                    board_run, replace(result, core=board.core, tools=target.description), show
                )
        except DoesNotFit as error:
            return replace(result, reason=str(error), too_large=True)
        except Unavailable as error:
            return replace(result, reason=str(error))
        except ToolError as error:
            return replace(result, status="failed", reason=f"it does not build: {error}")

    def _tried(self, board_run: BoardRun, after_stress: Result, show: Callable[[float], None]) -> Result:
        for batch in board_run.batches(self._stress, self._recordings, self._every_sample):
            result = self._compared(
                board_run, batch, after_stress, (lambda _: None) if batch.is_stress else show
            )
            if result.status == "failed":
                return result
            if batch.is_stress:
                after_stress = result
        if not CORES[board_run.board.core].unit:
            return replace(result, status="passed")
        try:
            board_run.require_fit()
        except DoesNotFit as error:
            return replace(result, status="failed", reason=str(error), too_large=True, costs=board_run.costs)
        return replace(result, status="passed", costs=board_run.costs)

    def _compared(
        self, board_run: BoardRun, batch: Batch, result: Result, show: Callable[[float], None]
    ) -> Result:
        reply, problem = board_run.execute(batch, show)
        rows = reply.steps["out"]
        for stream in batch.streams:
            own, rows = rows[: len(stream)], rows[len(stream) :]
            found = {field.name: own[field.member.name] for field in self._library.interface.outputs}
            if wrong := self._expected[batch.is_stress].first_wrong_output(stream, found):
                node = first_wrong_node(
                    self._library, board_run.program.target, stream.first(wrong.sample + 1)
                )
                return result.with_mismatch(Mismatch(stream.name, wrong, node))
            result = replace(result, samples=result.samples + len(own))
            if len(own) < len(stream):
                problem = f"in {stream.name}, after {len(own):,} samples, {problem}"
                break
        return replace(result, status="failed", reason=problem) if problem else result
