"""A conversion is right, or says that it is not and why."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax
from sklearn.datasets import load_wine, make_classification
from sklearn.ensemble import GradientBoostingRegressor, HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, RobustScaler, StandardScaler
from sklearn.svm import SVC, SVR

import hartrain
from codegen.emitter import emit_library
from hartrain import InputError, Model, WindowFeatures, from_sklearn
from hartrain.runtime.rows import RowModel
from tests.support import require_tools

WINE, GRAPES = load_wine(return_X_y=True)
X, Y = make_classification(2400, 6, n_informative=5, n_redundant=0, n_classes=3, flip_y=0.1, random_state=1)


def scaled(estimator, scaler=StandardScaler):
    return make_pipeline(scaler(), estimator)


def agreement(model, pipeline, rows):
    return np.mean(model.predict(rows) == pipeline.predict(rows))


@pytest.fixture(scope="module")
def windows():
    recordings = list(hartrain.simulate("activity", subjects=1, runs=1))
    features = WindowFeatures(["iqr_acc_x", "mean_acc_y", "upper_quartile_acc_x", "acc_z"])
    return recordings, features, *features.extract(recordings)[:2]


@pytest.mark.parametrize("rows", [1, 50])
@pytest.mark.parametrize(
    "pipeline",
    [
        scaled(LogisticRegression()),
        scaled(SVC(), MinMaxScaler),
        GaussianNB(),
        RandomForestClassifier(5, random_state=0),
    ],
    ids=str,
)
def test_a_few_rows_are_enough_for_a_pipeline_that_remembers_its_data(pipeline, rows):
    model = from_sklearn(pipeline.fit(WINE, GRAPES), WINE[:rows])
    assert agreement(model, pipeline, WINE) >= 0.99


@pytest.mark.parametrize(("rows", "message"), [(1, "only 1 rows"), (50, "no row of some classes")])
def test_a_few_rows_are_reported_for_one_that_does_not(rows, message, caplog):
    values = StandardScaler().fit_transform(WINE)
    from_sklearn(LogisticRegression().fit(values, GRAPES), values[:rows])
    assert message in caplog.text


@pytest.mark.parametrize(
    "estimator",
    [
        SVC(gamma=0.3),
        KNeighborsClassifier(),
        MLPClassifier(8, solver="lbfgs", max_iter=30, random_state=0),
        LogisticRegression(),
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_one_outlier_costs_no_precision(estimator, caplog):
    pipeline, seen = scaled(estimator, RobustScaler), X[:900].copy()
    seen[7, 2] = 1e5
    pipeline.fit(
        seen if hasattr(estimator, "kernel") or hasattr(estimator, "n_neighbors") else X[:900], Y[:900]
    )
    model = from_sklearn(pipeline, seen)
    assert agreement(model, pipeline, X[900:]) >= 0.997
    assert all(model.graph.values[node.name].range.ctype.bits == 16 for node in model.graph.inputs)
    assert not caplog.text


def test_a_long_tail_that_matters_is_followed(caplog):
    seen = np.column_stack([np.exp(2 * X[:900, 0]), X[:900, 1]])
    regressor = LinearRegression().fit(seen, seen @ [0.01, 1])
    assert from_sklearn(regressor, seen).predict(seen) == pytest.approx(regressor.predict(seen), abs=0.1)
    assert not caplog.text


def test_agreement_is_measured_on_rows_that_a_budget_did_not_refit_to():
    forest = RandomForestClassifier(9, random_state=0).fit(X[:400], Y[:400])
    model = from_sklearn(forest, X[:400], flash_bytes=8000)
    assert model.agreement < agreement(model, forest, X[:400]) - 0.05


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"flash_bytes": 1_000_000}, None),
        ({"flash_bytes": 1200}, "The budget cut it from"),
        ({"majority_vote": True}, "majority_vote=True gives each tree one vote"),
    ],
)
def test_a_forest_changes_only_where_it_must_and_says_why(options, cause, caplog):
    forest = RandomForestClassifier(10, max_depth=4, random_state=0).fit(X, Y)
    model = from_sklearn(forest, X, **options)
    assert cause in caplog.text if cause else model.agreement >= 0.998 and not caplog.text


def test_a_family_that_cannot_shrink_is_held_to_its_budget():
    require_tools("arm-none-eabi-gcc", "qemu-system-arm")
    with pytest.raises(InputError, match="cannot be cut down"):
        from_sklearn(GradientBoostingRegressor(n_estimators=20).fit(X[:99], Y[:99]), X[:99], flash_bytes=500)


def test_ties_among_neighbours_are_named_as_the_cause(caplog):
    values = np.rint(X[:400, :2])
    from_sklearn(KNeighborsClassifier().fit(values, Y[:400]), values)
    assert "equally near" in caplog.text


@pytest.mark.parametrize("estimator", [LogisticRegression(), SVC(kernel="poly", coef0=1)], ids=str)
def test_the_stated_limits_hold_and_rows_beyond_them_are_reported(estimator, caplog):
    pipeline = scaled(estimator).fit(X[:900], Y[:900])
    model = from_sklearn(pipeline, X[:900])
    low, high = np.transpose([column["valid"] for column in model.details["table"]["columns"]])
    assert high - low == pytest.approx(2 * np.ptp(X[:900], axis=0), rel=0.1)
    assert f"valid from {round(low[0] / model.graph.inputs[0].scale)} to" in emit_library(model.graph).header
    rows = np.random.default_rng(1).uniform(low, high, (1000, 6))
    assert agreement(model, pipeline, rows) >= 0.995 and not caplog.text
    model.predict(np.where(np.arange(6) == 4, high + 0.1, rows))
    assert "1000 of 1000 rows lie beyond the model's limits, where it may saturate: x4" in caplog.text


def test_fractions_for_an_input_of_whole_numbers_are_reported(caplog):
    values = np.rint(X[:200] * 3)
    from_sklearn(LogisticRegression().fit(values, Y[:200]), values).predict(values + 0.4)
    assert "x0 takes whole numbers" in caplog.text


def test_values_that_equal_a_histograms_threshold_go_below():
    values = np.round(X[:1500, :2], 2)  # more different values than bins, and many ties
    boosted = HistGradientBoostingClassifier(max_iter=5, max_bins=30).fit(values, Y[:1500])
    found = from_sklearn(boosted, values, probabilities=True).predict_proba(values)
    assert found == pytest.approx(boosted.predict_proba(values), abs=0.005)


def test_the_softmax_of_two_classes_scores_is_their_probability():
    logistic = LogisticRegression().fit(X, Y > 0)
    scores = RowModel.of(from_sklearn(logistic, X, scores=True)).outputs(X)["scores"]
    assert softmax(scores, axis=1) == pytest.approx(logistic.predict_proba(X), abs=0.002)
    assert scores[:, 1] == pytest.approx(logistic.decision_function(X), abs=0.01)


def test_a_loaded_model_predicts_from_rows_of_window_features(windows, tmp_path, caplog):
    _, features, rows, labels = windows
    pipeline = scaled(LogisticRegression()).fit(rows, labels)
    from_sklearn(pipeline, rows, features=features, probabilities=True).save(tmp_path / "model.json")
    model = Model.load(tmp_path / "model.json")
    assert agreement(model, pipeline, rows) >= 0.995 and model.agreement >= 0.995 and not caplog.text
    assert model.predict_proba(rows) == pytest.approx(pipeline.predict_proba(rows), abs=0.01)
    with pytest.raises(InputError, match="verify it on recordings"):
        model.verify(rows)


def test_a_file_without_the_layout_predicts_and_one_with_a_damaged_layout_is_refused(tmp_path):
    pipeline = scaled(LogisticRegression()).fit(WINE, GRAPES + 5)
    document = json.loads(from_sklearn(pipeline, WINE).to_json())
    document["details"]["table"]["columns"][0]["node"] = "gone"
    (tmp_path / "damaged.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="'gone', which does not exist"):
        Model.load(tmp_path / "damaged.json").predict(WINE)
    del document["details"]["table"]
    (tmp_path / "old.json").write_text(json.dumps(document))
    assert agreement(Model.load(tmp_path / "old.json"), pipeline, WINE) == 1


def test_the_simulated_mark_survives(windows):
    _, features, rows, labels = windows
    fitted = GaussianNB().fit(rows.to_numpy(), labels)
    assert from_sklearn(fitted, rows[::2]).simulated
    assert from_sklearn(fitted, rows.to_numpy(), features=features).simulated
    assert not from_sklearn(GaussianNB().fit(X, Y), X).simulated


def test_rows_that_the_device_would_not_compute_are_reported(windows, caplog):
    _, features, rows, labels = windows
    from_sklearn(GaussianNB().fit(rows * 9.81, labels), rows * 9.81, features=features)
    assert "is not what the device computes" in caplog.text


def test_classes_that_match_no_label_are_reported(windows, caplog):
    recordings, features, rows, labels = windows
    merged = GaussianNB().fit(rows, np.where(labels == "walk", "walk", "rest"))
    hartrain.evaluate(from_sklearn(merged, rows, features=features), recordings)
    assert "no sample is labelled rest" in caplog.text and "not scored: " in caplog.text
    with pytest.raises(InputError, match="none of the model's classes"):
        hartrain.evaluate(
            from_sklearn(GaussianNB().fit(rows, labels == "walk"), rows, features=features), recordings
        )


def test_misuse_gets_an_input_error(windows):
    fitted, frame = GaussianNB().fit(X, Y), pd.DataFrame(X[:, :2], columns=["a", ""])
    for call, message in [
        (lambda: from_sklearn(SVC(gamma=0.0).fit(WINE, GRAPES), WINE), "kernel is constant"),
        (lambda: from_sklearn(SVR(epsilon=9).fit(WINE, GRAPES), WINE), "no support vector"),
        (lambda: from_sklearn(GaussianNB().fit(frame, Y), frame), "a name of its own"),
        (lambda: from_sklearn(SVC().fit(WINE, GRAPES), WINE, probabilities=True), "CalibratedClassifierCV"),
        (lambda: from_sklearn(fitted, X, threshold=1), "only for a GaussianMixture"),
        (lambda: from_sklearn(None, X), "give a fitted"),
        (lambda: from_sklearn(fitted, X).predict_proba(X), "probabilities=True"),
        (lambda: hartrain.train("fuzzy", []).predict(X), "takes recordings"),
        (lambda: hartrain.cross_validate(fitted, windows[0]), "a GaussianNB"),
        (lambda: hartrain.cross_validate("activity", X), "give recordings"),
        (lambda: hartrain.evaluate(fitted, windows[0]), "convert it first"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_a_forest_that_was_fitted_with_missing_values_converts():
    holes = np.where(np.random.default_rng(0).random(WINE.shape) < 0.15, np.nan, WINE)
    forest = RandomForestClassifier(10, random_state=0).fit(holes, GRAPES)
    with warnings.catch_warnings(action="error"):
        assert from_sklearn(forest, WINE).agreement == 1
