"""The bracelet from the command line: simulate, train, run, evaluate and calibrate."""

import json
from dataclasses import replace

import pandas as pd
import pytest

from codegen.errors import InputError
from codegen.ir.calibration_file import read_calibration
from hartrain.data.folder import write_folder
from hartrain.data.labels import Labels
from hartrain.data.simulation import simulate
from hartrain.data.wrists import each_wrist
from hartrain.devices.bracelet.levels import LEVELS
from hartrain.devices.bracelet.training import training_wrists
from hartrain.model import Model
from hartrain.recipes.calibration import calibrate_model
from hartrain.recipes.loader import load_recipe, recipe_of
from hartrain.runtime.playback import play


@pytest.fixture(scope="module")
def files(tmp_path_factory, cli, model):
    folder = tmp_path_factory.mktemp("bracelet")
    model.save(folder / "model.json")
    settings = ("hours=0.18", "stretch_s=10", "falls=0", "side=right", "onset_s=200")
    cli("simulate", "bracelet", "-o", folder / "data", "--subjects", 1, *(f"--set={one}" for one in settings))
    return folder


@pytest.fixture(scope="module")
def gentle():
    """A frail wearer's ten minutes: a third of the usual movement."""
    [day] = simulate(
        "bracelet", seed=3, subjects=1, hours=1 / 6, side="both", onset_s=0, severity=0.67, falls=0
    )
    return replace(day, channels={name: values for name, values in day.channels.items() if "acc_" in name})


def test_run_writes_each_wrists_alarm(cli, files):
    cli(
        "run",
        files / "model.json",
        files / "data/s01/wrists.csv",
        "-o",
        files / "out.csv",
        "--set=link.loss=0.2",
    )
    table = pd.read_csv(files / "out.csv", keep_default_na=False)
    assert set(table.right_alarm[25 * 620 :]) == {"partial_paralysis"}
    assert set(table.right_alarm[: 25 * 540]) == set(table.left_alarm) == {"none"}


def test_evaluate_marks_its_onsets_as_simulated(cli, files):
    text = cli("evaluate", files / "model.json", "--data", files / "data").stdout
    assert "From 1 simulated onsets" in text
    assert "(simulated)" in text


def test_training_says_when_it_has_no_falls(cli, files):
    result = cli("train", "bracelet", "--data", files / "data", "-o", files / "no_falls.json")
    assert "no fall detector" in result.stdout


def test_the_gffsm_can_be_the_activity(wearers):
    gffsm = {"features": "sma,tilt_xy", "evolution": {"generations": 5, "population": 20}, "rotation_deg": 0}
    changes = {"activity": "gffsm", "gffsm": gffsm, "classes": "sit,walk", "fall": {"labels": "none"}}
    recipe = load_recipe("bracelet-thesis", changes)
    model = recipe.train(wearers[:1])
    [day] = simulate("bracelet", seed=2, subjects=1, hours=0.3, side="left", onset_s=300, falls=0)
    scores = recipe.score(model, day)
    assert scores["activity"].summary()["accuracy"] > 0.8
    assert scores["alarm"].summary()["sensitivity"] == 1
    assert len(recipe.explain(model)) > 1


def test_a_mirrored_axis_changes_nothing(model, wearers):
    wrist = each_wrist(wearers)[0]
    plain, mirrored = training_wrists([wrist, wrist], ["y"])
    assert (plain.channels["acc_y"] == -mirrored.channels["acc_y"]).all()
    first, second = (next(play(model, one)).outputs for one in (plain, mirrored))
    for name in ("alarm", "fall", "activity", "resting_level"):
        assert (first[name] == second[name]).mean() > 0.98


def test_calibration_finds_a_gentle_walker(model, gentle):
    def walking(model):
        trace = next(play(model, gentle[7500:]))
        walks = trace.recording.labels.to_texts() == "walk"
        is_walk = trace.outputs["activity"][walks] == model.classes.index("walk")
        return is_walk.mean(), (trace.outputs["resting_level"][walks] == LEVELS.index("active")).mean()

    assert max(walking(model)) < 0.6
    assert min(walking(calibrate_model(recipe_of(model), model, [gentle[:7500]]).model)) > 0.85


def test_calibration_needs_no_labels_but_enough_samples(model, wearers):
    unlabelled = replace(wearers[0], labels=Labels.constant("", len(wearers[0])))
    labelled, guessed = (calibrate_model(recipe_of(model), model, [one]) for one in (wearers[0], unlabelled))
    assert guessed.model_labelled
    assert not labelled.model_labelled
    assert guessed.numbers["active_limit"] == pytest.approx(labelled.numbers["active_limit"], rel=0.05)
    with pytest.raises(InputError, match="too little to calibrate from"):
        calibrate_model(recipe_of(model), model, [wearers[0][:50]])


def test_a_calibration_file_belongs_to_one_model(cli, files, gentle, model, hasty):
    write_folder([gentle[:5000]], files / "wearer")
    path, adapted = files / "calibration.json", files / "adapted.json"
    cli("calibrate", files / "model.json", "--data", files / "wearer", "-o", path, "--adapted-model", adapted)
    numbers = read_calibration(path, model.graph)
    assert Model.load(adapted).graph == model.graph.calibrated(numbers) != model.graph
    cli("calibrate", files / "model.json", "--from", path, "--adapted-model", files / "again.json")
    assert (files / "again.json").read_text() == adapted.read_text()
    with pytest.raises(InputError, match="another model"):
        read_calibration(path, hasty.graph)

    sound = json.loads(path.read_text())
    for change, message in (
        ({"format_version": 2}, "version 1"),
        ({"numbers": {"still_limit": -1}}, "still_limit is -1"),
        ({"numbers": {"other": 1}}, "no calibration number 'other'"),
    ):
        path.write_text(json.dumps(sound | change))
        with pytest.raises(InputError, match=message):
            read_calibration(path, model.graph)


def test_calibrate_never_writes_over_its_model(cli, files):
    cli("calibrate", files / "model.json", "--data", files / "data", "-o", files / "model.json", exit_code=2)
    assert Model.load(files / "model.json").classes == ("lie", "sit", "stand", "walk")
