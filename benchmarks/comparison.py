"""Every family of activity model on the same folds of HAPT and the watch set."""

import os

from common import data_folder
from results import publish

from hartrain.data.folder import load_recordings
from hartrain.evaluation.cross_validation import validate
from hartrain.evaluation.protocols import split
from hartrain.recipes.loader import load_recipe

MODELS = {
    "GFFSM, Pittsburgh": ("activity", {}),
    "GFFSM, Michigan": ("activity", {"gffsm": {"style": "michigan"}}),
    "SAX": ("activity-sax", {}),
    "SVM": ("activity-svm", {}),
    "Forest of 10 trees": ("activity-svm", {"classifier": {"kind": "forest", "trees": 10}}),
}
SETS = {"hapt": "HAPT", "sp-sw-har": "Watch"}
CLASSES = {"classes": ["sit", "stand", "walk"]}


def main() -> None:
    recipes = [load_recipe(name, changes | CLASSES) for name, changes in MODELS.values()]
    rows = []
    for data, title in SETS.items():
        folds = split(load_recordings([data_folder(data)]), "subjects", 5)
        for name, result in zip(MODELS, validate(recipes, folds, os.cpu_count()), strict=True):
            found = result.as_json()
            scores = found["f_score"], found["mae"], found["spread"]["mae"]["deviation"]
            rows.append([title, name, f"{found['accuracy']:.1%}", *(f"{score:.3f}" for score in scores)])
    publish(
        "Sit, stand and walk, by model family",
        ["Set", "Model", "Accuracy", "F1", "MAE", "Its SD over subjects"],
        rows,
        "Five folds by subject, of HAPT (waist, 21 people) and `sp-sw-har` (watch, 16), where `stand` is "
        "standing up or sitting down. The defaults were tuned on these people, so expect less on others.",
    )


if __name__ == "__main__":
    main()
