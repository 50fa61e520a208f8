"""Gathering a project's files, and writing them."""

from __future__ import annotations

from collections.abc import Mapping

from codegen.emitter import emit_library
from codegen.errors import InputError
from codegen.files import OutputFolder
from codegen.ir.graph import Graph
from codegen.ir.model_file import ModelFile
from codegen.project.firmware import USER_FILES, firmware_files
from codegen.project.packaging import packaging_files
from codegen.project.self_test import self_test_files
from codegen.project.sensor import choose_sensor
from codegen.targets.boards import Board, BoardLike, load_board
from codegen.verification import check_fit
from codegen.verification.results import Costs

_PEER_FLASH_BYTES = 2200  # on an AVR: relaying its alarms, and a bracelet's calibration


def project_files(
    graph: Graph,
    name: str = "model",
    board: BoardLike | None = None,
    sensor: str | None = None,
    axes: str | None = None,
) -> dict[str, str]:
    """The text of each file, by its relative path. A board without firmware settings gets the library.

    Whether the model fits the board is for `check_project_fit` to say.
    """
    library = emit_library(graph, name)
    target = None if board is None else load_board(board)
    if target is not None and target.firmware is not None:
        around = firmware_files(library, target, choose_sensor(library.graph, sensor, axes, target.firmware))
        around["ci/model.json"] = ModelFile(graph).to_json()  # for the project's workflow
    elif sensor is not None or axes is not None:
        raise InputError("--sensor and --axes are for firmware: name a physical board with --board")
    else:
        around = packaging_files(library)
    return library.files | self_test_files(library) | around


def check_project_fit(graph: Graph, board: BoardLike, sensor: str | None = None) -> Costs | None:
    """`check_fit`, with room set aside for this model's firmware."""
    library = emit_library(graph)
    return check_fit(library, with_firmware(library.graph, load_board(board), sensor))


def with_firmware(graph: Graph, board: Board, sensor: str | None = None) -> Board:
    """The board, with a reserve that also holds the model's sensor drivers and its link to a peer."""
    if board.firmware is None:
        return board
    chosen = choose_sensor(graph, sensor, board=board.firmware)
    peer_bytes = _PEER_FLASH_BYTES * any(node.name == "peer_status" for node in graph.inputs)
    reserved = {
        "reserved_flash_bytes": board.reserved_flash_bytes + chosen.extra_flash_bytes + peer_bytes,
        "reserved_ram_bytes": board.reserved_ram_bytes + chosen.extra_ram_bytes,
    }
    return board.model_copy(update=reserved)


def write_project(files: Mapping[str, str], folder: OutputFolder, inside: str = ".") -> None:
    """Files that are there for the user to edit are written once only."""
    for path, text in files.items():
        if not (path in USER_FILES and (folder.folder / inside / path).exists()):
            folder.write(f"{inside}/{path}", text)
