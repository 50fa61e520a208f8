import json
from dataclasses import replace

import numpy as np
import pytest

import hartrain
from codegen.builder import Builder
from codegen.emitter import emit_library
from codegen.errors import InputError
from codegen.ir.reference import Reference
from codegen.ranges import UINT8
from codegen.targets.boards import load_board
from codegen.verification import Unavailable, measure
from hartrain.models.auto import budget
from hartrain.models.auto.lowering import smoothed
from hartrain.models.auto.windows import Windows
from tests.support import require_tools

QUICK = {"windows_s": 2, "smoothing_s": [0, 2], "families": "logistic", "folds": 2, "max_windows": 600}


@pytest.fixture
def no_compiler(monkeypatch):
    def refuse(*arguments):
        raise Unavailable("no compiler")

    monkeypatch.setattr("hartrain.recipes.activity_auto.measure", refuse)


@pytest.fixture(scope="module")
def runs(recordings):
    return recordings[::2]


def trained(recordings, jobs=1, flash_bytes=5000, **search):
    settings = {"budget": {"flash_bytes": flash_bytes}, "search": QUICK | search}
    return hartrain.train("activity-auto", recordings, jobs=jobs, **settings)


@pytest.mark.parametrize("hops", [1, 5])
def test_the_search_smooths_as_the_device_does(hops):
    shares, builder = np.random.default_rng(0).integers(0, 256, (60, 3)), Builder(1)
    inputs = [builder.input(name, UINT8.range) for name in "abc"]
    builder.output("label", smoothed(builder.pack(inputs), hops))
    said = [
        Reference(builder.finish()).run(dict(zip("abc", part.T, strict=True)))["label"]
        for part in np.split(shares, 6)
    ]
    aligned = np.concatenate([labels[np.minimum(np.arange(10) + hops // 2, 9)] for labels in said])
    windows = Windows(shares, np.eye(3, dtype=int)[aligned], np.arange(60) // 10, np.zeros(60, dtype=int))
    assert windows.accuracy(shares, hops) == 1


@pytest.mark.parametrize("smoothing_s", [0, 2])
def test_a_candidates_score_is_what_evaluate_gives_on_the_subjects_left_out(runs, smoothing_s, no_compiler):
    search = {
        "smoothing_s": smoothing_s,
        "max_windows": 100_000,
        "flash_bytes": 3600,
    }  # for one set of features
    searched = trained(runs[:2], **search).details
    scores = [hartrain.evaluate(trained([a], **search), [b]) for a, b in (runs[:2], runs[1::-1])]
    assert len(searched["candidates"]) == 1 and searched["by_subject"]
    assert searched["chosen"]["accuracy"] == pytest.approx(
        type(scores[0]).pooled(scores)["accuracy"], abs=0.005
    )


def test_the_best_candidate_is_chosen_whatever_the_workers(runs, no_compiler, caplog):
    one, two = (trained(runs, jobs, windows_s=[1.2, 4], families="logistic,forest") for jobs in (1, 2))
    assert one.to_json() == two.to_json()
    accuracies = [row["accuracy"] for row in one.details["candidates"]]
    assert one.details["chosen"]["accuracy"] == max(accuracies) > min(accuracies)
    assert "could not be measured" in caplog.text


def test_no_answer_is_later_than_allowed(runs, no_compiler):
    model = trained(runs, windows_s=[2, 8], smoothing_s=[2, 12], max_delay_s=3)
    assert model.details["delay_s"] <= 3
    assert {(row["window_s"], row["smoothing_s"]) for row in model.details["candidates"]} == {(2, 2)}


def test_a_model_that_proves_too_large_is_cut_down(runs, monkeypatch):
    require_tools("arm-none-eabi-gcc", "qemu-system-arm")
    monkeypatch.setattr(budget, "_BYTES_A_NODE", 12)
    model = trained(runs, flash_bytes=5000, families="forest")
    assert measure(emit_library(model.graph), "cortex-m4").flash_bytes <= 5000


def test_a_budget_that_nothing_fits_is_refused(runs):
    with pytest.raises(InputError, match="no model fits 900 B of flash"):
        trained(runs, flash_bytes=900)


def test_a_board_gives_what_it_has_free_but_no_more_than_was_asked():
    uno, asked = load_board("uno"), budget.Budget(flash_bytes=9000, ram_bytes=50_000)
    found = asked.on(uno, rate_hz=25)
    assert (found.flash_bytes, found.ram_bytes) == (9000, uno.ram_bytes - uno.reserved_ram_bytes)
    assert (found.core, found.worst_step) == ("atmega328p", 640_000)
    assert budget.Budget().on(None, 25) == budget.Budget(flash_bytes=16_384, ram_bytes=2048)


def test_subjects_who_each_did_one_class_are_not_called_folds_by_subject(runs, no_compiler):
    apart = [replace(run, labels=hartrain.Labels.constant(run.subject, len(run))) for run in runs[:2]]
    assert not trained(apart).details["by_subject"]


def test_build_searches_again_without_each_subject_and_shows_the_spread(
    cli, data, tmp_path, monkeypatch, no_compiler
):
    monkeypatch.setattr("hartrain.pipeline.DEFAULT_BOARDS", ("host",))
    keys = (f"--set=search.{key}={json.dumps(value)}" for key, value in QUICK.items())
    result = cli(
        "build",
        "activity-auto",
        "--data",
        data,
        "-o",
        tmp_path,
        "--set=budget.flash_bytes=3600",
        "-j",
        1,
        *keys,
    )
    assert "in 4 folds" in result.stdout and "least of its subjects" in result.stdout
    assert "Candidates, each with its best smoothing" in (tmp_path / "report.html").read_text(
        encoding="utf-8"
    )
