"""Whether a model fits a board."""

from __future__ import annotations

from codegen.emitter import Library
from codegen.errors import InputError
from codegen.targets.boards import Board
from codegen.targets.cores import CORES
from codegen.verification.tables import constant_tables

_AVR_TABLE_REACH = 63 << 10  # 16-bit addresses, less the vectors and the application's own tables
_AVR_LARGEST_ARRAY = (1 << 15) - 1


class DoesNotFit(InputError):
    """A model beyond a board's flash, RAM or time a sample."""


def require_room_unbuilt(board: Board, library: Library) -> None:
    """What is known without a compiler, and would make one fail less clearly."""
    sizes = [table.size for table in constant_tables(library.source).values()]
    require_room(board, sum(sizes), library.state_bytes, 0, at_least=True)
    if CORES[board.core].family == "avr" and (
        sum(sizes) > _AVR_TABLE_REACH or max(sizes, default=0) > _AVR_LARGEST_ARRAY
    ):
        raise DoesNotFit(
            f"the model does not fit {board.name}: it has {sum(sizes):,} B of tables, {max(sizes):,} in the "
            f"largest, and an AVR reads at most {_AVR_TABLE_REACH:,} B, {_AVR_LARGEST_ARRAY:,} in one. "
            "Use fewer features or a smaller classifier, or a Cortex-M board"
        )


def require_room(
    board: Board, flash_bytes: int, state_bytes: int, stack_bytes: int, at_least: bool = False
) -> None:
    problems, needs = [], "it needs at least" if at_least else "it needs"
    if board.flash_bytes and flash_bytes > board.flash_bytes - board.reserved_flash_bytes:
        problems.append(
            f"{needs} {flash_bytes:,} B of flash, and "
            f"{_room(board.flash_bytes, board.reserved_flash_bytes)}. "
            "Use fewer features or a smaller classifier, or a board with more flash"
        )
    if board.ram_bytes and state_bytes + stack_bytes > board.ram_bytes - board.reserved_ram_bytes:
        parts = f" ({state_bytes:,} of state, {stack_bytes:,} of stack)" if stack_bytes else " for its state"
        problems.append(
            f"{needs} {state_bytes + stack_bytes:,} B of RAM{parts}, and "
            f"{_room(board.ram_bytes, board.reserved_ram_bytes)}. "
            "Use shorter windows, a lower rate or fewer features, or a board with more RAM"
        )
    if problems:
        raise DoesNotFit(f"the model does not fit {board.name}: {'. Also, '.join(problems)}")


def require_time(board: Board, worst: int, rate_hz: float) -> None:
    core = CORES[board.core]
    if board.clock_hz and (seconds := worst * core.cycles_per_unit / board.clock_hz) > 1 / rate_hz:
        assumed = "" if core.unit == "cycles" else f" and an assumed {core.cycles_per_unit:g} cycles each"
        raise DoesNotFit(
            f"the model is too slow for {board.name}: its worst step takes {worst:,} {core.unit}, or "
            f"{seconds * 1000:.3g} ms at {board.clock_hz / 1e6:g} MHz{assumed}, and a sample comes every "
            f"{1000 / rate_hz:.3g} ms. "
            "Use a lower rate, fewer features or a smaller classifier, or a faster board"
        )


def _room(total: int, reserved: int) -> str:
    if not reserved:
        return f"the board has {total:,} B"
    return f"{total - reserved:,} B are free ({total:,}, less {reserved:,} for the code around the model)"
