from pathlib import Path
from typing import Annotated

import typer

from hartrain.cli import options


def command(
    recipe: Annotated[str, typer.Argument(metavar="RECIPE", help="A built-in name, such as activity.")],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="By default RECIPE.toml.")
    ] = None,
    force: options.Force = False,
) -> None:
    """Write a commented recipe file to edit."""
    from codegen.files import output_file
    from hartrain._support.progress import log
    from hartrain.recipes.loader import built_in_text

    text, path = built_in_text(recipe), output or Path(f"{recipe}.toml")
    with output_file(path, force) as staged:
        staged.write_bytes(text.encode())
    log.info("Wrote %s", path)
