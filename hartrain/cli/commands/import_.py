from pathlib import Path
from typing import Annotated

import typer

from hartrain.cli import options
from hartrain.data.importers import credit, read_set, set_names


def command(
    name: Annotated[str, typer.Argument(metavar="SET", help=f"One of {', '.join(set_names())}.")],
    source: Annotated[Path, typer.Argument(metavar="SOURCE", help="The set's zip, or its unpacked folder.")],
    output: options.OutputDir,
    force: options.Force = False,
) -> None:
    """Turn a public data set into a data folder."""
    from hartrain._support.progress import log, track
    from hartrain.data.folder import write_folder

    terms = credit(name)
    count = write_folder(track(read_set(name, source), f"Importing {name}"), output, force, credit=terms)
    log.info("Wrote %d recordings to %s\n%s", count, output, terms)
