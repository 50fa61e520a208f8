from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from hartrain._support.presentation import Section, Table
from hartrain.cli import options
from hartrain.cli.terminal import print_json, print_sections

if TYPE_CHECKING:
    from codegen.targets.boards import Board


def command(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[BOARD]...", help="Built-in names or TOML files. By default, all built in."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the boards, and which of them this computer can check."""
    from codegen.targets.boards import all_boards, load_board

    boards = [load_board(name) for name in names] if names else all_boards()
    missing = {core: _missing_tool(core) for core in dict.fromkeys(board.core for board in boards)}
    if as_json:
        print_json([board.model_dump() | {"missing_tool": missing[board.core]} for board in boards])
        return
    columns = ("Board", "Description", "Core", "Flash (B)", "RAM (B)", "Verify", "Firmware", "Sensor", "Link")
    rows = [_row(board, missing[board.core]) for board in boards]
    notes = [f"{core}: {advice}" for core, advice in missing.items() if advice]
    if any(board.firmware and board.firmware.port == "nrf52" for board in boards):
        notes.append("The bare nrf52 port has no Bluetooth stack, and stays wired.")
    print_sections([Section("Boards", [Table(columns, rows), *notes])])


def _row(board: Board, missing: str | None) -> tuple[str | int | None, ...]:
    check = "no tools" if missing else "native" if board.core == "host" else "emulated"
    chip = (board.name, board.description, board.core, board.flash_bytes, board.ram_bytes, check)
    if (firmware := board.firmware) is None:
        return (*chip, None, None, None)
    return (
        *chip,
        firmware.port,
        next(iter(firmware.sensors), None),
        "Bluetooth" if firmware.radio else "wired",
    )


def _missing_tool(core: str) -> str | None:
    from codegen.targets.cores import CORES
    from codegen.targets.target import find_target
    from codegen.targets.tools import Unavailable

    try:
        find_target(CORES[core])
    except Unavailable as error:
        return str(error)
    return None
