"""`run` and `inspect`."""

import contextlib
import functools
import io
import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codegen.builder import Builder
from codegen.errors import InputError
from codegen.ir.reference import Reference
from codegen.ranges import Range
from hartrain.data.io import source
from hartrain.data.parsing import rows
from hartrain.data.reader import open_recording, read_recording
from hartrain.model import Model
from hartrain.runtime.output_table import run_blocks, run_table
from tests.hartrain.data.samples import lines, motion, plain, recording_of, save

TIME = np.arange(500) / 25
LAG = 7


@pytest.fixture(scope="module")
def model():
    builder = Builder(rate_hz=25)
    x = builder.input("acc_x", Range(-1024, 1023), scale=1 / 256, unit="g")
    builder.output("activity", x > x.counts(0.2), labels=("=low", "high, very"))
    builder.output("late", functools.reduce(lambda late, _: late.previous(), range(LAG), x), lag=LAG)
    builder.output("recent", x.window(2), elements=("before", "now"))
    builder.output("peak", x.window(50).when(builder.every(10)).reduce("max"))
    return Model(builder.finish())


@pytest.fixture(scope="module")
def model_path(model, tmp_path_factory):
    model.save(path := tmp_path_factory.mktemp("model") / "model.json")
    return path


def test_run_writes_outputs_by_name_at_the_time_they_describe(cli, model_path, tmp_path):
    cli("run", model_path, save(tmp_path / "a.csv", plain(TIME)), "-o", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    assert list(table) == ["time", "activity", "late", "recent_before", "recent_now", "peak"]
    assert set(table["activity"]) == {"'=low", "high, very"}
    np.testing.assert_allclose(table["time"], TIME)
    np.testing.assert_allclose(table["late"][:-LAG], motion(TIME)[:-LAG, 0], atol=1 / 500)


def test_raw_rows_are_the_c_steps(cli, model, model_path, tmp_path):
    table = pd.read_csv(
        io.StringIO(cli("run", model_path, save(tmp_path / "a.csv", plain(TIME)), "--raw").stdout)
    )
    expected = Reference(model.graph).run({"acc_x": table["in.acc_x"].to_numpy()})
    np.testing.assert_array_equal(table["in.acc_x"], np.rint(motion(TIME)[:, 0].round(5) * 256))
    np.testing.assert_array_equal(table["out.late"], expected["late"])
    np.testing.assert_array_equal(table[["out.recent[0]", "out.recent[1]"]], expected["recent"])


def test_chunks_change_nothing_and_a_gap_resets_the_state(model):
    time = np.r_[:3000, 4000:4005, 5000:8000] / 50
    whole = recording_of(time, acc_x=np.where(time < 70, 3, 0) + motion(time)[:, 0])
    table = run_table(model, whole)
    blocks = run_blocks(model, (whole[start : start + 97] for start in range(0, len(whole), 97)))
    pd.testing.assert_frame_equal(pd.concat(map(pd.DataFrame, blocks), ignore_index=True), table)
    assert table["peak"][table["time"] > 70].max() < 1


def test_memory_does_not_grow_with_the_recording(model, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 1 << 16)
    monkeypatch.setattr(rows, "CHUNK_ROWS", 1 << 12)
    peaks = []
    for count in (40_000, 200_000):
        path = save(tmp_path / "a.csv", plain(np.arange(count) / 100))
        tracemalloc.start()
        with open_recording(path) as reading:
            assert sum(len(block["time"]) for block in run_blocks(model, reading.chunks)) == count // 4
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_bad_input_leaves_no_output(cli, model_path, tmp_path):
    path = save(tmp_path / "a.csv", lines("time,force (N)", TIME, TIME))
    assert (
        "a.csv: no column acc_x"
        in cli("run", model_path, path, "-o", tmp_path / "out.csv", exit_code=2).stderr
    )
    assert "unknown key" in cli("run", model_path, path, "--set", "reading.colums.x=1", exit_code=2).stderr
    assert "is an input" in cli("run", model_path, path, "-o", path, "--force", exit_code=2).stderr
    assert list(tmp_path.iterdir()) == [path]


def leaves(value, path=()):
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return [path] * bool(path) + [leaf for key, item in items for leaf in leaves(item, (*path, key))]


NONSENSE = [None, -1, 0, 1, 10**6, 10**30, 1e-300, 1e308, "", "acc_x", "time", [], {}, [[1]], True]


@settings(max_examples=200)
@given(st.data())
def test_a_damaged_model_file_never_gives_a_traceback(model, model_path, data):
    document = json.loads(model.to_json())
    *parents, key = data.draw(st.sampled_from(leaves(document)))
    owner = document
    for parent in parents:
        owner = owner[parent]
    owner[key] = data.draw(st.sampled_from(NONSENSE))
    path = save(model_path.with_name("damaged.json"), [json.dumps(document)])
    with contextlib.suppress(InputError):
        recording = recording_of(TIME[:60], acc_x=TIME[:60])
        assert len(run_table(Model.load(path), recording, raw=data.draw(st.booleans())))


def test_inspect_warns_and_plots(cli, tmp_path):
    time = np.r_[TIME, TIME + 60]
    swings = np.clip(3 * np.sin(np.outer(time, [7, 9, 11])), -2, 2)
    labels = ["$x^$"] * 980 + ["fall"] * 20
    path = save(tmp_path / "a.csv", lines("time (s),x (g),y (g),z (g),label", time, *swings.T, labels))
    result = json.loads(cli("inspect", path, "--json", "--plot", tmp_path / "a.png").stdout)
    assert (result["rate_hz"], result["samples"], result["labels"]) == (25, 1000, {"$x^$": 980, "fall": 20})
    assert result["gaps"] == [{"start_s": 19.96, "end_s": 60}]
    for warning in ("clipping", "gravity is missing", "gaps", "class imbalance"):
        assert warning in " ".join(result["warnings"]) and warning in cli("inspect", path).stdout
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_clean_file_has_nothing_to_report_and_an_inference_is_logged(cli, tmp_path, caplog):
    result = json.loads(cli("inspect", save(tmp_path / "a.csv", plain(TIME)), "--json").stdout)
    assert result["notes"] == result["warnings"] == []
    with caplog.at_level("INFO", "hartrain"):
        read_recording(save(tmp_path / "b.csv", lines("t (s),x,y,z", TIME, *(motion(TIME) * 9.81).T)))
    assert "b.csv: acc has no unit" in caplog.text
