"""The commands and their options, from their help."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import typer

from docs.generator.markdown import code, prose, table
from hartrain.cli import make_app

_INTRODUCTION = """\
Results go to standard output, and progress and notices to standard error. The exit code is 0 when done, 1 if
a check failed, and 2 for bad input or usage.

Files are written whole or not at all. `.hartrain-written.json` in each output folder holds their digests: a
file that was edited since, or that hartrain did not write, is only replaced with `--force`. If you commit
generated C, commit that file with it."""


def blocks() -> Iterator[str]:
    commands = vars(typer.main.get_command(make_app()))["commands"]
    users = defaultdict(list)
    for name, command in commands.items():
        for parameter in command.params:
            users[_row(parameter)].append(name)
    shared = [row for row, names in users.items() if len(names) > 1 and row[1]]
    yield from (
        "# Commands",
        _INTRODUCTION,
        "## Shared arguments",
        table(["Argument", "Meaning"], sorted(shared)),
    )
    for name, command in commands.items():
        parameters = [parameter for parameter in command.params if not getattr(parameter, "hidden", False)]
        own = [row for row in map(_row, parameters) if row not in shared and row[1]]
        usage = [
            _usage(each)
            for each in parameters
            if each.required or _row(each) not in own or _is_argument(each)
        ]
        yield from (f"## {name}", code(" ".join(["hartrain", name, *usage])), prose(command.help))
        if own:
            yield "\n".join(f"- {spelling}: {meaning}" for spelling, meaning in own)


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _spelling(parameter: Any) -> str:
    value = parameter.metavar or parameter.name.upper()
    if _is_argument(parameter):
        return str(value)
    flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {value}"


def _usage(parameter: Any) -> str:
    if _is_argument(parameter):
        return _spelling(parameter)
    flag = parameter.opts[0]
    return f"{flag} {_spelling(parameter).split()[-1]}" if parameter.required else f"[{flag}]"


def _row(parameter: Any) -> tuple[str, str]:
    meaning = prose(parameter.help or "")
    if parameter.default and isinstance(parameter.default, str | int | float):
        meaning += f" Default: {code(parameter.default)}."
    return code(_spelling(parameter)), meaning.strip()
