from pathlib import Path
from typing import Annotated

import typer

from codegen.errors import InputError
from hartrain.cli import options
from hartrain.cli.terminal import print_json, print_sections

_PICTURES = (".png", ".svg", ".pdf")


def command(
    recording: options.RecordingPath,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the recording, as PNG, SVG or PDF.")
    ] = None,
    layout: options.Layout = None,
    assignments: options.Assignments = None,
    as_json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Show how a recording is read, and what looks wrong with it."""
    from codegen.files import output_file
    from hartrain._support.settings import changed, parse_assignments
    from hartrain.data.options import ReadOptions, with_reading_prefix
    from hartrain.data.reader import open_recording
    from hartrain.recipes.base import Recipe
    from hartrain.report.inspection import Summary

    if plot and plot.suffix.lower() not in _PICTURES:
        raise InputError(f"--plot {plot}: the name must end in one of {', '.join(_PICTURES)}")
    changes = with_reading_prefix(parse_assignments(assignments or ()))
    if unused := changes.keys() - {"reading"}:
        raise InputError(
            f"--set {min(unused)}: unknown key; inspect takes {', '.join(ReadOptions.model_fields)}"
        )
    with open_recording(recording, changed(Recipe(), changes, "--set").reading, layout) as reading:
        summary = Summary(reading)
    if plot:
        from matplotlib.figure import Figure

        figure = Figure(layout="constrained")
        summary.draw(figure)
        with output_file(plot, force) as staged:
            figure.savefig(staged, dpi=120)
    if as_json:
        print_json(summary.as_json())
    else:
        print_sections(summary.sections())
