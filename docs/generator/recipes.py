"""Every key of every recipe: its default from the class, and its meaning from the comment beside it."""

import inspect
import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from docs.generator.markdown import code, prose, table
from hartrain.clustering.settings import ClusterSettings
from hartrain.features.sensor import USUAL_CHANNELS, Channel
from hartrain.recipes.loader import built_in_names, built_in_text, load_recipe

_INTRODUCTION = """\
A recipe holds the settings of a training job. Wherever a command takes `RECIPE`, give a built-in name, or a
TOML file that starts with `recipe = "NAME"` and has the keys in which it differs. `hartrain init NAME` writes
that file, with that recipe's own defaults. This page gives the commonest, with ~ where some differ.

`--set sensor.rate_hz=50` changes a key after the file. A value is read as TOML if it can be, and else as
text; a list of names may be written `a,b,c`. An unknown key is an error. The model file stores every setting,
so a later change of a default cannot affect it.

Set `[sensor]` to what the device will deliver: training resamples, rounds and clips recordings to it."""
_LONGEST_DEFAULT = 30


@dataclass
class Key:
    defaults: Counter[str] = field(default_factory=Counter)
    meaning: str = ""


@dataclass
class KeyTable:
    """One class of settings, which several recipes may hold."""

    paths: set[str] = field(default_factory=set)
    recipes: set[str] = field(default_factory=set)
    keys: dict[str, Key] = field(default_factory=lambda: defaultdict(Key))


def key_tables() -> list[KeyTable]:
    tables: dict[type, KeyTable] = defaultdict(KeyTable)
    for name in built_in_names():
        _collect(load_recipe(name), "", name, _comments(built_in_text(name)), tables)
    _collect(ClusterSettings(), "", "cluster", {}, tables)
    return list(tables.values())


def blocks() -> Iterator[str]:
    yield from ("# Recipe keys", _INTRODUCTION)
    for each in key_tables():
        recipes = "every recipe" if each.recipes >= set(built_in_names()) else code(*sorted(each.recipes))
        paths = [f"[{path}]" for path in sorted(each.paths) if path]
        yield from (f"## {code(*paths)}", f"In {recipes}.") if paths else [f"## Keys of {recipes}"]
        yield table(["Key", "Default", "Meaning"], [_row(name, key) for name, key in each.keys.items()])
        if each.paths == {"sensor"}:
            yield "`[sensor.channels.NAME]` changes one of these, or adds your own."
            rows = [
                [code(name), *(_spelt(value) for _, value in each)] for name, each in USUAL_CHANNELS.items()
            ]
            yield table(["Channel", *map(code, Channel.model_fields)], rows)


def _row(name: str, key: Key) -> tuple[str, str, str]:
    commonest = key.defaults.most_common(1)[0][0]
    default = "..." if len(commonest) > _LONGEST_DEFAULT else "~" * (len(key.defaults) > 1) + commonest
    return code(name), default, prose(key.meaning)


def _collect(
    settings: BaseModel, path: str, recipe: str, comments: dict[str, str], tables: dict[type, KeyTable]
) -> None:
    kind, inner = type(settings), []
    for name, value in settings:
        dotted = f"{path}.{name}".lstrip(".")
        if isinstance(value, BaseModel):
            inner.append((value, dotted))
        elif dotted != "recipe":
            owner = _owner(kind, name)
            own = tables[owner]
            own.paths.add(path)
            own.recipes.add(recipe)
            key = own.keys[name]
            key.defaults[_spelt(value)] += 1
            key.meaning = key.meaning or _comment(owner, name) or comments.get(dotted) or _choices(kind, name)
    for value, dotted in inner:
        _collect(value, dotted, recipe, comments, tables)


def _spelt(value: Any) -> str:
    plain = to_jsonable_python(value)
    return "" if plain in (None, [], {}) else code(re.sub(r"\.0\b", "", json.dumps(plain)))


def _comments(toml: str) -> dict[str, str]:
    """The comment on each key's line, also where the key itself is commented out."""
    comments, section = {}, ""
    for line in toml.splitlines():
        if header := re.match(r"\[([\w.]+)\]", line):
            section = f"{header[1]}."
        elif key := re.match(r"(?:# )?([\w.]+) = .*? +# (.*)", line):
            comments[section + key[1]] = key[2]
    return comments


def _owner(kind: type[BaseModel], name: str) -> type[BaseModel]:
    """The class that first declares a key, so that an inherited one is listed once."""
    return next(base for base in reversed(kind.__mro__) if name in inspect.get_annotations(base))


def _comment(owner: type[BaseModel], name: str) -> str:
    comment = re.search(rf"^    {name}:.*  # (.*)", inspect.getsource(owner), re.M)
    return owner.model_fields[name].description or (comment[1] if comment else "")


def _choices(kind: type[BaseModel], name: str) -> str:
    annotation = kind.model_fields[name].annotation
    return code(*get_args(annotation)) if get_origin(annotation) is Literal else ""
