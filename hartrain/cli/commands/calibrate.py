from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hartrain.cli import options
from hartrain.cli.terminal import print_json, print_sections

if TYPE_CHECKING:
    from hartrain.recipes.calibration import CalibratedModel


def command(
    model_path: options.ModelPath,
    data: options.OptionalData = None,
    output: options.OutputFile = Path("calibration.json"),
    earlier: Annotated[
        Path | None,
        typer.Option("--from", metavar="FILE", help="Take the numbers from a calibration file, not --data."),
    ] = None,
    adapted_path: Annotated[
        Path | None,
        typer.Option("--adapted-model", metavar="FILE", help="Write the model with the numbers built in."),
    ] = None,
    port: Annotated[
        str | None,
        typer.Option("--port", metavar="URL", help="Send the numbers to a board that runs this model."),
    ] = None,
    wrist: Annotated[
        str | None,
        typer.Option("--wrist", metavar="SIDE", help="left or right: the bracelet that the numbers are for."),
    ] = None,
    assignments: options.Assignments = None,
    as_json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Adapt a model to one wearer, from minutes of rest and walking, or from days on both wrists."""
    from codegen.errors import InputError
    from codegen.files import output_file
    from codegen.ir.calibration_file import calibration_text, read_calibration
    from hartrain._support.progress import log
    from hartrain._support.settings import parse_assignments
    from hartrain.recipes.calibration import CalibratedModel, calibrate_model
    from hartrain.recipes.loader import load_model

    if bool(data) == bool(earlier):
        raise InputError("give either --data, to measure a wearer, or --from, to use a calibration file")
    paths = [path.resolve() for path in (model_path, earlier or output, adapted_path) if path]
    if len(set(paths)) < len(paths):
        raise InputError("MODEL, the calibration file and --adapted-model must be different files")
    model, recipe = load_model(model_path, parse_assignments(assignments or ()))
    texts = {}
    if earlier:
        adapted = CalibratedModel(model, read_calibration(earlier, model.graph))
    else:
        adapted = calibrate_model(recipe, model, recipe.read(data or []))
    if wrist:
        adapted = adapted.worn_on(wrist)
    if not earlier:
        texts[output] = calibration_text(model.graph, adapted.numbers)
    if adapted_path:
        texts[adapted_path] = adapted.model.to_json()
    with ExitStack() as files:
        for path, text in texts.items():
            files.enter_context(output_file(path, force)).write_bytes(text.encode())
    if as_json:
        print_json(adapted.details())
    else:
        print_sections(adapted.sections())
    for path in texts:
        log.info("Wrote %s", path)
    if port:
        _send(adapted, port)
        log.info("The board at %s uses these numbers until it is reset", port)


def _send(adapted: "CalibratedModel", port: str) -> None:
    from codegen.emitter import emit_library
    from codegen.errors import InputError
    from codegen.link import WrongModel, connect

    with connect(port) as board:
        try:
            board.calibrate(emit_library(adapted.original.graph), adapted.numbers)
        except WrongModel as error:
            raise InputError(str(error)) from None
