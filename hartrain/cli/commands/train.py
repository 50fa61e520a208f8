from pathlib import Path

from hartrain.cli import options
from hartrain.cli.terminal import print_json, print_sections


def command(
    recipe: options.RecipeName,
    data: options.OptionalData = None,
    output: options.OutputFile = Path("model.json"),
    *,
    training: options.Training,
    as_json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Train a model, write its file and say what it learnt."""
    from codegen.files import output_file
    from hartrain._support.progress import log

    chosen = training.recipe(recipe)
    with training.workers() as workers, output_file(output, force) as staged:
        recordings = chosen.read(data) if data else []
        model = chosen.train(recordings, workers)
        staged.write_bytes(model.to_json().encode())
    if as_json:
        print_json(
            {"model": str(output), "classes": model.classes, "simulated": model.simulated} | model.details
        )
    else:
        print_sections(chosen.explain(model))
    log.info("Wrote %s", output)
