from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from codegen.errors import InputError
from hartrain._support.progress import log, task
from hartrain.cli import options
from hartrain.cli.terminal import print_json, print_sections


def command(
    model_path: options.ModelPath,
    data: options.OptionalData = None,
    names: Annotated[
        list[str] | None,
        typer.Option(
            "--board",
            metavar="BOARD",
            help="A name from `hartrain boards` or a TOML file, which must pass. Repeatable. "
            "By default, those of host, cortex-m4, cortex-m0 and atmega328p that can be run.",
        ),
    ] = None,
    port: Annotated[
        str | None,
        typer.Option(
            "--port", metavar="URL", help="Check a real board, on this serial port or pyserial URL."
        ),
    ] = None,
    source: Annotated[
        Path | None,
        typer.Option("--source", metavar="DIR", help="Check the C in this folder, instead of fresh C."),
    ] = None,
    every_sample: Annotated[
        bool, typer.Option("--every-sample", help="Give slow boards all the recordings, not a share.")
    ] = False,
    assignments: options.Assignments = None,
    jobs: options.Jobs = None,
    as_json: options.Json = False,
) -> None:
    """Show that the generated C equals the reference, and measure what it costs."""
    from codegen.emitter import emit_library
    from codegen.targets.boards import load_board
    from codegen.verification import DEFAULT_BOARDS, all_passed, verify, verify_port
    from codegen.verification.source_files import check_constant_tables, read_library
    from hartrain._support.settings import parse_assignments
    from hartrain.data.folder import load_recordings
    from hartrain.recipes.loader import load_model
    from hartrain.report.verification import verification_json, verification_sections
    from hartrain.runtime.streams import input_streams

    model, recipe = load_model(model_path, parse_assignments(assignments or ()))
    required = bool(names) or port is not None
    boards = [load_board(name) for name in dict.fromkeys((names or ()) if required else DEFAULT_BOARDS)]
    library = read_library(model.graph, source) if source else emit_library(model.graph)
    if source and library.files != emit_library(model.graph, library.name).files:
        log.warning("%s differs from the C that this model generates", source)
    streams, results = input_streams(model, load_recordings(data, recipe.reading) if data else ()), []
    with task("Verifying", len(boards) + (port is not None)) as advance:
        if port is not None:
            results.append(verify_port(library, streams, port, every_sample=every_sample, advance=advance))
        workers = options.worker_count(jobs)
        results += verify(library, streams, boards, every_sample=every_sample, jobs=workers, advance=advance)
    if source:
        results = check_constant_tables(library, results)

    failures = [result for result in results if not result.passed]
    is_refused = required and failures and all(result.too_large for result in failures)
    if as_json:
        print_json(verification_json(results, required))
    elif not is_refused or len(results) > 1:
        print_sections(verification_sections(results))
    if is_refused:
        raise InputError(f"{model_path}: {failures[0].reason}")
    if not all_passed(results, required):
        raise typer.Exit(1)
