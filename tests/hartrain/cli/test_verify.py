import json

import numpy as np
import pytest

from codegen.emitter import emit_library
from codegen.verification.streams import stress_streams
from codegen.verification.tables import constant_tables
from hartrain.model import Model
from tests.codegen.verification.examples import shaker, with_tables
from tests.support import require_tools


@pytest.fixture(autouse=True)
def model(tmp_path, monkeypatch):
    require_tools("gcc")
    monkeypatch.chdir(tmp_path)
    Model(shaker()).save("model.json")


def generated(folder, graph, name="band"):
    (folder / "src").mkdir(parents=True, exist_ok=True)
    for path, text in emit_library(graph, name).files.items():
        (folder / path).write_text(text)
    return folder / "src" / f"{name}.c"


def test_recordings_are_checked_and_each_stretch_between_gaps_starts_afresh(cli, tmp_path):
    rows = [f"{start + index / 25},{index % 7 / 2}" for start in (0, 100) for index in range(50)]
    (tmp_path / "walk.csv").write_text("\n".join(["time (s),acc_x (g)", *rows]))
    found = json.loads(cli("verify", "model.json", "--data", "walk.csv", "--board", "host", "--json").stdout)
    assert found["passed"]
    assert found["boards"][0]["samples"] == 13 * 200 + 100


def test_a_corrupted_table_fails_and_its_node_is_named(cli, tmp_path):
    source = generated(tmp_path / "out", shaker())
    arguments = "verify", "model.json", "--source", "out", "--board", "host"
    assert not cli(*arguments).stderr.count("warning")
    source.write_text("/* Our own\n   heading. */\n" + source.read_text().replace(" 151,", " 152,"))
    result = cli(*arguments, exit_code=1)
    assert "FAILED" in result.stdout
    assert "The first node to differ: level is 152" in result.stdout
    assert "differs from the C that this model generates" in result.stderr


def test_a_corrupted_entry_that_no_signal_reaches_fails_too(cli, tmp_path):
    graph = with_tables(8000)
    Model(graph).save("table.json")
    reached = np.concatenate([stream.inputs["x"] for stream in stress_streams(graph)])
    index, source = min(set(range(100, 8000)) - set(reached)), generated(tmp_path / "out", graph)
    (table,) = constant_tables(source.read_text()).values()
    source.write_text(source.read_text().replace(f" {table.entries[index]},", " 1,"))
    result = cli("verify", "table.json", "--source", "out", "--board", "host", exit_code=1)
    assert (
        f"entry {index} of the table y_table is 1, and the model has {table.entries[index]}" in result.stdout
    )


def test_files_left_from_an_older_model_fail(cli, tmp_path):
    generated(tmp_path / "out", shaker(window=10))
    cli("verify", "model.json", "--source", "out", "--board", "host", exit_code=1)


def test_the_library_of_this_model_is_found_among_others(cli, tmp_path):
    generated(tmp_path / "out", shaker(window=10), "another")
    generated(tmp_path / "out", shaker())
    cli("verify", "model.json", "--source", "out", "--board", "host")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--source", "."], "holds no generated library"),
        (["--source", "nowhere"], "nowhere: is not a folder"),
        (["--set", "seed=1"], "only reading.* and link.* can change"),
        (["--port", "no-such-tty"], "cannot open the port"),
        (["--board", "z80"], "there is no board 'z80'"),
        (["--board", "band.toml"], "band.toml: No such file"),
    ],
)
def test_bad_usage_is_explained(cli, arguments, cause):
    assert cause in cli("verify", "model.json", *arguments, exit_code=2).stderr


def test_a_model_too_large_for_a_named_board_is_refused_with_the_numbers(cli):
    Model(shaker(window=3000)).save("long.json")
    message = cli("verify", "long.json", "--board", "atmega328p", exit_code=2).stderr
    assert "long.json: the model does not fit atmega328p: it needs at least 3,0" in message
    assert "2,048" in message
    assert "shorter windows" in message


def test_a_board_that_cannot_be_run_is_never_passed(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr("codegen.targets.compilers._zig", lambda: None)
    found = json.loads(cli("verify", "model.json", "--json", exit_code=1).stdout)
    assert not found["passed"]
    assert [board["status"] for board in found["boards"]] == ["not run"] * 4
    assert "hartrain[emulate]" in found["boards"][1]["reason"]
