"""Every built-in recipe, trained small on simulated data, once for all tests."""

from functools import cache

from hartrain._support.settings import nested
from hartrain.data.simulation import simulate
from hartrain.recipes.loader import load_recipe

_ACTIVITY = ("activity", {"runs": 1})
_WRISTS = ("bracelet", {"hours": 0.1, "stretch_s": 20, "side": "none"})
_CRUTCH = ("tip", {"runs": 1, "falls": 3, "drops": 3})


def _small(*classifiers):
    settings = {"max_features": 3, "c": [4.0], "gamma": [0.5], "folds": 2, "max_windows": 400}
    return {f"{table}.{key}": value for table in classifiers for key, value in settings.items()}


# The simulator with its settings, and changes to the recipe. Without a row: the simulator of the same name.
_TRAINING = {
    "activity": (_ACTIVITY, {"gffsm.evolution.population": 20, "gffsm.evolution.generations": 10}),
    "activity-auto": (
        _ACTIVITY,
        {
            "budget.flash_bytes": 6000,
            "search": {"windows_s": 2, "smoothing_s": 2, "families": "logistic+forest", "folds": 2},
        },
    ),
    "activity-sax": (_ACTIVITY, {}),
    "activity-svm": (_ACTIVITY, _small("classifier")),
    "fall": (_CRUTCH, _small("fall.classifier")),
    "tip": (_CRUTCH, _small("classifier", "crutch_fall.classifier", "user_fall.classifier")),
    "trunk": (("trunk", {"hours": 0.4, "outings": 8}), {}),
    "fuzzy": (_ACTIVITY, {}),
    "bracelet-thesis": (_WRISTS, {"alarms.th1.time_s": 10, "peer_timeout_s": 3}),
    "bracelet": (_WRISTS, {}),
}


@cache
def tiny_model(recipe):
    (kind, settings), changes = _TRAINING.get(recipe, ((recipe, {}), {}))
    return load_recipe(recipe, nested(changes)).train(list(simulate(kind, subjects=3, **settings)))
