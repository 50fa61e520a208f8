import sys
from pathlib import Path
from typing import Annotated

import typer

from codegen.errors import InputError
from hartrain.cli import options


def command(
    model_path: options.ModelPath,
    recording: options.RecordingPath,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="The CSV to write; by default standard output."),
    ] = None,
    raw: Annotated[bool, typer.Option("--raw", help="Write the integers of each C step.")] = False,
    assignments: options.Assignments = None,
    force: options.Force = False,
) -> None:
    """Run a model's reference on a recording, and write a row for each sample."""
    from codegen.files import output_file
    from hartrain._support.settings import parse_assignments
    from hartrain.data.diagnostics import report
    from hartrain.data.io.writer import save_table, write_table
    from hartrain.data.reader import open_recording
    from hartrain.recipes.loader import load_model
    from hartrain.runtime.output_table import run_blocks

    model, recipe = load_model(model_path, parse_assignments(assignments or ()))
    if output and output.resolve() in (recording.resolve(), model_path.resolve()):
        raise InputError(f"{output}: is an input of this command; choose another name for the output")
    with open_recording(recording, recipe.reading) as reading:
        blocks = run_blocks(model, reading.chunks, raw)
        if output:
            with output_file(output, force) as staged:
                save_table(staged, blocks)
        else:
            write_table(sys.stdout.buffer, blocks)
    report(reading.diagnostics.all())
