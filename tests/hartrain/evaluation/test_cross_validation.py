from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import confusion_matrix, f1_score

from hartrain._support.settings import changed
from hartrain.data.labels import Labels
from hartrain.evaluation.cross_validation import cross_validate
from hartrain.evaluation.evaluate import evaluate
from hartrain.features import table
from hartrain.features.custom import load_feature_file
from hartrain.runtime.playback import play

OWN_FEATURE = """
from hartrain import feature

def doubled(x):
    return x + x

@feature("restlessness")
def restlessness(span):
    return span.mean(doubled(abs(span["body_x"])))
"""


def models_of(result):
    return [model.to_json() for model in result.models]


@pytest.fixture(scope="module")
def result(recipe, recordings):
    return cross_validate(recipe, recordings)


def test_scores_equal_scikit_learns(result, recordings):
    model = result.models[0]
    traces = [trace for recording in recordings for trace in play(model, recording)]
    targets = np.concatenate([trace.recording.labels.targets(model.classes) for trace in traces])
    said, active = (
        np.concatenate([trace.aligned(model.graph.output(name)) for trace in traces])
        for name in ("activity", "activation")
    )
    found, truth = evaluate(model, recordings).as_json(), targets.argmax(axis=1)
    assert found["mae"] == pytest.approx(np.abs(active / 255 - targets).mean())
    assert found["f_score"] == pytest.approx(f1_score(truth, said, average="macro"))
    assert [list(row.values()) for row in found["confusion"].values()] == confusion_matrix(
        truth, said
    ).tolist()
    accuracies = [figures["accuracy"] for figures in found["subjects"].values()]
    assert found["spread"]["accuracy"]["deviation"] == pytest.approx(np.std(accuracies, ddof=1))
    assert found["simulated"]


def test_a_folds_model_does_not_depend_on_its_test_subject(recipe, recordings, result):
    def spoilt(recording):
        channels = {name: -values for name, values in recording.channels.items()}
        return replace(recording, channels=channels, labels=recording.labels[::-1])

    tested = result.split.testing(result.split.folds[0])
    other = cross_validate(recipe, [spoilt(each) if each in tested else each for each in recordings])
    assert models_of(other)[0] == models_of(result)[0]
    assert models_of(other)[1] != models_of(result)[1]
    assert other.fold_scores[0]["mae"] > result.fold_scores[0]["mae"]


def test_features_are_computed_once_and_equal_fresh_ones(recipe, recordings, monkeypatch):
    computed, fire = [], table._fire
    monkeypatch.setattr(table, "_fire", lambda *given: computed.append(given[-1].source) or fire(*given))
    result = cross_validate(recipe, recordings)
    assert sorted(computed) == [recording.source for recording in recordings]
    assert recipe.train(result.split.training(result.split.folds[-1])).to_json() == models_of(result)[-1]


@pytest.mark.parametrize("classes", [(), ("sit", "stand", "walk", "lie")])
def test_a_class_that_a_fold_never_saw_counts_against_it(recipe, recordings, classes, caplog):
    lying = replace(recordings[0], labels=Labels.constant("lie", len(recordings[0])))
    found = cross_validate(changed(recipe, {"classes": classes}, ""), [lying, *recordings[1:]]).as_json()
    assert found["classes"]["lie"]["sensitivity"] == 0
    assert sum(found["confusion"]["lie"].values()) == len(lying)
    assert "training saw no lie" in caplog.text


def test_an_interrupted_run_resumes(recipe, recordings, result, trainings, monkeypatch, tmp_path):
    fit = type(recipe).fit

    def interrupted(*given):
        if len(trainings) == 3:
            raise KeyboardInterrupt
        return fit(*given)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(type(recipe), "fit", interrupted)
        cross_validate(recipe, recordings)
    next(tmp_path.glob("cache/unfinished/*/*")).write_text("{ damaged")
    trainings.clear()
    assert models_of(cross_validate(recipe, recordings)) == models_of(result)
    assert len(trainings) == 2
    assert not list(tmp_path.glob("cache/unfinished/*"))


@pytest.fixture
def own_recipe(recipe, tmp_path, clean_catalogue):
    (tmp_path / "mine.py").write_text(OWN_FEATURE)
    load_feature_file(tmp_path / "mine.py")
    (tmp_path / "mine.py").unlink()
    return changed(recipe, {"gffsm": {"features": ["gravity_x", "restlessness"]}}, "")


def test_worker_processes_give_the_same_result_and_see_own_features(own_recipe, recordings):
    alone, together = (cross_validate(own_recipe, recordings, folds=2, jobs=jobs) for jobs in (1, 2))
    assert (models_of(together), together.as_json()) == (models_of(alone), alone.as_json())


def test_a_dask_cluster_gives_the_same_result(own_recipe, recordings, trainings):
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, **loopback) as cluster:
        remote = cross_validate(own_recipe, recordings, scheduler=cluster.scheduler_address)
    assert not trainings
    local = cross_validate(own_recipe, recordings)
    assert (models_of(remote), remote.as_json()) == (models_of(local), local.as_json())
