"""The tip as users meet it. All data is simulated."""

import json
import logging
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from codegen.errors import InputError
from codegen.ir.reference import Reference
from hartrain._support.settings import changed
from hartrain.data.folder import write_folder
from hartrain.data.recording import concatenate
from hartrain.data.simulation import simulate
from hartrain.evaluation.evaluate import evaluate
from hartrain.features.quantization import to_counts
from hartrain.recipes.loader import load_recipe
from hartrain.runtime.playback import play
from tests.support import assert_bit_exact

ACTIVITIES = ("stairs_down", "stairs_up", "stand", "walk", "walk_fast")
ONE_TRIAL = {"c": 4, "gamma": 0.5, "folds": 2, "max_windows": 1500}
QUICK = changed(
    load_recipe("tip"),
    {
        "classifier": ONE_TRIAL,
        "crutch_fall": {"classifier": ONE_TRIAL},
        "user_fall": {"classifier": ONE_TRIAL},
    },
    "test",
)


def standard(recordings, without=()):
    """With none of the simulator's truth."""
    return [
        replace(r, channels={n: x for n, x in r.channels.items() if not n.startswith(("true_", *without))})
        for r in recordings
    ]


def scenes(recordings, *kinds):
    return [recording for recording in recordings if recording.source[4:].startswith(kinds)]


@pytest.fixture(scope="module")
def training():
    return standard(simulate("tip", subjects=5, falls=4, drops=3))


@pytest.fixture(scope="module")
def unseen():
    return standard(simulate("tip", subjects=3, falls=4, drops=3, seed=1))


@pytest.fixture(scope="module")
def model(training):
    return QUICK.train(training)


def output_names(model):
    return {output.name for output in model.graph.outputs}


def test_it_knows_unseen_subjects(model, unseen):
    scores = evaluate(model, unseen)
    assert model.classes == ACTIVITIES
    confusion = scores.total("activity").confusion
    assert (np.trace(confusion) + confusion[3, 4] + confusion[4, 3]) / confusion.sum() > 0.93
    assert scores.total("crutch_fall").summary()["sensitivity"] == 1
    assert scores.total("fall").summary()["f_score"] > 0.85
    assert scores.total("drop").summary()["sensitivity"] > 0.85


def test_only_the_chosen_features_are_compiled(model):
    chosen = model.details["activity"]["features"]
    statistics = {
        name for name in QUICK.cycle_features({"acc", "gyro"}).names if "_acc_" in name or "gyro" in name
    }
    compiled = {node.name for node in model.graph.nodes if node.stage == "cycle features"}
    assert len(chosen) <= 7 and compiled & statistics == set(chosen) & statistics != set()
    assert not [node for node in model.graph.inputs if node.name.startswith("mag")]


def test_a_fall_raises_the_alarm_until_it_is_acknowledged_and_a_drop_does_not(model, unseen):
    [dropped] = play(model, scenes(unseen, "drop")[0])
    assert [dropped.outputs[name].sum() for name in ("crutch_fall", "drop", "fall", "alarm")] == [1, 1, 0, 0]

    counts = to_counts(model.graph, scenes(unseen, "fall")[0])
    counts["acknowledge"][:-40] = 1  # a jammed button silences nothing
    counts["acknowledge"][-20:] = 1
    outputs = Reference(model.graph).run(counts)
    [moment] = np.flatnonzero(outputs["fall"])
    assert np.flatnonzero(outputs["alarm"]).tolist() == list(range(moment, len(outputs["alarm"]) - 20))
    assert not outputs["drop"].any()
    assert model.graph.output("activity").labels[outputs["activity"][-1]] == "unknown"


def test_it_is_bit_exact_and_within_its_budget_on_cortex_m(model, unseen):
    stream = concatenate([scenes(unseen, "course")[0][2500:4500], *scenes(unseen, "fall1", "drop1")[:2]])
    _, m4, _ = assert_bit_exact(
        model.graph, to_counts(model.graph, stream), ("host", "cortex-m4", "cortex-m0")
    )
    assert m4.costs.flash_bytes <= 32 * 1024
    assert m4.costs.ram_bytes + m4.costs.stack_bytes <= 8 * 1024
    assert m4.costs.worst <= 100_000


def test_run_and_the_report(cli, model, unseen, tmp_path):
    model.save(tmp_path / "model.json")
    write_folder(scenes(unseen, "course", "fall1")[:2], tmp_path / "data")
    cli("run", tmp_path / "model.json", tmp_path / "data/s01/course1.csv", "-o", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    assert {"activity", "fall", "drop", "alarm", "peak_load_share", "direction"} <= set(table.columns)
    assert 63 <= table["cycle_count"].iloc[-1] == (table["cycle"] == "real").sum() <= 68

    arguments = ("evaluate", tmp_path / "model.json", "--data", tmp_path / "data")
    assert json.loads(cli(*arguments, "--json").stdout)["simulated"]
    cli(*arguments, "-o", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "peak (% of weight)" in page and "Confusion matrix, in cycles" in page
    assert "activity: accuracy" in page and "fall: F1" in page and "activity: MAE" not in page


@pytest.mark.parametrize("kind", ["knn", "mlp"])
def test_other_classifiers_and_a_folder_without_falls(training, unseen, kind, caplog):
    with caplog.at_level(logging.WARNING, "hartrain"):
        model = changed(QUICK, {"classifier": {"kind": kind}}, "test").train(scenes(training, "course"))
    assert "no fall detector and no alarm" in caplog.text
    assert not {"fall", "alarm"} & output_names(model)
    assert evaluate(model, scenes(unseen, "course"))["accuracy"] > 0.75


def test_force_and_acceleration_are_enough(training, unseen, caplog):
    missing = ("gyro", "mag", "roll", "pitch", "yaw", "pressure")
    with caplog.at_level(logging.WARNING, "hartrain"):
        model = QUICK.train(standard(scenes(training, "course", "fall", "drop"), missing))
    assert all(name in caplog.text for name in ("gyro_x", "roll", "pressure"))
    assert {node.name for node in model.graph.inputs} == {"force", "acc_x", "acc_y", "acc_z", "acknowledge"}
    scores = evaluate(model, standard(scenes(unseen, "course", "fall", "drop"), missing))
    assert scores["accuracy"] > 0.7 and scores.total("fall").summary()["f_score"] > 0.75


def test_without_drops_to_learn_from_every_fall_of_the_crutch_is_an_alarm(training, unseen, caplog):
    with caplog.at_level(logging.WARNING, "hartrain"):
        model = QUICK.train(scenes(training, "fall"))
    assert "every fall of the crutch will raise the alarm" in caplog.text
    [trace] = play(model, scenes(unseen, "drop")[0])
    assert trace.outputs["alarm"][-1] and not trace.outputs["drop"].any()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda course: standard([course], ["force"]), "course1.csv: no column force"),
        (lambda course: [course[:400]], "too few activities and falls"),
        (lambda course: [course[:20]], "too few activities and falls"),
    ],
)
def test_data_that_cannot_train_is_refused(training, spoil, cause):
    with pytest.raises(InputError, match=cause):
        QUICK.train(spoil(training[0]))
