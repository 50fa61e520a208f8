import base64
import json
import re
import shutil
from dataclasses import replace
from functools import partial
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from codegen.emitter import emit_library
from codegen.project.firmware import USER_FILES
from hartrain._support.presentation import Plot, Section
from hartrain.data.folder import load_recordings, write_folder
from hartrain.data.labels import Labels
from hartrain.data.simulation import simulate
from hartrain.report.page import render_page
from tests.support import missing, require_tools

ODD_LABEL = "<script>$\\nonsense{$ & _"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.text += text

    def drawn_texts(self):
        images = [base64.b64decode(link.split(",")[1]) for link in self.links if "svg+xml" in link[:20]]
        return [text for image in images for text in ElementTree.fromstring(image).itertext()]


@pytest.fixture
def on_host_only(monkeypatch):
    monkeypatch.setattr("hartrain.pipeline.DEFAULT_BOARDS", ("host",))


@pytest.fixture(scope="module")
def built(cli, recipe_file, data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    result = cli("build", recipe_file, "--data", data, "-o", folder, "--name", "wrist", "-j", 1, "--json")
    return folder, json.loads(result.stdout)


def test_build_writes_a_verified_model_with_an_honest_score(built):
    folder, result = built
    assert {"model.json", "report.html", "src/wrist.h", "src/wrist.c"} <= set(result["files"])
    assert all((folder / name).is_file() for name in result["files"])
    assert result["passed"] and result["simulated"] and result["scored_on"] == "held_out"
    assert result["mae"] == result["held_out"]["mae"] != result["training"]["mae"]
    folds = [
        [{name.split("/")[0] for name in f[part]} for part in ("test", "train")]
        for f in result["held_out"]["folds"]
    ]
    assert sorted(subject for (subject,), _ in folds) == ["s01", "s02", "s03", "s04"]  # few, so each in turn
    assert not any(test & train for test, train in folds)
    assert set(result["stages"]) == {board["board"] for board in result["boards"] if board["costs"]}


def test_the_report_is_whole_in_one_file(built):
    html = (built[0] / "report.html").read_text(encoding="utf-8")
    page = Page(html)
    assert all(link.startswith(("data:image/", "#")) for link in page.links)
    assert not page.tags & {"script", "link", "iframe"} and not re.search(r"url\(|@import", html)
    for words in ("Timeline", "Membership", "Stay in", "true class", "Flash", "simulated data"):
        assert words in page.text
    assert page.text.count("not a medical device") == 1


def test_loose_files_are_not_called_unseen_subjects(cli, recipe_file, data, built, tmp_path, on_host_only):
    runs = shutil.copytree(data / "s01", tmp_path / "runs")
    result = cli("build", recipe_file, "--data", runs, "-o", tmp_path / "out", "-j", 1)
    text = result.stdout + Page((tmp_path / "out" / "report.html").read_text(encoding="utf-8")).text
    assert "no subject is given" in result.stderr and "on unseen recordings" in text
    assert not re.search(r"unseen subjects|subjects that training|of \d+ subjects?", text)

    files = [argument for path in sorted(runs.iterdir()) for argument in ("--data", path)]
    assert json.loads(cli("evaluate", recipe_file, *files, "-j", 1, "--json").stdout)["subjects_assumed"]
    assert not built[1]["held_out"]["subjects_assumed"]


def test_a_manifest_does_not_state_assumed_subjects_in_silence(data, recordings, tmp_path, caplog):
    write_folder(recordings[:1], tmp_path / "known")
    assert "names a subject" not in caplog.text
    write_folder(load_recordings(data / "s01"), tmp_path / "loose")
    assert "names a subject after each file" in caplog.text


def test_labels_stay_text(cli, recipe_file, recordings, tmp_path, on_host_only):
    def renamed(recording):
        texts = [ODD_LABEL if text == "walk" else text * (":" not in text) for text in recording.labels.texts]
        return replace(recording, labels=Labels(recording.labels.codes, tuple(texts)))

    write_folder(map(renamed, recordings), tmp_path / "data")
    result = cli("build", recipe_file, "--data", tmp_path / "data", "-o", tmp_path, "--folds", 0)
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "script" not in page.tags and ODD_LABEL in page.text and ODD_LABEL in page.drawn_texts()
    assert "the data that the model was trained on" in result.stdout
    assert "MAE on training data" in page.text


def test_log_axes_and_control_characters_are_drawn_plainly():
    def draw(figure):
        figure.subplots().set(xscale="log", xlim=(1, 1000), title="a\x07b")

    texts = Page(render_page("", [Section("", [Plot("", draw)])])).drawn_texts()
    assert "1,000" in texts and "a b" in texts


@pytest.mark.parametrize("name", ["src/model.c", "report.html", "library.json"])
def test_an_edited_file_is_refused_before_training(cli, recipe_file, data, tmp_path, trainings, name):
    (tmp_path / "src").mkdir()
    (tmp_path / name).write_text("mine")
    result = cli("build", recipe_file, "--data", data, "-o", tmp_path, exit_code=2)
    assert "--force" in result.stderr and not trainings
    assert [path.read_text() for path in tmp_path.rglob("*") if path.is_file()] == ["mine"]


def test_a_mismatch_exits_1_and_shows_in_the_report(
    cli, recipe_file, data, tmp_path, monkeypatch, on_host_only
):
    def corrupted(graph, name):
        library = emit_library(graph, name)
        return replace(library, source=library.source.replace("in->acc_x", "in->acc_y"))

    monkeypatch.setattr("hartrain.pipeline.emit_library", corrupted)
    cli("build", recipe_file, "--data", data, "-o", tmp_path, "--folds", 0, exit_code=1)
    assert "Not verified" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_model_too_large_for_its_board_leaves_nothing(cli, recipe_file, data, tmp_path, on_host_only):
    board = tmp_path / "tiny.toml"
    board.write_text('core = "cortex-m0"\nflash_bytes = 100000\nram_bytes = 16\n')
    result = cli("build", recipe_file, "--data", data, "-o", tmp_path / "out", "--board", board, exit_code=2)
    assert "does not fit tiny" in result.stderr
    assert list(tmp_path.iterdir()) == [board]


def test_one_recording_is_scored_as_training_data(cli, recipe_file, data, tmp_path, on_host_only):
    result = cli("build", recipe_file, "--data", data / "s01/run1.csv", "-o", tmp_path, "--json")
    assert json.loads(result.stdout)["scored_on"] == "training"
    assert "no held-out score" in result.stderr


def test_evaluate_knows_a_models_training_data(cli, built, data):
    folder, build = built
    seen = json.loads(cli("evaluate", folder / "model.json", "--data", data, "--json").stdout)
    assert seen["training_data"] and seen["simulated"] and seen["mae"] == build["training"]["mae"]
    part = cli("evaluate", folder / "model.json", "--data", data / "s01", "--classes", "sit,walk", "--json")
    assert list(json.loads(part.stdout)["classes"]) == ["sit", "walk"]


def test_recipes_are_compared_on_the_same_folds(cli, recipe_file, data, tmp_path):
    other = tmp_path / "other.toml"
    other.write_text(
        recipe_file.read_text().replace('"gravity_x", ', "").replace("[gffsm]", "seed = 5\n[gffsm]")
    )
    arguments = "--data", data, "--folds", 2, "-j", 1, "-o", tmp_path / "page.html", "--json"
    first, second = json.loads(cli("evaluate", recipe_file, other, *arguments).stdout)["results"]
    assert [fold["test"] for fold in first["folds"]] == [fold["test"] for fold in second["folds"]]
    assert first["accuracy"] > second["accuracy"]
    if not first["costs"]:
        missing("no compiler or emulator for cortex-m4")
    assert first["costs"]["mean"] > second["costs"]["mean"]
    assert "accuracy against flash and time" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--folds", 3], "need a recipe"),
        (["activity"], "models or recipes, not both"),
        (["--classes", "sit,fly"], "has no class 'fly'"),
        (["--set", "gffsm.inputs=2"], "already trained"),
        (["--board", "host"], "emulated core"),
    ],
)
def test_evaluate_refuses_what_it_would_ignore(cli, built, data, arguments, message):
    assert message in cli("evaluate", built[0] / "model.json", "--data", data, *arguments, exit_code=2).stderr


