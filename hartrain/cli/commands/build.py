from typing import Annotated

import typer

from hartrain._support.progress import log
from hartrain.cli import options
from hartrain.cli.terminal import print_json, print_sections


def command(
    recipe: options.RecipeName,
    output: options.OutputDir,
    data: options.OptionalData = None,
    name: options.Name = "model",
    board: options.ProjectBoard = None,
    sensor: options.SensorName = None,
    axes: options.Axes = None,
    folds: Annotated[
        int,
        typer.Option(
            "--folds",
            min=0,
            help="Extra trainings for an honest score: 1 holds out a quarter of the subjects, "
            "or each in turn if there are 10 or fewer; more cross-validate, "
            "and 0 scores on the training data only.",
        ),
    ] = 1,
    *,
    training: options.Training,
    as_json: options.Json = False,
    force: options.Force = False,
) -> None:
    """The main job: train a model, generate its C, verify it and write a report."""
    from hartrain.pipeline import REPORT_FILE, build

    with training.workers() as workers:
        chosen = training.recipe(recipe)
        recordings = chosen.read(data) if data else []
        result = build(
            chosen,
            recordings,
            output,
            name=name,
            board=board,
            sensor=sensor,
            axes=axes,
            folds=folds,
            jobs=workers,
            force=force,
        )
    if as_json:
        print_json(result.as_json())
    else:
        print_sections([*chosen.explain(result.model), *result.summary()])
    log.info("Wrote %d files to %s. Open %s", len(result.files), output, output / REPORT_FILE)
    if not result.passed:
        log.warning("the C was NOT shown to equal the model: do not use it")
        raise typer.Exit(1)
