"""Boards. Each is one TOML file: those in boards/, or a user's own."""

from __future__ import annotations

import difflib
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from codegen.errors import InputError, first_problem
from codegen.files import read_toml
from codegen.resources import resource_folder
from codegen.targets.cores import CORES
from codegen.targets.firmware_settings import Currents, FirmwareSettings

Size = Annotated[int, Field(gt=0, lt=1 << 32)]
Offset = Annotated[int, Field(ge=0, lt=1 << 32)]


class Board(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)

    name: str  # of its file
    description: Annotated[str, Field(max_length=200, pattern=r"^[^\x00-\x1f\x7f]*$")] = ""
    core: str  # the emulated core that checks it
    flash_bytes: Size | None = None
    ram_bytes: Size | None = None
    clock_hz: Size | None = None  # without one, time a sample is reported but not judged
    reserved_flash_bytes: Offset = 0  # for the code around the model
    reserved_ram_bytes: Offset = 0
    firmware: FirmwareSettings | None = None
    currents: Currents = Currents()  # for `hartrain battery`

    @field_validator("core")
    @classmethod
    def _is_emulated(cls, core: str) -> str:
        if core not in CORES:
            raise ValueError(f"{core!r} is not one of {', '.join(CORES)}")
        return core

    @model_validator(mode="after")
    def _has_room(self) -> Board:
        for memory in ("flash_bytes", "ram_bytes") if self.core != "host" else ():
            if getattr(self, memory) is None:
                raise ValueError(f"{memory} is missing")
            if getattr(self, f"reserved_{memory}") >= getattr(self, memory):
                raise ValueError(f"reserved_{memory} leaves nothing of {memory}")
        return self

    @model_validator(mode="after")
    def _can_run_its_firmware(self) -> Board:
        if self.firmware and (self.core == "host" or self.clock_hz is None):
            raise ValueError("firmware needs a microcontroller's core, and clock_hz")
        if self.firmware and self.firmware.port == "nrf52" and self.core != "cortex-m4":
            raise ValueError("the nrf52 port needs the core cortex-m4")
        if self.firmware and self.firmware.nrf52_core and self.core != "cortex-m4":
            raise ValueError("an nRF52840's Arduino core needs the core cortex-m4")
        return self


BoardLike = Board | str | Path


def load_board(board: BoardLike) -> Board:
    """A built-in board by name, or a TOML file."""
    if isinstance(board, Board):
        return board
    built_in = _built_in()
    if isinstance(board, str) and board in built_in:
        return _read(built_in[board])
    path = Path(board)
    if path.suffix.lower() == ".toml" or len(path.parts) > 1:
        return _read(path)
    guess = "".join(f" Did you mean {name}?" for name in difflib.get_close_matches(str(board), built_in, 1))
    raise InputError(
        f"there is no board {str(board)!r}.{guess} Give a .toml file, or one of: {', '.join(built_in)}"
    )


def all_boards() -> list[Board]:
    """The emulated cores, then the physical boards."""
    boards = {name: _read(path) for name, path in _built_in().items()}
    return [boards.pop(name) for name in CORES] + list(boards.values())


def _built_in() -> dict[str, Path]:
    return {path.stem: path for path in sorted(resource_folder("boards").glob("*.toml"))}


def _read(path: Path) -> Board:
    table = read_toml(path)
    if "name" in table:
        raise InputError(f"{path}: name: a board is named by its file; use description")
    try:
        return Board.model_validate({"name": path.stem, **table})
    except ValidationError as error:
        raise InputError(f"{path}: {first_problem(error)}") from None
