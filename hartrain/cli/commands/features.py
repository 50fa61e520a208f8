from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from codegen.errors import InputError
from hartrain._support.progress import log
from hartrain.cli import options
from hartrain.cli.terminal import print_json, print_sections


def command(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", help="Features, or groups such as T7. By default, all."),
    ] = None,
    data: options.OptionalData = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="The CSV to write from --data.")
    ] = None,
    recipe: Annotated[
        str, typer.Option("--recipe", metavar="RECIPE", help="Whose sensor, filter and reading to use.")
    ] = "activity",
    window_s: Annotated[
        float | None,
        typer.Option("--window", metavar="SECONDS", help="By default, that of the recipe's GFFSM."),
    ] = None,
    hop_s: Annotated[float, typer.Option("--hop", metavar="SECONDS", help="By default, one sample.")] = 0,
    raw: Annotated[bool, typer.Option("--raw", help="Write the device's integers, not units.")] = False,
    assignments: options.Assignments = None,
    feature_files: options.FeatureFiles = None,
    as_json: options.Json = False,
    force: options.Force = False,
) -> None:
    """List the features with their units and costs, or export a table of them."""
    from codegen.files import output_file
    from hartrain.data.folder import load_recordings
    from hartrain.data.io.writer import write_table
    from hartrain.features.groups import expanded
    from hartrain.features.span import Span
    from hartrain.models.gffsm import GffsmSettings
    from hartrain.report import features as shown

    if bool(data) != bool(output):
        raise InputError("to export a table, give both --data and -o")
    training = options.Training(assignments=assignments, feature_files=feature_files)
    with training.workers():
        chosen, wanted = training.recipe(recipe), expanded(names or ())
    if window_s is None:
        window_s = getattr(chosen, "gffsm", GffsmSettings()).window_s
    if not (0 < window_s < 1e6 and 0 <= hop_s < 1e6):
        raise InputError("--window and --hop are times in seconds, and the window cannot be zero")
    span = Span.of_seconds(chosen.signals(), window_s, hop_s)
    entries = shown.described(span, wanted)
    if data and output:
        with output_file(output, force) as staged, staged.open("wb") as file:
            write_table(file, shown.export_blocks(span, wanted, load_recordings(data, chosen.reading), raw))
        log.info("Wrote %d features to %s", len(wanted), output)
    if as_json:
        print_json(shown.listing_json(span, entries))
    elif not output:
        print_sections(shown.listing_sections(span, entries, with_grammar=not names))
