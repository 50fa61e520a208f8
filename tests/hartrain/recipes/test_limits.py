"""Settings far beyond real use are refused when the recipe is loaded, before any data is read."""

import pytest

from codegen.errors import InputError
from hartrain.recipes.loader import load_recipe


@pytest.mark.parametrize(
    ("recipe", "key", "message"),
    [
        ("activity-svm", "window_s", "window_s: 1e.09 s is longer than the limit"),
        ("activity-svm", "hop_s", "hop_s: 1e.09 s is longer than the limit"),
        ("activity", "gffsm.window_s", "gffsm.window_s: 1e.09 s is longer than the limit"),
        ("activity", "a." * 20_000 + "a", "more parts than the limit"),
    ],
    ids=["window", "hop", "nested", "long key"],
)
def test_refusals(recipe, key, message):
    with pytest.raises(InputError, match=message):
        load_recipe(recipe, {key: 1e9})
