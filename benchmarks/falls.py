"""The `fall` recipe on people left out of training: acted falls found, and false falls in ordinary life.

Name the parts to run, of `ordinary-life` and `clips`. Other arguments change the recipe as `--set` does:
python benchmarks/falls.py ordinary-life fall.false_alarms_per_day=3
"""

import sys
from dataclasses import replace

from common import data_folder
from results import publish

import hartrain
from hartrain._support.settings import parse_assignments
from hartrain.evaluation.protocols import split

FALLS = ("weda-fall", "fallalld-wrist")
WORK, NIGHTS = "nurses", "ichi14"
ORDINARY = (WORK, "exams", NIGHTS)
FOLDS = 3
CLIPPED_G = 2

CHANGES = parse_assignments([argument for argument in sys.argv[1:] if "=" in argument])


def total(recipe, pairs, topic):
    first, *others = (recipe.score(model, recording)[topic] for model, recording in pairs)
    return sum(others, first).summary()


def clipped(recording):
    channels = {name: values.clip(-CLIPPED_G, CLIPPED_G) for name, values in recording.channels.items()}
    return replace(recording, channels=channels)


def held_out(recipe, folds, trained_on):
    """By set: each recording, beside a model that saw nothing of its person."""
    pairs = {name: [] for name in folds}
    for index in range(FOLDS):
        model = recipe.train(
            [one for name in trained_on for one in folds[name].training(folds[name].folds[index])]
        )
        for name, each in folds.items():
            pairs[name] += [(model, one) for one in each.testing(each.folds[index])]
    return pairs


def row(title, recipe, pairs):
    falls = [pairs[name] for name in FALLS] + [[(model, clipped(one)) for model, one in pairs[FALLS[0]]]]
    found = (f"{total(recipe, each, 'fall')['sensitivity']:.1%}" for each in falls)
    rates = (total(recipe, pairs[name], "false_alarms") for name in (WORK, NIGHTS))
    cells = [*found, *("{false_alarms_per_day:.1f} ({low:.1f}-{high:.1f})".format(**each) for each in rates)]
    print(title, cells, flush=True)
    return [title, *cells]


def ordinary_life():
    recipe = hartrain.load_recipe("fall", CHANGES)
    folds = {
        name: split(
            [replace(one, subject=f"{name}/{one.subject}") for one in recipe.read([data_folder(name)])],
            folds=FOLDS,
        )
        for name in (*FALLS, *ORDINARY)
    }
    trainings = {
        "All five sets": (*FALLS, *ORDINARY),
        "All but FallAllD": (FALLS[0], *ORDINARY),
        "Acted clips alone": FALLS,
    }
    publish(
        "Falls found, and false falls",
        [
            "Trained on",
            "Found: WEDA-FALL",
            "FallAllD",
            f"WEDA-FALL clipped to {CLIPPED_G} g",
            "False falls a day (95%): work",
            "Nights",
        ],
        [row(title, recipe, held_out(recipe, folds, names)) for title, names in trainings.items()],
        f"`fall` on one wrist, in {FOLDS} folds by person. Falls are acted, and many of FallAllD's end in "
        "getting up. Work is `nurses`, whose sensor clips at 2 g, and nights are `ichi14`; `exams` trains "
        "too. Each fold sets its own threshold, but the network's design and default budget were chosen with "
        "all these people in view.",
    )


def clips():
    recordings, rows = hartrain.load_recordings([data_folder(FALLS[0])]), []
    for seed, folds in enumerate((5, 3, 2)):
        recipe = hartrain.load_recipe("fall", CHANGES | {"seed": seed})
        scores = hartrain.cross_validate(recipe, recordings, folds=folds).scores.summary()
        rows.append([folds, *(scores[key] for key in ("f_score", "sensitivity", "precision", "delay_s"))])
    publish(
        "Falls in acted clips",
        ["Folds by person", "F1", "Recall", "Precision", "Median latency (s)"],
        rows,
        "The SVM that `fall` trains without ordinary life, by event on WEDA-FALL, on which its defaults were "
        "chosen; each row has its own seed. A high F1 on clips says little of a day: see the table above.",
    )


if __name__ == "__main__":
    parts = {"ordinary-life": ordinary_life, "clips": clips}
    for part in [argument for argument in sys.argv[1:] if "=" not in argument] or parts:
        parts[part]()
