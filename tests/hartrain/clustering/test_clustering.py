import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hartrain.clustering.methods import METHODS, partition
from hartrain.clustering.result import cluster
from hartrain.clustering.settings import ClusterSettings
from hartrain.data.folder import load_recordings, write_folder
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording
from hartrain.metrics.clustering import agreement
from hartrain.recipes.loader import train
from hartrain.selection.forward import select_forward, uncorrelated
from tests.support import assert_bit_exact

# The direction of gravity, and the size of a 2 Hz swing.
ACTIVITIES = {"lie": ((0.1, 0.9, 0.4), 0), "stand": ((1, 0, 0), 0), "walk": ((0.9, -0.3, 0.1), 0.4)}


def recording(seed, source="s1/a.csv"):
    random, names = np.random.default_rng(seed), np.repeat([*ACTIVITIES] * 2, 1000)
    time = 100 + np.arange(len(names)) / 25
    gravity, swing = (np.array([ACTIVITIES[name][part] for name in names]) for part in (0, 1))
    values = (
        gravity.T + swing * np.sin(4 * np.pi * time) + random.normal(0, 0.01 + swing / 10, (3, len(names)))
    )
    channels = dict(zip(("acc_x", "acc_y", "acc_z"), values, strict=True))
    return Recording(time, channels, Labels.from_texts(names), source.partition("/")[0], source)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    write_folder([recording(0), recording(1, "s2/a.csv")], folder)
    return folder


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("clusters", [4, None])
def test_each_method_finds_plain_clusters_and_their_number(method, clusters):
    true = np.repeat(np.arange(4), 40)
    points = 9 * np.eye(4)[true] + np.random.default_rng(0).normal(size=(160, 4))
    assert agreement(true, partition(points, method, clusters, 0).assign(points)).ari == 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("points", [np.zeros((1, 2)), np.zeros((9, 2)), np.eye(2), np.eye(3).repeat(5, 0)])
def test_too_few_distinct_points_give_fewer_clusters(method, points):
    for clusters in (6, None):
        assert 1 <= len(partition(points, method, clusters, 0)) <= len(np.unique(points, axis=0))


def test_scores():
    score = agreement(np.array([0, 0, 0, 1, 1, -1]), np.array([2, 2, 0, 1, 1, 0]))
    assert score.hungarian_accuracy == 0.8
    assert score.ari == pytest.approx(6 / 11)


def test_labels_do_not_change_the_clusters():
    labelled, settings = recording(0), ClusterSettings(clusters=3)
    seen = cluster([labelled], settings)
    blind = cluster([replace(labelled, labels=Labels.constant("", len(labelled)))], settings)
    np.testing.assert_array_equal(seen.clusters.labels, blind.clusters.labels)
    assert seen.score.ari > 0.85 and blind.score is None


def test_windows_are_whole_and_timed_at_their_centre():
    result = cluster([recording(0)[np.r_[:200, 1000:1010, 2000:2150]]], ClusterSettings(clusters=2))
    np.testing.assert_allclose(result.windows.times(), [102.48, 103.48, 104.48, 105.48, 182.48, 183.48])


def test_a_domain_names_its_features():
    result = cluster([recording(0)[:500]], ClusterSettings(clusters=2, features="wavelet"))
    assert len(result.windows.table.names) == 32


def test_forward_selection_prunes_twins_and_stops_at_the_best():
    a, b, c = np.random.default_rng(0).normal(size=(3, 200))
    values = np.c_[a, 0.01 * c - a, np.full(200, 0.1), b, c]
    assert uncorrelated(values) == [0, 3, 4]
    worth = [2, 9, 9, 3, -1]
    assert select_forward(values, lambda columns: sum(worth[i] for i in columns)) == {3: 3, 0: 5}
    assert select_forward(values, lambda columns: sum(worth[i] for i in columns), shortlist=1) == {3: 3}


