"""One program at work on one board: how much it is given, and what it cost."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from codegen.targets.boards import Board
from codegen.verification import protocol
from codegen.verification.capacity import require_room, require_time
from codegen.verification.program import Program
from codegen.verification.results import Costs
from codegen.verification.streams import Stream, share

# The default work is planned from counts and a nominal speed, so that it is the same on every computer.
_PLANNED_SECONDS = {"cortex-m": 30, "avr": 8}
_HARNESS_COST = 400  # a sample, roughly
_MOST_SLOWLY_COUNTED = 5e6


@dataclass(frozen=True)
class Batch:
    streams: Sequence[Stream]
    is_stress: bool = False
    is_counted: bool = True

    @property
    def samples(self) -> int:
        return sum(map(len, self.streams))


class BoardRun:
    def __init__(self, program: Program, board: Board) -> None:
        self.program, self.board = program, board
        self._core, self._emulator = program.target.core, program.target.emulator
        self._mean, self._worst, self._stack_bytes = 0.0, 0, 0
        if self._core.unit:
            require_room(self._with_harness(), program.flash_bytes, program.ram_bytes, program.frame_bytes)

    def _with_harness(self) -> Board:
        """The board, with as much set aside as the emulated machine needs to hold the harness too."""
        board, core = self.board, self._core
        flash, ram = self.program.harness_bytes
        reserved = {
            "reserved_flash_bytes": flash + (board.flash_bytes or 0) - core.flash_bytes,
            "reserved_ram_bytes": ram + (board.ram_bytes or 0) - core.ram_bytes,
        }
        return board.model_copy(update={key: max(getattr(board, key), n) for key, n in reserved.items()})

    def batches(self, stress: Sequence[Stream], recordings: Sequence[Stream], whole: bool) -> Iterator[Batch]:
        """The stress signals, whose cost sets how much more is run. The last batch holds any between.

        Execute each before asking for the next.
        """
        yield Batch(stress, is_stress=True)
        if not recordings:
            return
        cost = self._mean + _HARNESS_COST
        if self._core.unit and not whole:
            affordable = _PLANNED_SECONDS[self._core.family] * self._emulator.units_per_second / cost
            recordings = share(recordings, int(affordable))
        batch = Batch(recordings)
        if self._emulator.uncounted_command and batch.samples * cost > _MOST_SLOWLY_COUNTED:
            yield Batch(share(recordings, int(_MOST_SLOWLY_COUNTED / cost)))
            batch = Batch(recordings, is_counted=False)
        yield batch

    def execute(
        self, batch: Batch, on_progress: Callable[[float], None] = lambda done: None
    ) -> tuple[protocol.Reply, str]:
        """The reply, and what went wrong if the program did not finish."""
        interface = self.program.library.interface
        size = batch.samples * protocol.step_record(interface).itemsize
        raw, problem = self.program.run(
            protocol.script(interface, batch.streams), batch.is_counted, lambda done: on_progress(done / size)
        )
        reply = protocol.read_reply(interface, raw, batch.samples)
        if len(reply.steps) < batch.samples:
            return reply, problem or "the program stopped early"
        self._stack_bytes = max(self._stack_bytes, reply.stack_bytes)
        if batch.is_counted and self._core.unit:
            ticks = reply.steps["ticks"].astype(np.float64) - reply.idle_ticks
            counts = np.rint(ticks / self._emulator.ticks_per_unit) + self._core.return_cost
            # Recordings come last, so theirs is the mean that stays.
            self._mean, self._worst = float(counts.mean()), max(self._worst, int(counts.max()))
        return reply, problem

    @property
    def costs(self) -> Costs:
        program = self.program
        stack_bytes = max(self._stack_bytes, program.frame_bytes)
        return Costs(
            program.flash_bytes, program.ram_bytes, stack_bytes, self._core.unit, self._mean, self._worst
        )

    def require_fit(self) -> None:
        costs = self.costs
        require_room(self.board, costs.flash_bytes, costs.ram_bytes, costs.stack_bytes)
        require_time(self.board, costs.worst, self.program.library.graph.rate_hz)
