"""The main job: train, generate, verify and report."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from codegen.emitter import emit_library
from codegen.errors import InputError
from codegen.files import OutputFolder
from codegen.project import check_project_fit, project_files, write_project
from codegen.project.firmware import USER_FILES
from codegen.targets.boards import Board, BoardLike, load_board
from codegen.verification import (
    DEFAULT_BOARDS,
    DoesNotFit,
    Result,
    Unavailable,
    time_by_stage,
    verify,
)
from hartrain._support.progress import log, task
from hartrain.data.recording import Recording
from hartrain.evaluation.cross_validation import CrossValidation, validate
from hartrain.evaluation.evaluate import score
from hartrain.evaluation.protocols import split
from hartrain.features import cache
from hartrain.model import Model
from hartrain.recipes.activity_auto import AutoRecipe
from hartrain.recipes.base import Recipe
from hartrain.recipes.loader import load_recipe
from hartrain.report.build import Build
from hartrain.runtime.streams import input_streams

MODEL_FILE, REPORT_FILE = "model.json", "report.html"

_HELD_OUT_PARTS = 4
_FEW = 10  # subjects, of whom a quarter would be too few to go by


def build(
    recipe: Recipe | str | Path,
    recordings: Iterable[Recording],
    folder: str | Path,
    *,
    name: str = "model",
    board: BoardLike | None = None,
    sensor: str | None = None,
    axes: str | None = None,
    folds: int = 1,
    jobs: int = 1,
    force: bool = False,
) -> Build:
    """Writes the model, its C and a report into `folder`, whole or not at all. See the result's `passed`.

    `folds` is how often the recipe is trained again for an honest score: 1 holds out a quarter of the
    subjects, or each in turn if there are 10 or fewer. More cross-validates, and 0 leaves only the score
    on the training data.
    """
    recipe = load_recipe(recipe)
    recordings = list(recordings)
    target = None if board is None else load_board(board)
    if (sensor or axes) and not (target and target.firmware):
        raise InputError("--sensor and --axes are for firmware: name a physical board with --board")
    if target and isinstance(recipe, AutoRecipe):
        recipe = recipe.on(target)
    check_folder(recipe, Path(folder), name, target, force)
    with OutputFolder(Path(folder), force) as output, cache.kept():
        with task(f"Training {recipe.recipe}"):
            model = recipe.train(recordings, jobs)
        files = {MODEL_FILE: model.to_json()} | project_files(model.graph, name, target, sensor, axes)
        output.check(*(path for path in files if path not in USER_FILES))
        if target and target.firmware:
            check_project_fit(model.graph, target, sensor)
        results, stages = _verified(model, name, recordings, target, jobs)
        result = Build(
            folder=Path(folder),
            files=sorted([*files, REPORT_FILE]),
            recipe=recipe,
            model=model,
            recordings=recordings,
            training=score(recipe, model, recordings),
            held_out=_held_out(recipe, recordings, folds, jobs),
            boards=results,
            stages=stages,
            required=target.name if target else None,
        )
        with task("Writing the report"):
            files[REPORT_FILE] = result.page()
        write_project(files, output)
    return result


def check_folder(
    recipe: Recipe, folder: Path, name: str = "model", board: Board | None = None, force: bool = False
) -> None:
    """Refuses an edited file or a bad name before the training, going by the files of a stand-in model."""
    signals = recipe.signals()
    signals.builder.output("stand_in", signals["acc_x"])
    files = project_files(
        signals.builder.finish(), name, board, "custom" if board and board.firmware else None
    )
    OutputFolder(folder, force).check(
        MODEL_FILE, REPORT_FILE, *(path for path in files if path not in USER_FILES)
    )


def _verified(
    model: Model, name: str, recordings: Sequence[Recording], target: Board | None, jobs: int
) -> tuple[list[Result], dict[str, dict[str, float]]]:
    """The result on each board, and the time by stage on those that ran."""
    library = emit_library(model.graph, name)
    boards = {board.core: board for board in [*map(load_board, DEFAULT_BOARDS), *filter(None, [target])]}
    with task("Verifying", len(boards)) as advance:
        streams = input_streams(model, recordings)
        results = verify(library, streams, boards.values(), jobs=jobs, advance=advance)
    stages = {}
    for board, result in zip(boards.values(), results, strict=True):
        if board is target and result.too_large:
            raise DoesNotFit(result.reason)
        if result.passed and result.costs:
            with task(f"Timing the stages on {board.name}"), suppress(Unavailable, DoesNotFit):
                stages[board.name] = time_by_stage(library, board, streams)
    return results, stages


def _held_out(
    recipe: Recipe, recordings: Sequence[Recording], folds: int, jobs: int
) -> CrossValidation | None:
    if not folds or not recordings or not recipe.needs_data:
        return None
    try:
        subjects = len({recording.subject for recording in recordings})
        if folds == 1 and (groups := subjects if subjects > 1 else len(recordings)) <= _FEW:
            folds = groups
        parts = split(recordings, folds=folds if folds > 1 else _HELD_OUT_PARTS, seed=recipe.seed)
        result = validate([recipe], replace(parts, folds=parts.folds[-folds:]), jobs)[0]
    except InputError as error:
        log.warning("there is no held-out score: %s", error)
        return None
    return result if result.scores.topics else None
