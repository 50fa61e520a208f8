"""What users wrote or stored against a release keeps working. The files here are never rewritten."""

import json
from pathlib import Path

import pytest

import hartrain
from codegen.files import read_toml
from codegen.ir.calibration_file import read_calibration
from hartrain.recipes.loader import recipe_of
from tests.released.stored import GOLDEN, NAMES, stored_graph
from tests.released.surface import surface

HERE = Path(__file__).parent


def leaves(tables, path=()):
    for key, value in tables.items():
        yield from leaves(value, (*path, key)) if isinstance(value, dict) else [((*path, key), value)]


def test_every_released_name_is_still_there():
    today = surface()
    for owner, names in json.loads((HERE / "names.json").read_text()).items():
        assert set(names) <= set(today[owner]), owner
        if owner.endswith("()"):
            assert today[owner][: len(names)] == names, f"{owner}: its arguments have moved"


@pytest.mark.parametrize("path", sorted(HERE.glob("recipes/*.toml")), ids=lambda path: path.stem)
def test_a_released_recipe_opens_with_every_value(path):
    loaded = dict(leaves(hartrain.load_recipe(path).model_dump(mode="json")))
    for key, value in leaves(read_toml(path)):
        found = loaded[tuple("impact_g" if part == "jolt_g" else part for part in key)]
        if isinstance(value, list) and value and isinstance(value[0], dict):
            assert len(found) == len(value), key
        else:
            assert found == value, key


@pytest.mark.parametrize("name", NAMES)
def test_the_recipe_in_a_stored_model_opens_and_explains_it(name):
    model = hartrain.Model.load(GOLDEN / f"{name}.json")
    recipe = recipe_of(model)
    assert recipe.recipe == model.recipe.get("recipe", "")
    assert bool(recipe.explain(model)) == bool(recipe.recipe)


def test_a_released_calibration_file_opens():
    path = HERE / "calibration.json"
    assert read_calibration(path, stored_graph("bracelet")) == json.loads(path.read_text())["numbers"]


def test_a_renamed_key_keeps_its_alias():
    recipe = hartrain.load_recipe("fall", {"fall.jolt_g": 2.5})
    assert recipe.fall.impact_g == recipe.fall.jolt_g == 2.5
