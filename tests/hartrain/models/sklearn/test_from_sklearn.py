import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_breast_cancer, load_digits, load_wine, make_moons
from sklearn.decomposition import PCA
from sklearn.ensemble import AdaBoostClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, PolynomialFeatures, StandardScaler
from sklearn.svm import SVC, LinearSVC
from sklearn.tree import DecisionTreeClassifier

import hartrain
from codegen.emitter import emit_library
from codegen.errors import InputError
from codegen.ir.reference import Reference
from codegen.verification import measure
from hartrain.models.sklearn.from_sklearn import from_sklearn
from hartrain.models.sklearn.window_features import WindowFeatures
from tests.support import assert_bit_exact, require_tools

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

WINE, GRAPES = load_wine(return_X_y=True)


def scaled(classifier):
    return make_pipeline(StandardScaler(), classifier)


@pytest.mark.parametrize("load", [load_digits, load_breast_cancer])
@pytest.mark.parametrize(
    "pipeline",
    [
        scaled(SVC()),
        SVC(),
        scaled(SVC(kernel="poly")),
        scaled(LogisticRegression()),
        DecisionTreeClassifier(random_state=0),
    ],
    ids=str,
)
def test_common_pipelines_keep_their_answers_on_new_rows(load, pipeline):
    X, y = load(return_X_y=True)
    model = from_sklearn(pipeline.fit(X[:300], y[:300]), X[:300])
    assert model.agreement >= 0.995
    assert np.mean(model.predict(X[300:900]) == pipeline.predict(X[300:900])) >= 0.995


@pytest.mark.parametrize("labels", [[30, -7, 500], ["walk", "sit", "lie"], [2.0, 1.0, 3.0]])
def test_labels_come_out_as_labels(labels, tmp_path):
    y = np.array(labels)[GRAPES]
    model = from_sklearn(scaled(LinearSVC()).fit(WINE, y), WINE)
    assert model.predict(WINE).tolist() == y.tolist()
    model.save(tmp_path / "model.json")
    graph = hartrain.Model.load(tmp_path / "model.json").graph
    counts = {node.name: np.rint(x / node.scale) for node, x in zip(graph.inputs, WINE.T, strict=True)}
    outputs = Reference(graph).run(counts)
    assert np.array(graph.output("label").labels)[outputs["label"]].tolist() == [str(label) for label in y]
    assert isinstance(labels[0], str) or outputs["label_number"].tolist() == y.tolist()


def test_columns_name_the_inputs_and_a_search_gives_its_best_model():
    X = pd.DataFrame(WINE[:, :3], columns=["alcohol (%)", "label", "*/ ash"])
    search = GridSearchCV(make_pipeline(MinMaxScaler(), PCA(2), SVC()), {"svc__C": [1, 5]}, cv=2)
    model = from_sklearn(search.fit(X, GRAPES), X, scores=True)
    assert [node.name for node in model.graph.inputs] == list(X.columns)
    assert model.graph.output("scores").elements == ("0", "1", "2")
    assert_bit_exact(model.graph)
    with pytest.raises(InputError, match="in order: alcohol"):
        model.predict(X[X.columns[::-1]])


def test_a_column_that_16_bits_would_blur_gets_32():
    noise = np.random.default_rng(0).normal(size=(400, 2))
    X, y = np.column_stack([101_325 + noise[:, 0] / 10, noise[:, 1]]), noise.sum(axis=1) > 0
    model = from_sklearn(scaled(SVC()).fit(X, y), X)
    assert [model.graph.values[node.name].range.ctype.bits for node in model.graph.inputs] == [32, 16]
    assert model.agreement == 1


def test_a_pipeline_on_window_features_runs_from_raw_samples():
    recordings = list(hartrain.simulate("activity", subjects=2))
    features = WindowFeatures(["deviation_magnitude", "mean_acc_x", "mean_acc_z", "variance_jerk"])
    X, y, subjects = features.extract(recordings)
    assert len(set(subjects)) == 2
    pipeline = scaled(SVC()).fit(X, y)
    model = from_sklearn(pipeline, X, features=features)
    assert model.agreement >= 0.995
    assert hartrain.evaluate(model, recordings)["accuracy"] == pytest.approx(pipeline.score(X, y), abs=0.06)


