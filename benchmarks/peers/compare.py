"""A table for each contest, and its targets."""

from functools import partial

import generators
import numpy as np
import pipelines
import training
from common import report
from measure import BOARDS, Run, run
from pipelines import Contest

# Below this, a peer or a baseline was wired up wrongly, and its costs would mean nothing.
_LEAST_AGREEMENT = 0.98
_SPEED_UPS = {
    "svm": {"cortex-m4": 4, "cortex-m0": 45},
    "activity": {"cortex-m4": 3, "cortex-m0": 20},
    "fall": {"cortex-m4": 3, "cortex-m0": 20},
}


def _classifier(name: str) -> Contest:
    task = training.classifiers()[name]
    return Contest(list(generators.entries(task)), "label", lambda labels: np.mean(labels == task.truth))


CONTESTS = {
    "svm": partial(_classifier, "RBF SVM"),
    "forest": partial(_classifier, "Forest"),
    "mlp": partial(_classifier, "MLP"),
    "activity": pipelines.activity,
    "fall": pipelines.fall,
}


def compare(name: str) -> None:
    contest = CONTESTS[name]()
    runs = {
        board: {entry.name: run(entry, board) for entry in contest.entries if board in entry.boards}
        for board in BOARDS
    }
    print(f"\n### {name}: {sum(map(len, contest.entries[0].streams)):,} steps\n")
    print(f"| Core | Code | Flash | RAM | Stack | Mean | Worst | {contest.score_name} | Same answers |")
    print("|---|---|" + "--:|" * 7)
    ours = runs["cortex-m4"]["hartrain"].outputs[contest.output]
    for board, results in runs.items():
        for entry, result in results.items():
            print(f"| {BOARDS[board]} | {entry} | {' | '.join(_cells(contest, result, ours))} |")
    print()
    for board, results in runs.items():
        _report_targets(name, board, results)


def _cells(contest: Contest, result: Run | None, ours: np.ndarray) -> list[str]:
    if result is None:
        return ["does not fit", *[""] * 6]
    costs, answers = result.costs, result.outputs[contest.output]
    # Nearly every sample has no event, so only those on which either side has one are compared.
    compared = (answers | ours) != 0 if contest.output == "fall" else slice(None)
    agreement = np.mean(answers[compared] == ours[compared])
    counts = (costs.flash_bytes, costs.ram_bytes, costs.stack_bytes, costs.mean, costs.worst)
    doubt = "" if agreement >= _LEAST_AGREEMENT else " (DIFFERS)"
    return [
        *(f"{count:,.0f}" for count in counts),
        f"{contest.score(answers):.1%}",
        f"{agreement:.1%}{doubt}",
    ]


def _report_targets(name: str, board: str, results: dict[str, Run | None]) -> None:
    fitting = {entry: result.costs for entry, result in results.items() if result}
    peers = {entry: costs for entry, costs in fitting.items() if not entry.startswith("hartrain")}
    if not peers:
        return
    ours, where = fitting["hartrain"], f"{name}, {BOARDS[board]}"
    forms = [costs for entry, costs in fitting.items() if entry not in peers]
    unbeaten = sum(
        not any(form.mean < peer.mean and form.flash_bytes < peer.flash_bytes for form in forms)
        for peer in peers.values()
    )
    report(f"{where}: peers not beaten in both time and flash", unbeaten, at_most=0)
    for entry, costs in peers.items():
        if entry.startswith("CMSIS-DSP"):
            report(
                f"{where}: {entry}, times our instructions",
                costs.mean / ours.mean,
                at_least=_SPEED_UPS[name][board],
            )
        if entry in pipelines.BASELINES:
            ram = (costs.ram_bytes + costs.stack_bytes) / (ours.ram_bytes + ours.stack_bytes)
            report(f"{where}: {entry}, times our RAM with stack", ram, at_least=2)
