"""Settings as users write them: tables in TOML, and `--set key=value`."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, field_validator

from codegen.errors import InputError, first_problem
from codegen.files import MAX_KEY_PARTS, parse_toml

MAX_WINDOW_S = 3600

S = TypeVar("S", bound=BaseModel)


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @field_validator("window_s", "hop_s", check_fields=False)
    @classmethod
    def _within_an_hour(cls, seconds: float | None) -> float | None:
        if seconds and seconds > MAX_WINDOW_S:
            raise ValueError(f"{seconds:g} s is longer than the limit of {MAX_WINDOW_S:,} s")
        return seconds


def _names(value: object) -> object:
    if isinstance(value, str | int):
        value = str(value).split(",")
    if not isinstance(value, Iterable) or isinstance(value, Mapping):
        return value
    names = [name for item in value if (name := str(item).strip())]
    if len(set(names)) < len(names):
        raise ValueError("a name is repeated")
    return names


# A list of names, which may also be written "a,b,c".
Names = Annotated[tuple[str, ...], BeforeValidator(_names)]


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Nested tables from `a.b=value` texts. A value is TOML if it can be, and else plain text."""
    pairs = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write it as key=value")
        try:
            pairs[key.strip()] = parse_toml(f"value = {text}", "--set")["value"]
        except InputError:
            pairs[key.strip()] = text.strip()
    return nested(pairs)


def nested(dotted: Mapping[str, Any]) -> dict[str, Any]:
    """`{"a.b": 1}` as `{"a": {"b": 1}}`."""
    tables: dict[str, Any] = {}
    for key, value in dotted.items():
        if key.count(".") >= MAX_KEY_PARTS:
            raise InputError(f"{key[:40]}...: a key has more parts than the limit of {MAX_KEY_PARTS}")
        for part in reversed(key.split(".")):
            value = {part: value}
        tables = merged(tables, value)
    return tables


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both_tables else value
    return result


def renamed(table: Any, aliases: Mapping[str, str]) -> Any:
    """For a validator. An alias wins over its key, which `changed` has filled in with the old value."""
    if not isinstance(table, dict):
        return table
    kept = {key: value for key, value in table.items() if key not in aliases}
    return kept | {key: table[alias] for alias, key in aliases.items() if alias in table}


def changed(settings: S, changes: Mapping[str, Any], source: str) -> S:
    """A checked copy with some keys replaced, at any depth. Errors name `source`."""
    current = settings.model_dump()
    try:
        return type(settings).model_validate(merged(current, changes))
    except ValidationError as error:
        problem = error.errors()[0]
        hint = _suggestion(current, str(problem["loc"][-1])) if problem["type"] == "extra_forbidden" else ""
        raise InputError(f"{source}: {first_problem(error)}{hint}") from None


def _suggestion(tables: Mapping[str, Any], key: str) -> str:
    paths = _dotted_keys(tables)
    close = difflib.get_close_matches(key, [path.rpartition(".")[2] for path in paths], n=1)
    matches = [path for path in paths if path.rpartition(".")[2] in close]
    return f"; did you mean {' or '.join(matches)}?" if matches else ""


def _dotted_keys(tables: Mapping[str, Any]) -> list[str]:
    keys = []
    for key, value in tables.items():
        keys.append(key)
        if isinstance(value, Mapping):
            keys += [f"{key}.{inner}" for inner in _dotted_keys(value)]
    return keys
