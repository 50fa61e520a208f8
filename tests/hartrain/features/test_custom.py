import json
import re
from pathlib import Path

import pytest

from hartrain.features import catalogue

pytestmark = pytest.mark.usefixtures("clean_catalogue")


@pytest.fixture
def documented(tmp_path):
    page = (Path(__file__).parents[3] / "docs/how-to/features.md").read_text(encoding="utf-8")
    (tmp_path / "mine.py").write_text(re.search(r"```python\n(# mine.py.*?)```", page, re.DOTALL)[1])
    return tmp_path / "mine.py"


def test_the_model_runs_and_compiles_without_the_file(cli, recipe_file, data, documented, tmp_path):
    model, inputs = tmp_path / "model.json", "gffsm.features=sway,spread_gravity_x"
    cli("train", recipe_file, "--data", data, "-o", model, "--feature-file", documented, "--set", inputs)
    del catalogue.features()["sway"], catalogue.statistics()["spread"]
    documented.unlink()
    assert json.loads(cli("evaluate", model, "--data", data, "--json").stdout)["accuracy"] > 0.5
    cli("verify", model, "--board", "host")


def test_they_are_listed_and_join_the_candidates(cli, documented):
    listed = json.loads(cli("features", "own", "--feature-file", documented, "--json").stdout)["features"]
    assert [(each["name"], each["unit"]) for each in listed] == [("sway", "g")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("def (", "mine.py: line 2: "),
        ("import nothing_here", "mine.py: line 2: ModuleNotFoundError"),
        ("x = 1", "defines no feature"),
        ("@feature\ndef mine(span): ...", "mine.py: line 2: a feature needs a name"),
        ("@feature('sma')\ndef mine(span): ...", "sma is built in"),
        ("@feature('mine')\ndef mine(span):\n    return span.average()", "mine.py: line 4: AttributeError"),
        (
            "@feature('mine')\ndef mine(span):\n    return span['acc_x'].divided_by(span['acc_y'])",
            "line 4: div",
        ),
        ("@feature('mine')\ndef mine(span):\n    return span['acc_x'] > 1", "line 4: 1 could be"),
        ("@feature('mine')\ndef mine(span):\n    return 3", "must return one signal"),
    ],
)
def test_a_faulty_file_gets_one_message_with_its_line(cli, tmp_path, text, message):
    (tmp_path / "mine.py").write_text(f"from hartrain import feature\n{text}\n")
    assert message in cli("features", "mine", "--feature-file", tmp_path / "mine.py", exit_code=2).stderr
