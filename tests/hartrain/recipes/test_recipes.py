"""What holds for every recipe, and for recipe files."""

import subprocess
import sys
from types import SimpleNamespace

import pytest

import hartrain
from hartrain.recipes.loader import built_in_names, recipe_of


@pytest.mark.parametrize("name", built_in_names())
def test_init_writes_the_defaults(cli, tmp_path, name):
    cli("init", name, "-o", tmp_path / "recipe.toml")
    assert hartrain.load_recipe(tmp_path / "recipe.toml") == hartrain.load_recipe(name)


@pytest.mark.parametrize("name", built_in_names())
def test_a_recipe_made_from_its_class_can_be_found_again_from_its_model(name):
    recipe = type(hartrain.load_recipe(name))(seed=3)
    assert recipe.recipe == name
    assert recipe_of(SimpleNamespace(recipe=recipe.model_dump(mode="json"))) == recipe


def test_a_file_changes_only_the_keys_that_it_gives(tmp_path):
    (tmp_path / "mine.toml").write_text('recipe = "activity"\nclasses = ["Sit", 7]\n[sensor]\nrate_hz = 16\n')
    recipe = hartrain.load_recipe(tmp_path / "mine.toml", {"gffsm.evolution.population": 20})
    assert (recipe.classes, recipe.sensor.rate_hz, recipe.sensor.range_g) == (("sit", "7"), 16, 4)
    assert (recipe.gffsm.evolution.population, recipe.gffsm.evolution.generations) == (20, 300)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('recipe = "activity"\n[sensor\n', "line 2"),
        ("seed = 1", "say which recipe"),
        ('recipe = "actvity"', "unknown recipe 'actvity'"),
        ('recipe = "activity"\n[sensor]\nrate = 3', "sensor.rate: unknown key; did you mean sensor.rate_hz"),
        ('recipe = "activity"\n[sensor]\nrate_hz = nan', "sensor.rate_hz"),
    ],
)
def test_a_broken_recipe_names_the_file_and_the_place(cli, tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    result = cli("train", tmp_path / "mine.toml", "-o", tmp_path / "model.json", exit_code=2)
    assert "mine.toml" in result.stderr and message in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["mine.toml"]


def test_help_loads_nothing_heavy():
    script = "import sys, hartrain.cli; hartrain.cli.make_app(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert not {"numpy", "pandas", "pydantic", "sklearn"} & set(loaded.stdout.split())
