from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from hartrain.cli import options


def command(
    port: Annotated[
        str,
        typer.Option(
            "--port", metavar="URL", help="A serial port such as COM3, ble://NAME or a pyserial URL."
        ),
    ],
    output: options.OutputFile,
    label: Annotated[
        str,
        typer.Option("--label", metavar="LABEL", help="What the wearer is doing. Type another as you go."),
    ] = "",
    seconds: Annotated[
        float | None,
        typer.Option("--seconds", metavar="S", help="How long to record; by default until Ctrl-C."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite the file if it exists.")] = False,
    cycles: Annotated[
        Path | None,
        typer.Option("--cycles", metavar="FILE", help="Also write a tip's own figures for each gait cycle."),
    ] = None,
) -> None:
    """Capture a labelled recording from a board that runs hartrain firmware."""
    from codegen.errors import InputError
    from codegen.files import output_file
    from hartrain._support.progress import log
    from hartrain.data.capture import record, typed_labels
    from hartrain.data.io.writer import write_recording

    if seconds is not None and not 0 < seconds < float("inf"):
        raise InputError("--seconds must be a positive number")
    # Unlike our other output, a recording cannot be made again.
    for path in filter(None, (output, cycles)):
        if path.is_file() and path.stat().st_size and not force:
            raise InputError(f"{path}: exists; --force overwrites it")
    if cycles and cycles.resolve() == output.resolve():
        raise InputError("--cycles and --output must be different files")
    with (
        output_file(output, force) as staged,
        output_file(cycles, force) if cycles else nullcontext() as table,
    ):
        recording = record(port, typed_labels(label), seconds, table)
        write_recording(recording, staged)
    log.info("Wrote %s samples (%.1f s) to %s", f"{len(recording):,}", recording.time[-1], output)
