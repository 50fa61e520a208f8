"""Arguments that several commands share, so that they are spelt and explained once."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from hartrain.recipes.base import Recipe

RecipeName = Annotated[str, typer.Argument(metavar="RECIPE", help="A TOML file or a built-in name.")]
ModelPath = Annotated[Path, typer.Argument(metavar="MODEL", help="A model file.")]
RecordingPath = Annotated[
    Path, typer.Argument(metavar="RECORDING", help="A file, or an app's folder or zip.")
]
Data = Annotated[
    list[Path], typer.Option("--data", metavar="DIR", help="A data folder or a recording. Repeatable.")
]
OptionalData = Annotated[
    list[Path] | None, typer.Option("--data", metavar="DIR", help="A data folder or a recording. Repeatable.")
]
Layout = Annotated[
    list[str] | None,
    typer.Option(
        "--layout",
        metavar="PATTERN",
        help='Labels and subjects from file names, as in "{label}_*/sub_{subject}.csv". Repeatable.',
    ),
]
OutputDir = Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The folder to write.")]
OutputFile = Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The file to write.")]
Classes = Annotated[
    str | None,
    typer.Option(
        "--classes", metavar="A,B,C", help="The classes to learn. Other labels are fed through, unscored."
    ),
]
Seed = Annotated[int | None, typer.Option("--seed", min=0, help="Replaces the recipe's seed.")]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", "-j", min=1, help="Workers; by default one a core. Results do not depend on it."),
]
Assignments = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Changes one setting. Repeatable.")
]
Name = Annotated[
    str, typer.Option("--name", metavar="NAME", help="Starts every C name, and names the files.")
]
ProjectBoard = Annotated[
    str | None,
    typer.Option("--board", metavar="BOARD", help="Write firmware for this board: a name or a TOML file."),
]
SensorName = Annotated[
    str | None,
    typer.Option(
        "--sensor",
        metavar="NAME",
        help="The driver; by default the one that suits the model. custom is a skeleton to fill in.",
    ),
]
Axes = Annotated[
    str | None,
    typer.Option(
        "--axes", metavar="X,Y,Z", help="The chip's axes along the model's x, y and z, such as y,-x,z."
    ),
]
FeatureFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--feature-file", metavar="FILE", help="A Python file that defines features. It is run. Repeatable."
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to run folds and searches on."),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite files that you have edited.")]


def worker_count(jobs: int | None) -> int:
    return jobs or os.cpu_count() or 1


@dataclass(frozen=True)
class Training:
    """The options of every command that trains. A parameter of this type stands for all of them."""

    classes: Classes = None
    seed: Seed = None
    jobs: Jobs = None
    assignments: Assignments = None
    feature_files: FeatureFiles = None
    scheduler: Scheduler = None

    def changes(self) -> dict[str, Any]:
        from hartrain._support.settings import parse_assignments

        flags = {"classes": self.classes, "seed": self.seed}
        return parse_assignments(self.assignments or ()) | {k: v for k, v in flags.items() if v is not None}

    def recipe(self, name: str) -> "Recipe":
        from hartrain.recipes.loader import load_recipe

        return load_recipe(name, self.changes())

    @contextmanager
    def workers(self) -> Iterator[int]:
        """Loads the user's features and joins the cluster. Yields the number of local workers."""
        from hartrain._support.workers import scheduler
        from hartrain.features.custom import load_feature_file

        for path in dict.fromkeys(self.feature_files or ()):
            load_feature_file(path)
        with scheduler(self.scheduler):
            yield worker_count(self.jobs)
