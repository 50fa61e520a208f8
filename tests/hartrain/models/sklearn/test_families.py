"""Every family against scikit-learn, on rows that neither fitting nor conversion saw."""

import numpy as np
import pandas as pd
import pytest
from sklearn import ensemble, linear_model, svm
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.datasets import make_classification, make_friedman1
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.impute import SimpleImputer
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import FixedThresholdClassifier, TunedThresholdClassifierCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, RobustScaler, StandardScaler
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from hartrain import from_sklearn
from tests.support import require_run

pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.ConvergenceWarning", "ignore::FutureWarning"
)

SIZES, CENTRES = np.array([1, 30, 0.01, 1e3, 5]), np.array([0, 900, -0.5, 0, 20])
SEEN, UNSEEN = slice(300), slice(300, None)
TREES = {"n_estimators": 10, "random_state": 0}


def scaled(estimator):
    return make_pipeline(StandardScaler(), estimator)


def classes_of(count):
    X, y = make_classification(1300, 5, n_informative=5, n_redundant=0, n_classes=count, random_state=count)
    return X * SIZES + CENTRES, np.array(["d", "c", "b", "a"])[y]


def logistic():
    return scaled(linear_model.LogisticRegression())


def forest(**options):
    return ensemble.RandomForestClassifier(**TREES, **options)


CLASSIFIERS = {
    "logistic": logistic,
    "lda": LinearDiscriminantAnalysis,
    "sgd": lambda: scaled(linear_model.SGDClassifier("log_loss", alpha=0.01, random_state=0)),
    "huber": lambda: scaled(linear_model.SGDClassifier("modified_huber", alpha=0.1, random_state=0)),
    "mlp": lambda: scaled(MLPClassifier(8, solver="lbfgs", alpha=1, max_iter=40, random_state=0)),
    "neighbours": lambda: scaled(KNeighborsClassifier(weights="distance")),
    "svc": lambda: scaled(svm.SVC(probability=True, random_state=0)),
    "tree": lambda: DecisionTreeClassifier(max_depth=4, random_state=0),
    "forest": forest,
    "shallow forest": lambda: forest(max_depth=4),
    "boosting": lambda: ensemble.GradientBoostingClassifier(**TREES),
    "histogram boosting": lambda: ensemble.HistGradientBoostingClassifier(max_iter=8),
    "naive bayes": GaussianNB,
    "naive bayes after pca": lambda: make_pipeline(StandardScaler(), PCA(3), GaussianNB()),
    "calibrated svc": lambda: CalibratedClassifierCV(scaled(svm.SVC()), cv=2),
    "isotonic": lambda: scaled(CalibratedClassifierCV(svm.LinearSVC(), method="isotonic", cv=2)),
    "calibrated forest": lambda: CalibratedClassifierCV(forest(), cv=2, ensemble=False),
    "temperature": lambda: scaled(CalibratedClassifierCV(svm.LinearSVC(), method="temperature", cv=2)),
    "temperature of a forest": lambda: CalibratedClassifierCV(
        forest(max_depth=5), method="temperature", cv=2
    ),
    "one logistic against the rest": lambda: scaled(OneVsRestClassifier(linear_model.LogisticRegression())),
    "one forest against the rest": lambda: OneVsRestClassifier(forest(max_depth=3)),
    "one bayes against the rest": lambda: OneVsRestClassifier(GaussianNB()),
}
TWO_CLASSES = {
    "exponential loss": lambda: ensemble.GradientBoostingClassifier(loss="exponential", **TREES),
    "tuned threshold": lambda: TunedThresholdClassifierCV(logistic(), cv=2),
    "threshold on a tie": lambda: FixedThresholdClassifier(forest(), threshold=0.3),
    "threshold for the first": lambda: FixedThresholdClassifier(logistic(), threshold=0.8, pos_label="c"),
    "threshold on decisions": lambda: FixedThresholdClassifier(
        logistic(), threshold=0.8, response_method="decision_function"
    ),
}
REGRESSORS = {
    "linear": linear_model.LinearRegression,
    "lasso": lambda: scaled(linear_model.Lasso(0.001)),
    "linear svr": lambda: scaled(svm.SVR(kernel="linear")),
    "svr": lambda: scaled(svm.SVR(epsilon=0.01)),
    "polynomial svr": lambda: scaled(svm.NuSVR(kernel="poly", coef0=1, C=0.1)),
    "tree": lambda: DecisionTreeRegressor(random_state=0),
    "forest": lambda: scaled(ensemble.ExtraTreesRegressor(**TREES)),
    "boosting": lambda: ensemble.GradientBoostingRegressor(**TREES),
    "histogram boosting": lambda: ensemble.HistGradientBoostingRegressor(max_iter=10),
    "mlp": lambda: TransformedTargetRegressor(
        scaled(MLPRegressor(hidden_layer_sizes=8, solver="lbfgs", max_iter=40, random_state=0)),
        transformer=StandardScaler(),
    ),
}
DETECTORS = {
    "isolation forest": lambda: ensemble.IsolationForest(contamination=0.1, **TREES),
    "isolation forest on some features": lambda: ensemble.IsolationForest(max_features=3, **TREES),
    "one-class svm": lambda: scaled(svm.OneClassSVM(nu=0.1)),
    **{
        f"{shape} mixture": lambda shape=shape: GaussianMixture(3, covariance_type=shape, random_state=0)
        for shape in ("full", "tied", "diag")
    },
    "spherical mixture": lambda: scaled(GaussianMixture(3, covariance_type="spherical", random_state=0)),
    "one gaussian": GaussianMixture,
}


