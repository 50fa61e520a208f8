"""The command line. Exit codes: 0 done, 1 a check failed, 2 bad input or usage."""

from __future__ import annotations

import functools
import importlib
import inspect
import io
import pkgutil
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from codegen.errors import InputError
from hartrain._support import progress
from hartrain.cli import commands
from hartrain.cli.options import Layout, Training

# The main job first; any other command follows these.
_ORDER = (
    "demo",
    "build",
    "train",
    "evaluate",
    "run",
    "generate",
    "verify",
    "import",
    "simulate",
    "inspect",
    "init",
)


def make_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_root)
    modules = {module.name.rstrip("_"): module.name for module in pkgutil.iter_modules(commands.__path__)}
    for name in sorted(modules, key=lambda name: (*_ORDER, name).index(name)):
        command = importlib.import_module(f"{commands.__name__}.{modules[name]}").command
        summary = inspect.cleandoc(command.__doc__).partition("\n")[0]  # or the list cuts it short
        app.command(name, short_help=summary)(
            _with_clear_errors(_with_layout(_with_training_options(command)))
        )
    return app


def main() -> None:
    # A label may be in any script, whatever the locale. Standard error copes by itself.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    make_app()(prog_name="hartrain")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"hartrain {version('hartrain')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Train a model on sensor recordings, and compile it to fixed-point C that equals it bit for bit."""


def _with_training_options(command: Callable[..., None]) -> Callable[..., None]:
    """Typer has no option groups, so a `training` parameter is spelt out for it."""
    own, group = (
        dict(inspect.signature(command, eval_str=True).parameters),
        inspect.signature(Training).parameters,
    )
    if own.pop("training", None) is None:
        return command

    @functools.wraps(command)
    def grouped(**options: Any) -> None:
        command(training=Training(**{name: options.pop(name) for name in group}), **options)

    flat = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own.values(), *group.values())]
    vars(grouped)["__signature__"] = inspect.Signature(flat)
    return grouped


def _with_layout(command: Callable[..., None]) -> Callable[..., None]:
    """Every command that takes `--data` takes `--layout`."""
    own = inspect.signature(command, eval_str=True).parameters
    if "data" not in own or "layout" in own:
        return command

    @functools.wraps(command)
    def laid_out(layout: list[str] | None, **options: Any) -> None:
        from hartrain.data.name_pattern import default_layout

        with default_layout(layout or ()):
            command(**options)

    flat = [each.replace(kind=each.KEYWORD_ONLY) for each in own.values()]
    added = inspect.Parameter("layout", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Layout)
    flat.insert(list(own).index("data") + 1, added)
    vars(laid_out)["__signature__"] = inspect.Signature(flat)
    return laid_out


def _with_clear_errors(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(*arguments: Any, **options: Any) -> None:
        try:
            with progress.shown():
                command(*arguments, **options)
        except BrokenPipeError:
            raise
        except (InputError, OSError) as error:
            message = (
                f"{error.filename}: {error.strerror}"
                if isinstance(error, OSError) and error.filename
                else error
            )
            typer.echo(progress.printable(f"error: {message}"), err=True)
            raise typer.Exit(2) from None

    return guarded