def test_from_clusters_to_labels_and_a_model(cli, data, tmp_path):
    names, common = tmp_path / "names.toml", ("cluster", "--data", data, "--clusters", 3, "--names")
    result = json.loads(cli(*common, names, "-o", tmp_path / "out.csv", "--json").stdout)
    rows = pd.read_csv(tmp_path / "out.csv")
    assert list(rows) == ["file", "time", "cluster"] and len(rows) == result["windows"]
    assert set(rows.file) == {"s1/a.csv", "s2/a.csv"} and result["ari"] > 0.85
    assert (tmp_path / "out.html").read_text().count("<img") == 3

    text = names.read_text()
    for index, name in enumerate(ACTIVITIES):
        number = rows.cluster[np.abs(rows.time - 120 - 40 * index).idxmin()]
        text = text.replace(f'{number} = ""', f'{number} = "{name.title()}"')
    names.write_text(text)
    quick = ("--jobs", 1, "--labelled", tmp_path / "labelled", "--model", tmp_path / "model.json")
    cli(*common, names, *quick)
    for written in load_recordings([tmp_path / "labelled"]):
        assert np.mean(written.labels.to_texts() == recording(0).labels.to_texts()) > 0.93
    cli("run", tmp_path / "model.json", data / "s1/a.csv", "-o", tmp_path / "run.csv")
    assert np.mean(pd.read_csv(tmp_path / "run.csv").activity == recording(0).labels.to_texts()) > 0.9
    assert "other data or settings" in cli(*common, names, "--set", "hop_s=2", exit_code=2).output


def test_features_are_selected_on_other_recordings_only(cli, data):
    common = "cluster", "--data", data / "s1", "--set", "selection.candidates=skewness_acc_z,mean_acc_y"
    result = cli(*common, "--select-on", data / "s2", "--json")
    assert json.loads(result.stdout)["features"] == ["mean_acc_y"]
    assert "is also in --data" in cli(*common, "--select-on", data, exit_code=2).output


def test_files_of_one_name_stay_apart(cli, data, tmp_path):
    out = tmp_path / "out.csv"
    cli("cluster", "--data", data / "s1", "--data", data / "s2/a.csv", "--clusters", 2, "-o", out)
    assert set(pd.read_csv(out).file) == {"s1/a.csv", "s2/a.csv"}


@pytest.mark.parametrize(
    ("arguments", "names", "message"),
    [
        (("--clusters", 1), "", "--clusters"),
        (("--method", "means"), "", "--method"),
        (("--set", "window_s=300"), "", "fills a window"),
        (("--classes", "run"), "", "no window is labelled 'run'"),
        ((), '7 = "sit"', "'7' is not a cluster"),
        ((), "0 = 1", "in quotes"),
        (("--model", "model.json"), '0 = "sit"', "at least two"),
        (("--report", "out.csv"), "", "different files"),
    ],
)
def test_bad_input_writes_nothing(cli, data, tmp_path, monkeypatch, arguments, names, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "names.toml").write_text(names)
    common = "cluster", "--data", data / "s1", "--clusters", 3, "--names", "names.toml", "-o", "out.csv"
    assert message in cli(*common, *arguments, exit_code=2).output
    assert [path.name for path in tmp_path.iterdir()] == ["names.toml"]


def test_the_recordings_are_never_relabelled_in_place(cli, data, tmp_path):
    (tmp_path / "names.toml").write_text('0 = "sit"')
    result = cli(
        "cluster", "--data", data, "--names", tmp_path / "names.toml", "--labelled", data, exit_code=2
    )
    assert "a folder of its own" in result.output


def test_a_tree_on_spectral_features_is_smoothed_and_moved_back_in_time():
    candidates, unseen = ["mean_acc_y", "log_band_12_acc_x"], recording(1)
    model = train(
        "activity-svm",
        [recording(0)],
        candidates=candidates,
        classifier={"kind": "tree"},
        smoothing={"enabled": True},
    )
    assert "hmm_filter" in {node.op.kind for node in model.graph.nodes}
    assert np.mean(model.run(unseen).activity == unseen.labels.to_texts()) > 0.95
    assert_bit_exact(model.graph)