@pytest.mark.parametrize(
    ("name", "classes"),
    [(name, count) for count in (2, 4) for name in CLASSIFIERS] + [(n, 2) for n in TWO_CLASSES],
)
def test_labels_and_probabilities(name, classes):
    X, y = classes_of(classes)
    pipeline = (CLASSIFIERS | TWO_CLASSES)[name]().fit(X[SEEN], y[SEEN])
    model = from_sklearn(pipeline, X[SEEN], probabilities=True)
    assert np.mean(model.predict(X[UNSEEN]) == pipeline.predict(X[UNSEEN])) >= 0.995
    errors = np.abs(model.predict_proba(X[UNSEEN]) - pipeline.predict_proba(X[UNSEEN])).max(axis=1)
    jumps = name in ("neighbours", "calibrated svc", "isotonic")  # with a neighbour, a vote or a step
    assert np.quantile(errors, 0.995 if jumps else 1) <= 0.02


def test_one_svm_against_the_rest():
    X, y = classes_of(4)
    pipeline = OneVsRestClassifier(scaled(svm.SVC())).fit(X[SEEN], y[SEEN])
    assert np.mean(from_sklearn(pipeline, X[SEEN]).predict(X[UNSEEN]) == pipeline.predict(X[UNSEEN])) >= 0.995


@pytest.mark.parametrize("name", REGRESSORS)
def test_a_regressor_predicts_in_the_targets_units(name):
    X, y = make_friedman1(1300, 5, random_state=0)
    X, y = X * SIZES + CENTRES, 1013 + y / 100
    pipeline = REGRESSORS[name]().fit(X[SEEN], y[SEEN])
    model = from_sklearn(pipeline, X[SEEN])
    assert model.predict(X[UNSEEN]) == pytest.approx(pipeline.predict(X[UNSEEN]), abs=0.002 * np.ptp(y))
    assert model.agreement == 1


@pytest.mark.parametrize(
    "regressor", [linear_model.Ridge(), ensemble.RandomForestRegressor(**TREES)], ids=str
)
def test_several_targets(regressor):
    X, y = make_friedman1(600, 5, random_state=0)
    targets = np.column_stack([y, 40 - 3 * X[:, 0]])
    model = from_sklearn(regressor.fit(X[SEEN], targets[SEEN]), X[SEEN])
    assert model.predict(X[UNSEEN]) == pytest.approx(regressor.predict(X[UNSEEN]), abs=0.005)


@pytest.mark.parametrize("name", DETECTORS)
def test_an_anomaly_detector_keeps_its_labels_and_scores(name):
    X, _ = classes_of(2)
    detector = DETECTORS[name]().fit(X[SEEN])
    model, rows = from_sklearn(detector, X[SEEN]), (X[UNSEEN] - CENTRES) * 1.3 + CENTRES
    assert np.mean(model.predict(rows) == detector.predict(rows)) >= 0.995
    scores = detector.score_samples(rows)
    assert np.quantile(np.abs(model.score_samples(rows) - scores), 0.995) <= 0.005 * np.ptp(scores)


def test_a_mixture_finds_anomalies_below_a_threshold():
    X, _ = classes_of(2)
    mixture = GaussianMixture(2, random_state=0).fit(X[SEEN])
    threshold = np.quantile(mixture.score_samples(X[SEEN]), 0.1)
    model = from_sklearn(mixture, X[SEEN], threshold=threshold)
    assert model.classes == ("anomaly", "normal")
    assert (
        np.mean((model.predict(X[UNSEEN]) == -1) == (mixture.score_samples(X[UNSEEN]) < threshold)) >= 0.995
    )


def test_a_column_transformer_scales_by_name_and_drops_the_rest():
    values, y = classes_of(4)
    X = pd.DataFrame(values, columns=list("vwxyz"))
    first = make_pipeline(SimpleImputer(), RobustScaler())
    columns = ColumnTransformer(
        [("a", first, ["y", "w"]), ("b", MinMaxScaler(), ["x"]), ("c", "passthrough", ["v"])]
    )
    pipeline = make_pipeline(columns, svm.SVC()).fit(X[SEEN], y[SEEN])
    model = from_sklearn(pipeline, X[SEEN])
    assert np.mean(model.predict(X[UNSEEN]) == pipeline.predict(X[UNSEEN])) >= 0.995
    assert not any("z" in node.inputs for node in model.graph.nodes)


@pytest.mark.parametrize(
    ("name", "compact"),
    [
        ("svc", False),
        ("isotonic", False),
        ("naive bayes", False),
        ("boosting", True),
        ("shallow forest", False),
    ],
)
def test_the_c_gives_the_same_probabilities(name, compact):
    X, y = classes_of(4)
    model = from_sklearn(CLASSIFIERS[name]().fit(X[:99], y[:99]), X[:99], probabilities=True, compact=compact)
    [result] = require_run(model.verify(X[:200], ["host"]))
    assert result.passed, result.reason
