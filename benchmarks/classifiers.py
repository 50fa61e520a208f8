"""How well each family of classifiers keeps its answers in integers, on HAPT's six activities."""

import warnings

import numpy as np
from common import data_folder
from results import publish
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC
from sklearn.tree import DecisionTreeClassifier

import hartrain

FAMILIES = {
    "RBF SVC": SVC(C=10),
    "polynomial SVC": SVC(kernel="poly"),
    "linear SVC": SVC(kernel="linear"),
    "LinearSVC": LinearSVC(),
    "logistic regression": LogisticRegression(),
    "LDA": LinearDiscriminantAnalysis(),
    "k-NN": KNeighborsClassifier(),
    "ReLU MLP": MLPClassifier((32,), random_state=0),
    "tanh MLP": MLPClassifier((10,), "tanh", random_state=0),
    "tree": DecisionTreeClassifier(random_state=0),
    "forest": RandomForestClassifier(10, max_depth=8, random_state=0),
}


def main() -> None:
    warnings.simplefilter("ignore", ConvergenceWarning)
    recipe = hartrain.load_recipe("activity-svm")
    features = hartrain.WindowFeatures(recipe.candidates, recipe.window_s, recipe.hop_s)
    X, y, subjects = features.extract(hartrain.load_recordings([data_folder("hapt")]))
    unseen = np.isin(subjects, sorted(set(subjects))[::3])
    examples, labels, agreement = X[~unseen][::4], y[~unseen][::4], {}
    for name, classifier in FAMILIES.items():
        pipeline = make_pipeline(StandardScaler(), classifier).fit(examples, labels)
        model = hartrain.from_sklearn(pipeline, examples, features=features)
        agreement[name] = np.mean(model.predict(X[unseen]) == pipeline.predict(X[unseen]))
        print(name, agreement[name], flush=True)
    worst = min(agreement, key=agreement.get)
    publish(
        "Agreement after quantization",
        ["Classifiers", "Median", "Least"],
        [[len(FAMILIES), f"{np.median([*agreement.values()]):.2%}", f"{agreement[worst]:.2%} ({worst})"]],
        f"The share of {unseen.sum():,} HAPT windows of unseen subjects on which `from_sklearn` keeps "
        "scikit-learn's label: SVMs, linear models, k-NN, MLPs and trees.",
    )


if __name__ == "__main__":
    main()
