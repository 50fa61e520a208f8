"""Finding a recipe: a built-in name, a TOML file, or the one inside a model."""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from codegen.errors import InputError
from codegen.files import read_toml
from codegen.ir.model_file import ModelFile
from hartrain._support.settings import changed, nested
from hartrain.data.options import with_reading_prefix
from hartrain.data.recording import Recording
from hartrain.model import Model
from hartrain.recipes.base import Recipe
from hartrain.runtime.playback import with_link

_PACKAGE = Path(__file__).parents[1]
# NAME.toml holds a recipe's commented defaults. Its class is beside it: in NAME.py, or a device's recipe.py.
_BUILT_IN = {
    path.stem: path for where in ("recipes", "devices/*") for path in _PACKAGE.glob(f"{where}/*.toml")
}


def built_in_names() -> list[str]:
    return sorted(_BUILT_IN)


def built_in_text(name: str) -> str:
    """The commented file that `init` writes. A test holds it to the defaults."""
    _require_built_in(name, "init")
    return _BUILT_IN[name].read_text(encoding="utf-8")


def load_recipe(recipe: Recipe | str | Path, changes: Mapping[str, Any] | None = None) -> Recipe:
    """A built-in recipe, or a file that names one and gives the keys in which it differs.

    `changes` come last. Their keys may be dotted, as in `{"sensor.rate_hz": 16}`.
    """
    if isinstance(recipe, Recipe):
        loaded = recipe
    elif isinstance(recipe, str) and recipe in built_in_names():
        loaded = _defaults(recipe)
    elif not isinstance(recipe, str | PathLike):
        raise InputError(
            f"give a recipe or its name, not a {type(recipe).__name__}; score a scikit-learn pipeline with "
            "its own cross_validate, and convert it with from_sklearn"
        )
    elif Path(recipe).exists():
        loaded = _from_tables(read_toml(Path(recipe)), str(recipe))
    else:
        raise InputError(f"{recipe}: neither a file nor a built-in recipe ({', '.join(built_in_names())})")
    if changes and changes.get("recipe", loaded.recipe) != loaded.recipe:
        raise InputError("--set cannot change which recipe it is")
    return _laid_over(loaded, nested(changes), "--set") if changes else loaded


def train(
    recipe: Recipe | str | Path, recordings: Iterable[Recording], *, jobs: int = 1, **changes: Any
) -> Model:
    """Trains a recipe. Keywords change its keys: `classes=["sit", "walk"]`, `sensor={"rate_hz": 16}`."""
    return load_recipe(recipe, changes).train(list(recordings), jobs)


def recipe_of(model: ModelFile, source: str = "model") -> Recipe:
    """A model that was not made from a recipe gets the plain one, which scores its labelled output."""
    if not model.recipe.get("recipe"):
        return changed(Recipe(), model.recipe, f"{source}: recipe")
    return _from_tables(model.recipe, f"{source}: recipe")


def load_model(path: str | Path, changes: Mapping[str, Any]) -> tuple[Model, Recipe]:
    """A trained model and its recipe, with the `--set` changes that can still apply to them."""
    changes = with_reading_prefix(changes)
    if fixed := changes.keys() - {"reading", "link", "classes"}:
        raise InputError(
            f"--set {min(fixed)}: {path} is already trained, so only reading.* and link.* can change"
        )
    model = with_link(Model.load(path), changes)
    recipe = changed(
        recipe_of(model, str(path)), {key: changes[key] for key in changes.keys() - {"link"}}, "--set"
    )
    if "classes" not in changes:
        return model, recipe
    if unknown := [label for label in recipe.classes if label not in model.classes]:
        raise InputError(f"{path}: has no class {unknown[0]!r}, only: {', '.join(model.classes)}")
    return replace(model, classes=recipe.classes or model.classes), recipe


def _from_tables(tables: Mapping[str, Any], source: str) -> Recipe:
    if "recipe" not in tables:
        raise InputError(f'{source}: say which recipe it is in its first line, such as: recipe = "activity"')
    _require_built_in(tables["recipe"], source)
    return _laid_over(_defaults(tables["recipe"]), tables, source)


def _laid_over(recipe: Recipe, tables: Mapping[str, Any], source: str) -> Recipe:
    return changed(recipe.base_for(tables), tables, source)


def _require_built_in(name: object, source: str) -> None:
    if name not in built_in_names():
        raise InputError(f"{source}: unknown recipe {name!r}; choose from {', '.join(built_in_names())}")


def _defaults(name: str) -> Recipe:
    folder = _BUILT_IN[name].parent.relative_to(_PACKAGE).parts
    leaf = "recipe" if folder[0] == "devices" else name.replace("-", "_")
    members = vars(importlib.import_module(".".join(("hartrain", *folder, leaf)))).values()
    kinds = (kind for kind in members if isinstance(kind, type) and issubclass(kind, Recipe))
    return next(kind for kind in kinds if kind.model_fields["recipe"].default == name)()
