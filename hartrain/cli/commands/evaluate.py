from __future__ import annotations

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from codegen.errors import InputError
from hartrain._support.progress import log
from hartrain.cli import options
from hartrain.cli.terminal import print_json, print_sections

if TYPE_CHECKING:
    from hartrain.report.evaluation import Outcome


def command(
    names: Annotated[
        list[str],
        typer.Argument(metavar="MODEL|RECIPE...", help="Model files, or recipes. Several are compared."),
    ],
    data: options.Data,
    protocol: Annotated[
        str | None,
        typer.Option(
            "--protocol",
            metavar="NAME",
            help="What a fold leaves out: subjects (default), recordings, 5x2, one-run.",
        ),
    ] = None,
    folds: Annotated[
        int | None, typer.Option("--folds", min=2, help="5 by default; at most one a subject or recording.")
    ] = None,
    board_name: Annotated[
        str | None,
        typer.Option("--board", metavar="BOARD", help="Measure costs on it. A comparison uses cortex-m4."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Also write an HTML page.")
    ] = None,
    *,
    training: options.Training,
    as_json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Score a model, or cross-validate a recipe."""
    from codegen.files import output_file
    from codegen.targets.boards import load_board
    from hartrain.evaluation.costs import typical_costs
    from hartrain.report.evaluation import evaluation_json, evaluation_page, evaluation_sections

    are_models = {_is_model(name) for name in names}
    if len(are_models) > 1:
        raise InputError("give models or recipes, not both: a model is scored, and a recipe is trained first")
    if True in are_models and (protocol, folds, training.seed, training.scheduler) != (None,) * 4:
        raise InputError(f"{names[0]} is a model: --protocol, --folds, --seed and --scheduler need a recipe")
    board = load_board(board_name or "cortex-m4") if board_name or len(names) > 1 else None
    if board and board.core == "host":
        raise InputError(f"--board {board_name}: costs are measured on an emulated core, and it has none")
    changes = training.changes()
    with (
        output_file(output, force) if output else nullcontext() as page,
        training.workers() as workers,
    ):
        if True in are_models:
            outcomes = [_scored(name, data, changes) for name in names]
        else:
            outcomes = _cross_validated(names, data, changes, protocol, folds, workers)
        if board:
            outcomes = [
                replace(each, costs=typical_costs([trials[0] for trials in each.trials], board, each.name))
                for each in outcomes
            ]
        if page:
            page.write_bytes(evaluation_page(outcomes, board).encode())
    if as_json:
        print_json(evaluation_json(outcomes, board))
    else:
        print_sections(evaluation_sections(outcomes, board))
    if output:
        log.info("Wrote %s", output)


def _is_model(name: str) -> bool:
    from codegen.files import read_text
    from hartrain.recipes.loader import built_in_names

    path = Path(name)
    if name in built_in_names() or path.suffix.lower() == ".toml":
        return False
    return path.suffix.lower() == ".json" or (path.is_file() and read_text(path).lstrip().startswith("{"))


def _scored(name: str, data: list[Path], changes: dict[str, Any]) -> Outcome:
    from hartrain.recipes.base import describe_sources
    from hartrain.recipes.loader import load_model
    from hartrain.report.evaluation import Outcome

    model, recipe = load_model(name, changes)
    recordings = recipe.read(data)
    outcome = Outcome.of_model(name, recipe, model, recordings)
    if not outcome.scores.topics and not outcome.findings:
        wanted = f"no sample has one of its labels ({', '.join(model.classes)})"
        cause = wanted if model.classes else "it has no classes"
        raise InputError(f"{describe_sources(recordings)}: {name} cannot be scored: {cause}")
    return outcome


def _cross_validated(
    names: list[str],
    data: list[Path],
    changes: dict[str, Any],
    protocol: str | None,
    folds: int | None,
    jobs: int,
) -> list[Outcome]:
    from hartrain.evaluation.cross_validation import validate
    from hartrain.evaluation.protocols import split
    from hartrain.recipes.loader import load_recipe
    from hartrain.report.evaluation import Outcome

    recipes = [load_recipe(name, changes) for name in names]
    for name, recipe in zip(names, recipes, strict=True):
        if recipe.reading != recipes[0].reading:
            raise InputError(f"{name}: its [reading] differs from that of {names[0]}, so they share no folds")
    recordings = recipes[0].read(data)
    results = validate(recipes, split(recordings, protocol, folds, recipes[0].seed), jobs)
    return [Outcome.of_recipe(name, result) for name, result in zip(names, results, strict=True)]
