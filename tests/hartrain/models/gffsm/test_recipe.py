"""The recipe `activity`, on simulated recordings."""

import re
from dataclasses import replace

import numpy as np
import pytest

import hartrain
from hartrain.data.folder import write_folder
from hartrain.runtime.streams import input_streams
from tests.support import assert_bit_exact

QUICK = {"evolution": {"generations": 25}, "rotation_deg": 0}
CHOSEN = QUICK | {"features": ["sma", "mean_acc_x", "mean_acc_z"]}


@pytest.fixture(scope="module")
def recordings():
    return hartrain.simulate("activity", subjects=6, seed=1)


@pytest.mark.parametrize("style", ["pittsburgh", "michigan"])
def test_each_style_recognises_unseen_subjects_and_compiles(recordings, style):
    unseen = hartrain.simulate("activity", subjects=3, seed=2)
    model = hartrain.train("activity", recordings, gffsm=QUICK | {"style": style})
    assert hartrain.evaluate(model, unseen)["mae"] < 0.1
    assert len(model.details["gffsm"]["features"]) == 3
    table = model.run(unseen[0])
    np.testing.assert_allclose(table.filter(like="activation_").sum(axis=1), 1, atol=1e-3)
    assert_bit_exact(model.graph, next(iter(input_streams(model, unseen[:1]).values())))


def test_the_training_error_is_the_compiled_models(recordings):
    model = hartrain.train("activity", recordings, gffsm=CHOSEN | {"escapes": False, "lag_s": 0})
    assert hartrain.evaluate(model, recordings)["mae"] == pytest.approx(
        model.details["gffsm"]["errors"][-1], abs=3e-4
    )


def test_the_same_seed_gives_the_same_file_whatever_the_worker_count(recordings):
    files = [
        hartrain.train("activity", recordings, gffsm=CHOSEN, jobs=j, seed=s).to_json()
        for j, s in ((1, 1), (3, 1), (1, 2))
    ]
    assert files[0] == files[1] != files[2]


def test_only_allowed_transitions_get_rules(recordings):
    allowed = ["sit>stand", "stand>walk", "walk>stand", "stand>sit"]
    details = hartrain.train("activity", recordings, gffsm=CHOSEN | {"transitions": allowed}).details["gffsm"]
    changes = {
        ">".join(details["states"][rule[end]] for end in ("source", "target")) for rule in details["rules"]
    }
    assert changes - {"sit>sit", "stand>stand", "walk>walk"} == set(allowed)


def test_train_prints_the_rules_in_physical_units(cli, recordings, tmp_path):
    write_folder(recordings[:4], tmp_path / "data")
    quick = ("--set", "gffsm.features=sma,mean_acc_x,mean_acc_z", "--set", "gffsm.evolution.generations=10")
    result = cli("train", "activity", "--data", tmp_path / "data", *quick, "-o", tmp_path / "model.json")
    assert re.search(r"Go from \w+ to \w+ if .*\((below|above|between) -?[\d.]+ g", result.stdout)
    assert hartrain.Model.load(tmp_path / "model.json").classes == ("sit", "stand", "walk")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"classes": ["sit"]}, "at least two classes"),
        ({"classes": ["sit", "swim"]}, "no sample is labelled 'swim'"),
        ({"gffsm": {"features": ["smaa"]}}, "Did you mean sma"),
        ({"gffsm": {"features": ["mean_gyro_x"]}}, "no column gyro_x"),
        ({"gffsm": {"transitions": ["sit>fly"]}}, "'sit>fly' is not FROM>TO"),
    ],
)
def test_bad_input_names_its_cause(recordings, changes, message):
    bare = replace(recordings[0], channels={k: v for k, v in recordings[0].channels.items() if "acc" in k})
    with pytest.raises(hartrain.InputError, match=message):
        hartrain.train("activity", [bare], **changes)
