"""Learning from healthy days, and scoring on them."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from codegen.errors import InputError
from hartrain._support.presentation import Plot
from hartrain.data.epochs import replay
from hartrain.data.folder import write_folder
from hartrain.data.labels import Labels
from hartrain.data.recording import concatenate
from hartrain.devices.bracelet.evidence import LearntEvidence
from hartrain.devices.bracelet.rules import THESIS_RULES
from hartrain.devices.bracelet.ticks import machine_node
from hartrain.recipes.calibration import calibrate_model
from hartrain.recipes.loader import load_recipe, recipe_of
from hartrain.runtime.streams import input_streams
from tests.hartrain.devices.bracelet.scripts import STILL, changes, epochs, followed_by

NO_FALLS = {"fall.labels": "none", "classes": "sit,walk"}
RELEASED = Path(__file__).parents[3] / "released"


def days(count, seed=0, spells=(3, 3), subject="p"):
    """Nights from 23 to 7. Each day, each arm sits out so many spells of the other's work, of any length."""
    random, length = np.random.default_rng(seed), round(8640 * count)
    is_day = np.abs(np.arange(length) % 8640 / 360 - 15) < 8
    body = np.where(is_day, random.lognormal(-1.2, 1, length), 0.2 * (random.random(length) < 0.01))
    wrists = np.hypot(0.006, body * random.lognormal(0, 0.4, (2, length)))
    for wrist, each_day in zip(wrists, spells, strict=True):
        for start in random.choice(np.flatnonzero(is_day), round(each_day * count)):
            wrist[start : start + round(random.exponential(30))] = 0.025
    return epochs(*wrists, subject, midnight_s=0.0)


def by_kind(model, recording):
    return recipe_of(model).score(model, recording)["false_alarms"].details()["by_kind"]


def test_the_budget_holds_on_a_person_left_out(wearers):
    model = load_recipe("bracelet", NO_FALLS | {"false_alarms_per_day": 2}).train([wearers[0], days(14)])
    assert model.details["evidence"]["weights"] != LearntEvidence.built_in().weights
    assert 1.2 < by_kind(model, days(7, seed=1))["paralysis"]["per_day"] < 2.8


def test_without_weeks_the_budget_sets_the_limit_and_lengthens_the_timed_rules(wearers, bracelet, caplog):
    strict = load_recipe("bracelet", NO_FALLS | {"false_alarms_per_day": 0.3}).train(wearers[:1])
    assert "out of reach" not in caplog.text
    assert strict.details["evidence"]["limit"] > 1.5 * bracelet.details["evidence"]["limit"]
    usual, longer = ({r.name: r.firings for r in machine_node(m.graph)[1].rules} for m in (bracelet, strict))
    assert [name for name in usual if longer[name] > usual[name]] == ["steady", "carried"]
    assert f"{longer['steady'] * 0.48:.0f} s" in str(recipe_of(strict).explain(strict))
    load_recipe("bracelet", NO_FALLS | {"false_alarms_per_day": 0.01}).train(wearers[:1])
    assert "out of reach" in caplog.text


def test_epochs_alone_teach_no_activity():
    with pytest.raises(InputError, match="needs raw recordings with labels"):
        load_recipe("bracelet").train([days(0.1)])


def test_calibration_raises_the_limit_of_the_idle_hand(bracelet):
    adapted = calibrate_model(recipe_of(bracelet), bracelet, [days(2, spells=(20, 0))])
    limits = [adapted.numbers[f"{side}_evidence_limit"] for side in ("left", "right")]
    assert limits[0] > bracelet.details["evidence"]["limit"] > limits[1]
    # Each wrist uses its own: the right is now quicker than the left.
    onsets = (epochs(*wrists) for wrists in ([[0.006] * 40, [1.2] * 40], [[1.2] * 40, [0.006] * 40]))
    left, right = (recipe_of(bracelet).score(adapted.model, one)["false_alarms"].alarms for one in onsets)
    assert left[-1].time_s > 1.3 * right[-1].time_s


def test_replays_are_announced_once_with_their_count(bracelet, caplog):
    weeks = [replace(days(0.001, seed), source=f"p{seed}.csv") for seed in range(3)]
    with caplog.at_level("INFO", "hartrain"):
        assert len(input_streams(bracelet, weeks)) == 6
    (notice,) = caplog.messages
    assert notice.startswith("p0.csv and 2 more: a replay of epochs")


