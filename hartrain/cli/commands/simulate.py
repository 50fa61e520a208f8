from typing import Annotated

import typer

from hartrain.cli import options
from hartrain.data.simulation import SIMULATORS, simulate_stream

_KINDS = ", ".join(SIMULATORS)


def command(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=f"One of {_KINDS}.")],
    output: options.OutputDir,
    seed: Annotated[int | None, typer.Option(min=0, help="The same seed gives the same files.")] = None,
    subjects: Annotated[int | None, typer.Option(min=1, help="How many people to simulate.")] = None,
    data: options.OptionalData = None,
    assignments: options.Assignments = None,
    force: options.Force = False,
) -> None:
    """Write a data folder of simulated recordings. Some kinds can build on the real ones in --data."""
    from hartrain._support.progress import log, track
    from hartrain._support.settings import parse_assignments
    from hartrain.data.folder import load_recordings, write_folder

    flags = {key: value for key, value in (("seed", seed), ("subjects", subjects)) if value is not None}
    settings = parse_assignments(assignments or ()) | flags
    recordings = simulate_stream(kind, load_recordings(data or []), settings)
    count = write_folder(track(recordings, f"Simulating {kind}"), output, force)
    log.info("Wrote %d simulated recordings to %s", count, output)
