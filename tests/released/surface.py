"""What a user's program can name: functions and their arguments, commands and their flags, and features."""

import importlib
import inspect

import typer

import hartrain
from hartrain.cli import make_app
from hartrain.features.catalogue import features, statistics

_NAMED_IN_THE_MANUAL = (
    "codegen.builder:Builder",
    "codegen.emitter:emit_library",
    "codegen.errors:GraphError",
    "codegen.ranges:Range",
    "hartrain.data.clock:repair_times",
)


def arguments(function):
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        return []


def surface():
    """Lists of names, by their owner."""
    found = {"features": sorted(features()), "statistics": sorted(statistics())}
    for path in (*(f"hartrain:{name}" for name in hartrain.__all__), *_NAMED_IN_THE_MANUAL):
        module, name = path.split(":")
        member = getattr(importlib.import_module(module), name)
        found[f"{path}()"] = arguments(member)
        ours = [
            base
            for base in getattr(member, "__mro__", ())
            if base.__module__.startswith(("hartrain", "codegen"))
        ]
        for key in sorted(
            {key for base in ours for key in vars(base) if not key.startswith(("_", "model_", "set_"))}
        ):
            found[f"{path}.{key}()"] = arguments(getattr(member, key))
    for name, command in typer.main.get_command(make_app()).commands.items():
        found[f"hartrain {name}"] = sorted(
            flag for each in command.params for flag in each.opts if flag[0] == "-"
        )
    return found