def test_epochs_are_scored_as_their_replay_would_be(bracelet):
    healthy = days(0.5)[3600:3780]
    healthy.channels["right_movement"][30:] = 0.006
    [scored] = [
        each.time_s - healthy.time[0]
        for each in recipe_of(bracelet).score(bracelet, healthy)["false_alarms"].alarms
        if each.kind == "paralysis"
    ]
    assert changes(bracelet, concatenate(list(replay(healthy, 25)))) == [
        [],
        [("partial_paralysis", pytest.approx(scored, rel=0.1))],
    ]


def test_a_false_fall_is_not_answered_and_so_escalates(model, fall):
    lying = followed_by(fall, (80, STILL, STILL))
    rates = by_kind(model, replace(lying, labels=Labels.constant("", len(lying))))
    assert (rates["fall"]["count"], rates["fall_no_recovery"]["count"]) == (1, 1)
    assert "false_alarms" not in recipe_of(model).score(model, lying)


def test_epochs_score_no_falls_and_no_activities(model):
    scores = recipe_of(model).score(model, days(0.4))
    assert scores.keys() == {"alarm", "false_alarms", "simulated_onsets"}
    assert scores["false_alarms"].details()["by_kind"]["fall"]["hours"] == 0


def test_simulated_onsets_come_at_many_times_and_take_longer_the_milder_they_are(bracelet):
    scores = recipe_of(bracelet).score(bracelet, days(1))
    onsets = scores["simulated_onsets"]
    cases = onsets.details()["cases"]
    assert cases["still"]["median_min"] < cases["tenth"]["median_min"] < cases["asleep"]["median_min"]
    assert len({onset[1.0] for onset in onsets.delays_s["still"]}) > 10
    quick, *_, slow = onsets.details()["trade_off"]
    assert quick["still_delay_s"] < slow["still_delay_s"]
    assert quick["false_alarms_per_day"] > slow["false_alarms_per_day"]
    plots = [part for part in (*onsets.parts(), *scores["false_alarms"].parts()) if isinstance(part, Plot)]
    assert len(plots) == 2
    for plot in plots:
        plot.draw(Figure())


def test_evaluate_counts_by_person_or_says_unmeasured(cli, tmp_path, bracelet, wearers):
    bracelet.save(tmp_path / "model.json")
    write_folder([days(0.6, 1, (0, 0), "calm"), days(0.6, 2, (30, 0), "idle")], tmp_path / "days")
    write_folder([wearers[0][:3000]], tmp_path / "lab")
    found = json.loads(cli("evaluate", tmp_path / "model.json", "--data", tmp_path / "days", "--json").stdout)
    people = found["topics"]["false_alarms"]["subjects"]
    assert found["false_alarms_measured"]
    assert people["calm"]["paralysis_per_day"] == 0 < people["idle"]["paralysis_per_day"]
    assert people["idle"]["prompt_per_day"] >= people["idle"]["paralysis_per_day"]
    assert people["calm"]["low"] == 0 < people["calm"]["high"]
    shown = cli("evaluate", tmp_path / "model.json", "--data", tmp_path / "days").stdout
    assert re.findall(r"^Scores: (.*)", shown, re.M) == ["false alarms", "simulated onsets"]
    assert "are unmeasured" in cli("evaluate", tmp_path / "model.json", "--data", tmp_path / "lab").stdout


def test_a_released_recipe_still_gives_the_thesiss_bracelet(wearers, tmp_path):
    stored = (RELEASED / "recipes/bracelet.toml").read_text()
    assert load_recipe(RELEASED / "recipes/bracelet.toml").alarms == THESIS_RULES
    old, thesis = (
        load_recipe(name, NO_FALLS).train(wearers[:1])
        for name in (RELEASED / "recipes/bracelet.toml", "bracelet-thesis")
    )
    assert old.graph == thesis.graph
    assert old.graph.output("prompt") is None
    assert [rule.firings for rule in machine_node(old.graph)[1].rules[:3]] == [750, 750, 1750]
    (tmp_path / "own.toml").write_text(stored + '[alarms.no_movement]\nalarm = "total_paralysis"\n')
    assert "steady" not in load_recipe(tmp_path / "own.toml").alarms


def test_a_thesis_rule_can_join_the_evidence():
    recipe = load_recipe("bracelet", {"alarms.th3.time_s": 2700, "false_alarms_per_day": 2})
    assert (recipe.alarms["th3"].own, recipe.evidence.enabled) == (("still",), True)
