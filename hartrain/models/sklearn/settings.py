"""A classifier as a recipe names it."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, NonNegativeInt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC, LinearSVC
from sklearn.tree import DecisionTreeClassifier

from codegen.operators.forest import MAX_TREES
from codegen.operators.neighbours import MAX_NEIGHBOURS
from hartrain._support.settings import Settings
from hartrain.models.sklearn.compression import Budget


def listed(value: object) -> object:
    """A list may also be written as one number, or as "a,b,c"."""
    return (
        [value] if isinstance(value, int | float) else value.split(",") if isinstance(value, str) else value
    )


Choices = Annotated[
    tuple[Annotated[float, Field(ge=1e-6, le=1e6)], ...], Field(min_length=1), BeforeValidator(listed)
]
Layers = Annotated[
    tuple[Annotated[int, Field(ge=1, le=1024)], ...],
    Field(min_length=1, max_length=8),
    BeforeValidator(listed),
]


class ClassifierSettings(Settings):
    kind: Literal["svm", "linear-svm", "logistic", "lda", "knn", "mlp", "tree", "forest"] = "svm"
    kernel: Literal["rbf", "polynomial", "linear"] = "rbf"
    degree: Annotated[int, Field(ge=2, le=5)] = 3  # of a polynomial kernel
    c: Choices = (1.0, 4.0, 16.0)  # tried in turn
    gamma: Choices = (0.25, 0.5, 1.0)  # likewise; divided by the number of features
    neighbours: Annotated[int, Field(ge=1, le=MAX_NEIGHBOURS)] = 5
    hidden: Layers = (10,)
    activation: Literal["relu", "tanh", "logistic"] = "relu"
    trees: Annotated[int, Field(ge=1, le=MAX_TREES)] = 10
    depth: Annotated[int, Field(ge=1, le=64)] = 12
    ranking: Literal["forest", "relieff", "none"] = "forest"
    max_features: Annotated[int, Field(ge=1)] = 12
    tolerance: Annotated[float, Field(ge=0, le=1)] = 0.002  # of score, that fewer features may cost
    folds: Annotated[int, Field(ge=2, le=100)] = 4  # by subject, to choose features and hyperparameters
    max_windows: Annotated[int, Field(ge=100)] = 4000  # to train on; larger classes are thinned at random
    flash_bytes: NonNegativeInt = 8000
    instructions: NonNegativeInt = 0

    @property
    def budget(self) -> Budget:
        return Budget(self.flash_bytes, self.instructions)

    @property
    def weighs_classes(self) -> bool:
        return self.kind not in ("knn", "mlp")

    def grid(self) -> list[dict[str, float]]:
        """The values to tune, smoothest first."""
        if self.kind == "svm" and self.kernel != "linear":
            return [{"c": c, "gamma": gamma} for c in sorted(self.c) for gamma in sorted(self.gamma)]
        return [{"c": c} for c in sorted(self.c)] if self.kind in ("svm", "linear-svm", "logistic") else [{}]

    def estimator(
        self, hyperparameters: dict[str, float], shape: tuple[int, ...], classes: int, seed: int
    ) -> Any:
        """Unfitted, for a table of standardised features with this shape."""
        rows, features = shape
        common = {"class_weight": "balanced", "random_state": seed}
        match self.kind:
            case "svm":
                kernel, gamma = self.kernel.removesuffix("nomial"), hyperparameters.get("gamma", 1) / features
                return SVC(
                    C=hyperparameters["c"], kernel=kernel, degree=self.degree, gamma=gamma, coef0=1, **common
                )
            case "linear-svm":
                return LinearSVC(C=hyperparameters["c"], dual=False, **common)
            case "logistic":
                return LogisticRegression(C=hyperparameters["c"], max_iter=300, **common)
            case "lda":
                return LinearDiscriminantAnalysis("lsqr", shrinkage=1e-4, priors=[1 / classes] * classes)
            case "knn":
                return KNeighborsClassifier(min(self.neighbours, rows))
            case "mlp":
                return MLPClassifier(
                    self.hidden, self.activation, solver="lbfgs", alpha=0.5, random_state=seed
                )
            case "tree":
                return DecisionTreeClassifier(max_depth=self.depth, min_samples_leaf=2, **common)
            case "forest":
                return RandomForestClassifier(self.trees, max_depth=self.depth, **common)
