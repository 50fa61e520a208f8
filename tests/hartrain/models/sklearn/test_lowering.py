import numpy as np
import pytest
from sklearn.datasets import make_classification
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, RobustScaler, StandardScaler
from sklearn.svm import SVC, LinearSVC
from sklearn.tree import DecisionTreeClassifier

from codegen.builder import Builder
from codegen.ir.reference import Reference
from codegen.ranges import Range
from hartrain.models.sklearn import lower_pipeline

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def network(activation):
    return MLPClassifier((9, 6), activation, solver="lbfgs", alpha=0.3, max_iter=60, random_state=0)


PIPELINES = {
    "rbf": lambda: [StandardScaler(), SVC(C=10)],
    "rbf after pca": lambda: [RobustScaler(), PCA(4, whiten=True), SVC()],
    "polynomial": lambda: [StandardScaler(), SVC(kernel="poly", coef0=1)],
    "linear svc": lambda: [MinMaxScaler(), SVC(kernel="linear")],
    "liblinear": lambda: [StandardScaler(), SelectKBest(k=5), LinearSVC()],
    "logistic": lambda: [StandardScaler(), PCA(5), LogisticRegression()],
    "lda": lambda: [LinearDiscriminantAnalysis()],
    "neighbours": lambda: [StandardScaler(), KNeighborsClassifier(4)],
    "weighted neighbours": lambda: [MinMaxScaler(), KNeighborsClassifier(weights="distance")],
    "relu": lambda: [StandardScaler(), network("relu")],
    "tanh": lambda: [StandardScaler(), network("tanh")],
    "sigmoid": lambda: [StandardScaler(), network("logistic")],
    "tree": lambda: [StandardScaler(), DecisionTreeClassifier(random_state=0)],
    "tree after pca": lambda: [StandardScaler(), PCA(4), DecisionTreeClassifier(max_depth=5, random_state=0)],
    "forest": lambda: [RandomForestClassifier(6, random_state=0)],
    "shallow forest": lambda: [MinMaxScaler(), RandomForestClassifier(5, max_depth=4, random_state=0)],
}
# Features as unlike as a device's: a few counts, far from zero, and wider than 32 bits.
SPREADS = np.array([3, 40, 1e3, 2e4, 1e6, 1e10, 300])
CENTRES = np.array([0, 90_000, -500, 0, 5e6, 0, 1000])
SCALES = np.array([1, 0.01, 1 / 256, 3, 1e-7, 1e-9, 0.5])


def lowered(name, classes):
    """The pipeline, its graph with the outputs that it has, and counts that it was not trained on."""
    values, labels = make_classification(2300, 7, n_informative=5, n_classes=classes, random_state=classes)
    counts = np.rint(values * SPREADS + CENTRES).astype(np.int64)
    pipeline = make_pipeline(*PIPELINES[name]()).fit(counts[:300] * SCALES, labels[:300])
    builder = Builder(25)
    features = [
        builder.input(f"x{i}", Range(int(centre - 60 * spread), int(centre + 60 * spread)), scale)
        for i, (centre, spread, scale) in enumerate(zip(CENTRES, SPREADS, SCALES, strict=True))
    ]
    decision = lower_pipeline(pipeline, features, counts[:300] * SCALES)
    for output in ("label", "scores", "margin"):
        if (signal := getattr(decision, output)) is not None:
            builder.output(output, signal)
    return pipeline, builder.finish(), counts[300:]


def as_inputs(counts):
    return {f"x{i}": column for i, column in enumerate(counts.T)}


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("name", PIPELINES)
def test_integer_labels_agree_with_scikit_learns_on_new_rows(name, classes):
    pipeline, graph, counts = lowered(name, classes)
    outputs = Reference(graph).run(as_inputs(counts))
    agreement = np.mean(outputs["label"] == pipeline.predict(counts * SCALES))
    assert agreement >= (1 if name in ("tree", "forest") else 0.997)
    if classes == 2 and hasattr(pipeline, "decision_function"):
        margins = outputs["margin"] * graph.output("margin").scale
        assert margins == pytest.approx(pipeline.decision_function(counts * SCALES), abs=0.03, rel=0.01)
