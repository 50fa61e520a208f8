import shlex
from pathlib import Path

import typer

from hartrain._support.presentation import Section, Table
from hartrain.cli import options
from hartrain.cli.terminal import print_json, print_sections

_RECIPE = "bracelet"
_FOLDS = 3  # so that everyone is scored by a model that did not see them


def command(
    output: options.OutputDir = Path("demo"),
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    as_json: options.Json = False,
    force: options.Force = False,
) -> None:
    """See it all work on a simulated stroke bracelet: train, generate, verify and report."""
    from hartrain._support.progress import task
    from hartrain.data.folder import load_recordings, write_folder
    from hartrain.data.simulation import simulate
    from hartrain.pipeline import build, check_folder

    recipe, data = options.Training(seed=seed).recipe(_RECIPE), output / "data"
    check_folder(recipe, output, force=force)
    with task("Simulating"):
        write_folder(simulate("bracelet", seed=recipe.seed), data, force)
    result = build(
        recipe, load_recordings([data]), output, folds=_FOLDS, jobs=options.worker_count(jobs), force=force
    )
    if as_json:
        print_json(result.as_json())
    else:
        print_sections([*result.summary(), _next_steps(output)])
    if not result.passed:
        raise typer.Exit(1)


def _next_steps(folder: Path) -> Section:
    def path(name: str) -> str:
        return shlex.quote(str(folder / name))

    steps = [
        [path("report.html"), "open it in a browser"],
        [path("src/model.h"), "the interface of the generated C"],
        [path("data"), "the simulated recordings, in the format for your own"],
        ["hartrain build activity --data YOUR_FOLDER -o out", "a model from your own recordings"],
    ]
    return Section("Next", [Table(["look at", "for"], steps)])