@pytest.mark.parametrize(
    ("classifier", "budget"),
    [
        (SVC(), {"flash_bytes": 900}),
        (SVC(), {"instructions": 400}),
        (SVC(kernel="poly", coef0=1), {"instructions": 600}),
        (KNeighborsClassifier(), {"flash_bytes": 700}),
        (RandomForestClassifier(5, random_state=0), {"flash_bytes": 1200}),
    ],
    ids=str,
)
def test_a_budget_is_kept_on_the_emulated_cortex_m4_at_little_cost(classifier, budget):
    require_tools("arm-none-eabi-gcc", "qemu-system-arm")
    X, y = make_moons(1500, noise=0.3, random_state=0)
    pipeline = scaled(classifier).fit(X[:800], y[:800])
    model = from_sklearn(pipeline, X[:800], y[:800], **budget)
    costs = measure(emit_library(model.graph), "cortex-m4")
    assert costs.flash_bytes <= budget.get("flash_bytes", np.inf)
    assert costs.worst <= budget.get("instructions", np.inf)
    assert model.details["size"] < model.details["original_size"]
    assert np.mean(model.predict(X[800:]) == y[800:]) > pipeline.score(X[800:], y[800:]) - 0.04


@pytest.mark.parametrize(
    ("pipeline", "message"),
    [
        (make_pipeline(PolynomialFeatures(), SVC()), r"'polynomialfeatures' \(PolynomialFeatures\) is not"),
        (AdaBoostClassifier(n_estimators=2), "AdaBoostClassifier is not a supported estimator"),
        (scaled(SVC(kernel="sigmoid")), r"'svc' \(SVC\): kernel='sigmoid'"),
        (SVC(break_ties=True), "break_ties=True"),
        (KNeighborsClassifier(p=1), "metric='manhattan'"),
        (make_pipeline(MinMaxScaler(clip=True), SVC()), "clip=True"),
    ],
)
def test_an_unsupported_step_is_refused_by_name(pipeline, message):
    with pytest.raises(InputError, match=message):
        from_sklearn(pipeline.fit(WINE, GRAPES), WINE)


def test_bad_arguments_are_named():
    fitted = scaled(LogisticRegression()).fit(WINE, GRAPES)
    multilabel = DecisionTreeClassifier().fit(WINE, np.eye(3)[GRAPES])
    for call, message in [
        (lambda: from_sklearn(scaled(SVC()), WINE), "not fitted"),
        (lambda: from_sklearn(multilabel, WINE), "one label a row"),
        (lambda: from_sklearn(fitted, WINE[:, 1:]), "rows of 13 features"),
        (lambda: from_sklearn(fitted, np.where(WINE > 1600, np.nan, WINE)), r"X\[18, 12\] is nan"),
        (lambda: from_sklearn(fitted, WINE, GRAPES + 1), "labels that the pipeline knows"),
        (lambda: from_sklearn(fitted, WINE, flash_bytes=100), "cannot be cut down"),
        (lambda: from_sklearn(fitted, WINE, features=WindowFeatures(["sma"])), "features' columns"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


@pytest.mark.parametrize(
    "classifier", [MLPClassifier(5, max_iter=9, random_state=0), SVC(), DecisionTreeClassifier()], ids=str
)
def test_columns_that_never_vary_do_no_harm(classifier):
    X = np.column_stack([WINE, np.full(len(WINE), 3.3), np.zeros(len(WINE))])
    assert from_sklearn(scaled(classifier).fit(X, GRAPES), X).agreement == 1


def test_a_large_c_on_overlapping_classes_keeps_its_answers():
    X, y = make_moons(3000, noise=0.4, random_state=0)
    pipeline = scaled(SVC(C=300)).fit(X[:600], y[:600])
    assert np.mean(from_sklearn(pipeline, X[:600]).predict(X[600:]) == pipeline.predict(X[600:])) >= 0.995


def test_a_forest_can_vote_by_majority():
    X, y = make_moons(600, noise=0.4, random_state=0)
    forest = RandomForestClassifier(5, max_depth=3, random_state=0).fit(X, y)
    majority = np.mean([tree.predict(X) for tree in forest.estimators_], axis=0) > 0.5
    assert np.mean(from_sklearn(forest, X, majority_vote=True).predict(X) == majority) >= 0.998
    assert np.mean(forest.predict(X) == majority) < 0.998


def test_compact_trees_are_smaller_and_give_the_same_answers():
    require_tools("arm-none-eabi-gcc", "qemu-system-arm")
    X, y = make_moons(1500, noise=0.6, random_state=0)  # a tree then has more splits than a byte can count
    forest = RandomForestClassifier(3, random_state=0).fit(X, y)
    written, compact = (from_sklearn(forest, X, compact=choice).graph for choice in (False, True))
    inputs = {
        node.name: np.rint(x / node.scale).astype(int) for node, x in zip(written.inputs, X.T, strict=True)
    }
    assert np.array_equal(Reference(written).run(inputs)["label"], Reference(compact).run(inputs)["label"])
    assert_bit_exact(compact, inputs)
    large, small = (measure(emit_library(graph), "cortex-m4").flash_bytes for graph in (written, compact))
    assert small < 0.85 * large
    with pytest.raises(InputError, match="only for a tree or a forest"):
        from_sklearn(LogisticRegression().fit(X, y), X, compact=True)
