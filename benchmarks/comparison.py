"""Every family of activity model on the same folds of HAPT and the watch set, with its cost on Cortex-M4."""

import argparse
import os

from common import data_folder

from codegen.targets.boards import load_board
from hartrain.data.folder import load_recordings
from hartrain.evaluation.costs import typical_costs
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
SETS = ("hapt", "sp-sw-har")
CLASSES = {"classes": ["sit", "stand", "walk"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folds", type=int, default=5)
    parser.add_argument("--subjects", type=int, help="use only the first so many, for a quick look")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    print(
        "| Set | Model | MAE | SD over subjects | Accuracy | F-score | Flash (B) | RAM (B) | Instructions |"
    )
    print("|---|---|--:|--:|--:|--:|--:|--:|--:|")
    recipes = [load_recipe(name, changes | CLASSES) for name, changes in MODELS.values()]
    for data in SETS:
        recordings = load_recordings([data_folder(data)])
        subjects = sorted({recording.subject for recording in recordings})[: arguments.subjects]
        folds = split([each for each in recordings if each.subject in subjects], "subjects", arguments.folds)
        for name, result in zip(MODELS, validate(recipes, folds, arguments.jobs), strict=True):
            found = result.as_json()
            scores = found["mae"], found["spread"]["mae"]["deviation"], found["accuracy"], found["f_score"]
            costs = typical_costs([trials[0] for trials in result.trials()], load_board("cortex-m4"), name)
            sizes = (
                [f"{n:,.0f}" for n in (costs.flash_bytes, costs.ram_bytes, costs.mean)] if costs else "---"
            )
            print(
                "|", " | ".join([data, name, *(f"{score:.3f}" for score in scores), *sizes]), "|", flush=True
            )


if __name__ == "__main__":
    main()
