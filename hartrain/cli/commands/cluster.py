from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from codegen.errors import InputError
from hartrain._support.progress import log
from hartrain.cli import options
from hartrain.cli.terminal import print_json, print_sections

if TYPE_CHECKING:
    from hartrain.clustering.result import Clustering
    from hartrain.clustering.settings import ClusterSettings
    from hartrain.data.recording import Recording
    from hartrain.model import Model


def command(
    data: options.Data,
    clusters: Annotated[
        int | None, typer.Option("--clusters", metavar="K", help="How many to find. By default it is chosen.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="The CSV to write: file,time,cluster."),
    ] = None,
    method: Annotated[
        str | None,
        typer.Option("--method", metavar="NAME", help="kmeans (the default), affinity, dbscan or ward."),
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option("--report", metavar="FILE", help="A page to write. By default, beside the CSV."),
    ] = None,
    names_path: Annotated[
        Path | None,
        typer.Option(
            "--names", metavar="FILE", help="Names the clusters. If absent, it is written to fill in."
        ),
    ] = None,
    labelled_folder: Annotated[
        Path | None,
        typer.Option("--labelled", metavar="DIR", help="Write the recordings, labelled by --names."),
    ] = None,
    model_path: Annotated[
        Path | None, typer.Option("--model", metavar="FILE", help="Write a model of the classes in --names.")
    ] = None,
    select_on: Annotated[
        list[Path] | None,
        typer.Option(
            "--select-on", metavar="DIR", help="Other, labelled data to select features on. Repeatable."
        ),
    ] = None,
    classes: Annotated[
        str | None,
        typer.Option("--classes", metavar="A,B,C", help="The labels to score by. By default, all."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option("--seed", min=0, help="Of the random starts and samples.")
    ] = None,
    jobs: options.Jobs = None,
    assignments: options.Assignments = None,
    feature_files: options.FeatureFiles = None,
    as_json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Find the activities in recordings without their labels; name them to get labels or a model."""
    from codegen.files import output_file
    from hartrain._support.settings import changed, parse_assignments
    from hartrain.clustering import cluster_labels
    from hartrain.clustering.feature_selection import choose_features
    from hartrain.clustering.result import cluster
    from hartrain.clustering.settings import ClusterSettings
    from hartrain.data.folder import write_folder
    from hartrain.data.io.writer import write_table
    from hartrain.data.labels import tidy_label
    from hartrain.report.clusters import cluster_page, cluster_sections

    settings = changed(ClusterSettings(), parse_assignments(assignments or ()), "--set")
    for key, value in (("clusters", clusters), ("method", method), ("seed", seed)):
        settings = settings if value is None else changed(settings, {key: value}, f"--{key}")
    is_named = names_path is not None and names_path.exists()
    if (labelled_folder or model_path) and not is_named:
        raise InputError(
            "--labelled and --model need names: run with --names FILE alone, then fill that file in"
        )
    if labelled_folder and any(_overlap(labelled_folder, path) for path in (*data, *(select_on or ()))):
        raise InputError(
            f"{labelled_folder}: --labelled needs a folder of its own, apart from the recordings"
        )
    if output and not report and output.suffix != ".html":
        report = output.with_suffix(".html")
    paths = [path for path in (output, report, model_path, None if is_named else names_path) if path]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("-o, --report, --names and --model must be different files")
    scored = list(dict.fromkeys(filter(None, map(tidy_label, (classes or "").split(",")))))

    with options.Training(feature_files=feature_files).workers(), ExitStack() as stack:
        staged = {path: stack.enter_context(output_file(path, force)) for path in paths}
        recordings = _read(data, settings)
        if select_on:
            chosen = choose_features(_read(select_on, settings), recordings, settings)
            settings = settings.model_copy(update={"features": tuple(chosen)})
            log.info("Selected, for a mean ARI of %.2f there: %s", max(chosen.values()), ",".join(chosen))
        result = cluster(recordings, settings, scored)
        names = [""] * len(result.clusters)
        if names_path and is_named:
            names = cluster_labels.read_names(names_path, result.clusters)
        elif names_path:
            staged[names_path].write_bytes(cluster_labels.names_template(result.clusters).encode())
        if output:
            with staged[output].open("wb") as file:
                write_table(file, [result.columns()])
        if report:
            staged[report].write_bytes(cluster_page(result, names).encode())
        if labelled_folder or model_path:
            if len(set(names) - {""}) < (2 if model_path else 1):
                raise InputError(
                    f"{names_path}: fill in the names; a model needs at least two different ones"
                )
            recordings = cluster_labels.labelled(recordings, result.windows, result.clusters, names)
        if model_path:
            staged[model_path].write_bytes(_train(result, recordings, jobs).to_json().encode())
        if labelled_folder:
            write_folder(
                recordings, labelled_folder, force, "Labelled by `hartrain cluster`, from named clusters."
            )
    if as_json:
        print_json(result.as_json())
    else:
        print_sections(cluster_sections(result, names))
    if written := [*paths, *filter(None, [labelled_folder])]:
        log.info("Wrote %s", ", ".join(map(str, written)))


def _overlap(first: Path, second: Path) -> bool:
    first, second = first.resolve(), second.resolve()
    return first.is_relative_to(second) or second.is_relative_to(first)


def _read(paths: Sequence[Path], settings: ClusterSettings) -> list[Recording]:
    """Each has a name of its own, for the `file` column: that of its folder is added where needed."""
    from hartrain.clustering.windows import single_sensors
    from hartrain.data.folder import load_recordings

    found = [
        (path, each) for path in dict.fromkeys(paths) for each in load_recordings([path], settings.reading)
    ]
    recordings = [each for _, each in found]
    if len({each.source for each in recordings}) < len(recordings):
        folders = [(path.parent if path.name == each.source else path).resolve().name for path, each in found]
        recordings = [
            replace(each, source=f"{folder}/{each.source}", subject=f"{folder}/{each.subject}")
            for folder, each in zip(folders, recordings, strict=True)
        ]
    if len({each.source for each in recordings}) < len(recordings):
        raise InputError("two recordings have the same name, in folders of the same name: rename one")
    return single_sensors(recordings)


def _train(result: Clustering, recordings: Sequence[Recording], jobs: int | None) -> Model:
    """`activity-svm`, on the features and windows that told the clusters apart."""
    from hartrain.recipes.loader import load_recipe

    shared = result.settings.model_dump(include={"seed", "window_s", "hop_s", "sensor", "gravity", "reading"})
    recipe = load_recipe("activity-svm", shared | {"candidates": result.windows.table.names})
    return recipe.train(recordings, options.worker_count(jobs))
