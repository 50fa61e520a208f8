from pathlib import Path

import pytest

from hartrain.data.folder import load_recordings, write_folder
from hartrain.data.simulation import simulate
from hartrain.features import catalogue
from hartrain.recipes.loader import load_recipe

QUICK = """
recipe = "activity"
[gffsm]
features = ["gravity_x", "intensity"]
rotation_deg = 0
evolution = { population = 16, generations = 6 }
"""


@pytest.fixture(autouse=True)
def own_checkpoints(tmp_path, monkeypatch):
    monkeypatch.setattr("hartrain._support.checkpoint.cache_folder", lambda: tmp_path / "cache")


@pytest.fixture(scope="session")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    write_folder(simulate("activity", subjects=4, runs=2, hold_s=3, rate_hz=25), folder)
    return folder


@pytest.fixture(scope="session")
def recordings(data):
    return load_recordings([data])


@pytest.fixture(scope="session")
def recipe_file(tmp_path_factory) -> Path:
    path = tmp_path_factory.mktemp("recipe") / "quick.toml"
    path.write_text(QUICK)
    return path


@pytest.fixture(scope="session")
def recipe(recipe_file):
    return load_recipe(recipe_file)


@pytest.fixture
def trainings(recipe, monkeypatch):
    """The recordings that each training in this process was given."""
    calls, fit = [], type(recipe).fit

    def spy(self, recordings, jobs):
        calls.append(list(recordings))
        return fit(self, recordings, jobs)

    monkeypatch.setattr(type(recipe), "fit", spy)
    return calls


@pytest.fixture
def clean_catalogue():
    """Forgets the features that a test adds."""
    tables = catalogue.features(), catalogue.statistics()
    before = [dict(table) for table in tables]
    yield
    for table, entries in zip(tables, before, strict=True):
        table.clear()
        table.update(entries)