def test_unlabelled_data_cannot_be_scored(cli, built, recordings, tmp_path):
    write_folder([replace(recordings[0], labels=Labels.constant("", len(recordings[0])))], tmp_path)
    result = cli("evaluate", built[0] / "model.json", "--data", tmp_path, exit_code=2)
    assert "no sample has one of its labels (sit, stand, walk)" in result.stderr


def test_the_demo_builds_a_bracelet_and_says_that_it_is_simulated(cli, tmp_path, monkeypatch, on_host_only):
    monkeypatch.setattr(
        "hartrain.data.simulation.simulate", partial(simulate, subjects=3, hours=0.1, stretch_s=10)
    )
    output = cli("demo", "-o", tmp_path, "-j", 1).stdout
    assert "The data is simulated" in output and "subjects that training did not see" in output
    assert "False alarms are unmeasured" in output
    assert str(tmp_path / "report.html") in output and (tmp_path / "data" / "recordings.csv").exists()
    assert "Scores: alarm" in Page((tmp_path / "report.html").read_text(encoding="utf-8")).text


def test_a_physical_board_gets_firmware_and_keeps_the_users_files(
    cli, recipe_file, data, tmp_path, on_host_only
):
    require_tools("avr-gcc")
    mine = tmp_path / min(USER_FILES)
    mine.parent.mkdir(parents=True, exist_ok=True)
    mine.write_text("mine")
    arguments = "--data", data / "s01", "-o", tmp_path, "--board", "uno", "--folds", 0, "--json"
    result = json.loads(cli("build", recipe_file, *arguments).stdout)
    assert [(board["board"], board["status"]) for board in result["boards"]][-1] == ("uno", "passed")
    assert (tmp_path / "platformio.ini").exists() and mine.read_text() == "mine"
