from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated

import typer

from codegen.errors import InputError
from hartrain._support.presentation import Section, Table
from hartrain._support.progress import task
from hartrain.cli import options
from hartrain.cli.terminal import print_json, print_sections

if TYPE_CHECKING:
    from codegen.emulation.battery import Estimate
    from codegen.targets.boards import Board

_CR2032_MAH = 225.0


def command(
    model_path: options.ModelPath,
    name: Annotated[
        str,
        typer.Option(
            "--board", metavar="BOARD", help="A board on the bare nRF52 port: a name or a TOML file."
        ),
    ],
    data: options.OptionalData = None,
    capacity: Annotated[
        float,
        typer.Option("--capacity", metavar="MAH", help="The battery's charge. The default is a CR2032's."),
    ] = _CR2032_MAH,
    sensor: options.SensorName = None,
    assignments: options.Assignments = None,
    as_json: options.Json = False,
) -> None:
    """Estimate the current and the battery life of a model's firmware, by running it in an emulator."""
    from codegen.emulation.battery import SECONDS, SETTLING_SECONDS, check_can_run, estimate
    from codegen.targets.boards import load_board
    from hartrain._support.settings import parse_assignments
    from hartrain.data.folder import load_recordings
    from hartrain.recipes.loader import load_model
    from hartrain.runtime.excerpts import spliced_excerpts

    if not 0 < capacity < math.inf:
        raise InputError(f"--capacity {capacity:g}: give the battery's charge in mAh, above 0")
    model, recipe = load_model(model_path, parse_assignments(assignments or ()))
    board, seconds = load_board(name), SETTLING_SECONDS + SECONDS
    check_can_run(model.graph, board, sensor)
    signals = spliced_excerpts(model, load_recordings(data, recipe.reading), seconds + 2) if data else None
    with task("Running the firmware", seconds) as advance:
        result = estimate(model.graph, board, sensor, signals, on_second=lambda: advance(1))
    if as_json:
        print_json(_json(result, board, capacity))
    else:
        print_sections(_sections(result, board, capacity, "your recordings" if data else "a made-up walk"))


def _days(capacity_mah: float, microamps: float) -> float:
    return 1000 * capacity_mah / microamps / 24


def _json(result: Estimate, board: Board, capacity: float) -> dict[str, object]:
    mean, radio = result.mean_current_ua, result.radio
    return {
        "board": board.name,
        "sensor": result.sensor.name,
        "is_estimate": True,
        "emulated_seconds": result.seconds,
        "mean_current_ua": mean,
        "capacity_mah": capacity,
        "days": _days(capacity, mean),
        "parts": [vars(part) | {"mean_ua": part.mean_ua} for part in result.parts],
        "radio": radio
        and {
            "current_ua": radio.current_ua,
            "parts": radio.parts,
            "search_ua": radio.search_ua,
            "days": _days(capacity, mean + radio.current_ua),
        },
    }


def _sections(result: Estimate, board: Board, capacity: float, motion: str) -> list[Section]:
    mean, radio = result.mean_current_ua, result.radio
    rows = [(part.name, 100 * part.duty, round(part.on_ua, 1), part.mean_ua) for part in result.parts]
    wired = ", wired to a second wrist" * result.has_peer
    parts: list[str | Table] = [
        Table(("Part", "Time on (%)", "While on (uA)", "Mean (uA)"), [*rows, ("Total", None, None, mean)]),
        f"\nAbout {mean:,.0f} uA, or {_days(capacity, mean):,.1f} days on {capacity:g} mAh.",
        f"This is an estimate, not a measurement: {result.seconds} emulated seconds of {motion}{wired}, "
        "with no alarm and no host, at typical data-sheet currents. --json gives their sources. "
        "A board's other chips and the cell's own losses are left out.",
    ]
    sections = [Section(f"Estimated current of {board.name}", parts)]
    if radio:
        total = mean + radio.current_ua
        note = (
            f"\nWith a radio, about {total:,.0f} uA, or {_days(capacity, total):,.1f} days. "
            "This board's port has no Bluetooth stack: the figure is for the same chip with one."
        )
        if radio.search_ua:
            note += f" Looking for a lost wrist adds {radio.search_ua:,.0f} uA."
        sections.append(
            Section("Bluetooth, calculated", [Table(("Part", "Mean (uA)"), list(radio.parts.items())), note])
        )
    return sections
