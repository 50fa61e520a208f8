"""The `fall` recipe on WEDA-FALL, by event, on subjects that it was not trained on.

Arguments change the recipe as `--set` does: python benchmarks/falls.py fall.threshold=0.25
"""

import sys

from common import data_folder, report, report_costs

import hartrain
from hartrain._support.settings import parse_assignments


def main() -> None:
    recordings = hartrain.load_recordings([data_folder("weda-fall")])
    recipe = hartrain.load_recipe("fall", parse_assignments(sys.argv[1:]))
    result = hartrain.cross_validate(recipe, recordings, folds=5)
    for figure, value in result.scores.summary().items():
        report(f"WEDA-FALL, unseen subjects: {figure}", value, at_least=0.9 if figure == "f_score" else None)
    classifiers = [model.details["classifier"] for model in result.models]
    agreement = min(classifier["full"]["agreement"] for classifier in classifiers)
    report("Integer and float agree before compression, worst fold (%)", 100 * agreement, at_least=99.5)
    for stage in ("full", "compressed"):
        for figure in ("size", "score"):
            values = [classifier.get(stage, classifier["full"])[figure] for classifier in classifiers]
            report(f"The {stage} SVM's {figure}, mean of the folds", sum(values) / len(values))
    model = max(result.models, key=lambda model: len(model.details["classifier"]["features"]))
    report_costs(model, recordings[::60])


if __name__ == "__main__":
    main()
