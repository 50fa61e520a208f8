"""scikit-learn's classifiers: trained from a recipe's settings, and lowered to the graph."""

from hartrain.models.sklearn.decision import Decision
from hartrain.models.sklearn.explain import explain_classifier
from hartrain.models.sklearn.lowering import lower_pipeline
from hartrain.models.sklearn.settings import ClassifierSettings
from hartrain.models.sklearn.training import Classifier, fit_classifier

__all__ = [
    "Classifier",
    "ClassifierSettings",
    "Decision",
    "explain_classifier",
    "fit_classifier",
    "lower_pipeline",
]
