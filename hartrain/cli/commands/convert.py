from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from codegen.errors import InputError
from hartrain.cli import options
from hartrain.cli.terminal import print_json, print_sections

if TYPE_CHECKING:
    from hartrain.data.recording import Recording


def command(
    network: Annotated[Path, typer.Argument(metavar="NETWORK", help="An ONNX file from PyTorch or Keras.")],
    data: options.Data,
    rate: Annotated[
        float, typer.Option("--rate", metavar="HZ", help="The sample rate that it was trained at.")
    ],
    hop: Annotated[int, typer.Option("--hop", metavar="SAMPLES", min=1, help="From one window to the next.")],
    classes: Annotated[
        str, typer.Option("--classes", metavar="A,B,C", help="The classes, in the order of its scores.")
    ],
    output: options.OutputFile = Path("model.json"),
    channels: Annotated[
        str,
        typer.Option("--channels", metavar="A,B,C", help="Its input: channels, or signals such as body_x."),
    ] = "acc_x,acc_y,acc_z",
    mean: Annotated[
        str, typer.Option("--mean", metavar="X,Y,Z", help="Taken from the channels: one number, or one each.")
    ] = "0",
    std: Annotated[str, typer.Option("--std", metavar="X,Y,Z", help="What they are then divided by.")] = "1",
    activation_bits: Annotated[
        int, typer.Option("--activation-bits", metavar="8|16", help="8 takes less RAM, and is less exact.")
    ] = 16,
    window: Annotated[
        int | None,
        typer.Option("--window", metavar="SAMPLES", min=2, help="The length, if the network leaves it open."),
    ] = None,
    axes_order: Annotated[
        str | None,
        typer.Option(
            "--axes-order",
            metavar="NAME",
            help="channels-first or channels-last, if its shape could be either.",
        ),
    ] = None,
    scores: Annotated[bool, typer.Option("--scores", help="Also output the logit of each class.")] = False,
    whole_window: Annotated[
        bool, typer.Option("--whole-window", help="Do not stream: work out the whole window on each hop.")
    ] = False,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Sets a key of sensor, gravity or reading. Repeatable."
        ),
    ] = None,
    as_json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Quantize a neural network, and write it as a model that streams."""
    from codegen.files import output_file
    from hartrain._support.progress import log
    from hartrain._support.settings import changed, parse_assignments
    from hartrain.data.folder import load_recordings
    from hartrain.data.options import with_reading_prefix
    from hartrain.models.onnx.explain import explain_network
    from hartrain.models.onnx.from_onnx import from_onnx
    from hartrain.recipes.base import Recipe

    changes = with_reading_prefix(parse_assignments(assignments or ()))
    if fixed := changes.keys() - {"sensor", "gravity", "reading"}:
        raise InputError(f"--set {min(fixed)}: only sensor.*, gravity.* and reading.* apply to a network")
    recipe = changed(Recipe(), changes, "--set")

    def recordings() -> Iterator["Recording"]:
        """Read only once the network has been accepted."""
        yield from load_recordings(data, recipe.reading)

    settings: dict[str, Any] = {
        "classes": classes,
        "channels": channels,
        "mean": mean.split(","),
        "std": std.split(","),
        "axes_order": axes_order,
        "sensor": changes.get("sensor"),
        "gravity": changes.get("gravity"),
    }
    with output_file(output, force) as staged:
        model = from_onnx(
            network,
            recordings(),
            rate_hz=rate,
            hop=hop,
            activation_bits=activation_bits,
            window=window,
            scores=scores,
            stream=not whole_window,
            **settings,
        )
        staged.write_bytes(model.to_json().encode())
    if as_json:
        print_json(
            {"model": str(output), "classes": model.classes, "simulated": model.simulated} | model.details
        )
    else:
        print_sections(explain_network(model.details))
    log.info("Wrote %s", output)
