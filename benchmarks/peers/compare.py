"""Each of our models beside the fastest peer on each core, and whatever any peer does better."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import generators
import numpy as np
import pipelines
import training
from measure import BOARDS, Run, run
from pipelines import Contest
from results import cell_text, markdown, publish

# Below this, a peer or a baseline was wired up wrongly, and its costs would mean nothing.
_LEAST_AGREEMENT = 0.98
_FIGURES = ("mean", "worst", "flash", "RAM")
_METHOD = (
    "Every peer (emlearn 0.23.2, m2cgen 0.10.0, micromlgen 1.1.28, CMSIS-DSP 1.10.3) has our compiler and "
    "flags, hard float on the M4F, and its best settings. Pairs are ours / the fastest peer's; RAM includes "
    "stack. Scores are accuracy (for falls, F1 by event) on a third of the subjects, unseen in training. "
    "Classifiers take ten features of 600 HAPT windows; the SVM has two classes. Pipelines run from "
    "samples to answers, against the same model in floats on CMSIS-DSP, tuned with our running sums and "
    "impact gate. The fall pipeline is the SVM detector on WEDA-FALL, whose trials are full of impacts."
)


@dataclass(frozen=True)
class Outcome:
    name: str
    figures: dict[str, int]
    score: float


def _classifier(name: str) -> Contest:
    task = training.classifiers()[name]
    return Contest(list(generators.entries(task)), "label", lambda labels: np.mean(labels == task.truth))


CONTESTS = {
    "svm": ("RBF SVM", partial(_classifier, "RBF SVM")),
    "forest": ("Forest", partial(_classifier, "Forest")),
    "mlp": ("MLP", partial(_classifier, "MLP")),
    "activity": ("Activity pipeline", pipelines.activity),
    "fall": ("Fall pipeline", pipelines.fall),
}


def compare(names: list[str]) -> None:
    rows = [row for name in names for row in _rows(CONTESTS[name][0], CONTESTS[name][1]())]
    columns = ["Model", "Core", "Fastest peer", "Mean step", "Speed-up", "Flash", "Score (%)"]
    publish("Beside other generators", [*columns, "A peer is ahead in"], rows, _METHOD)


def _rows(title: str, contest: Contest) -> Iterator[list[object]]:
    """Also prints every entry's figures."""
    for board, core in BOARDS.items():
        runs = {entry.name: run(entry, board) for entry in contest.entries if board in entry.boards}
        outcomes = [_outcome(contest, name, own, runs["hartrain"]) for name, own in runs.items() if own]
        cells = [[x.name, *map(cell_text, [*x.figures.values(), 100 * x.score])] for x in outcomes]
        print(f"\n{markdown([f'{title}, {core}', *_FIGURES, 'score'], cells)}", flush=True)
        if not (peers := [each for each in outcomes if not each.name.startswith("hartrain")]):
            continue
        fastest = min(peers, key=lambda peer: peer.figures["mean"])
        variants = [each for each in outcomes if each not in peers]
        for ours in variants if core == "Cortex-M4F" else variants[:1]:
            mean, flash = (f"{ours.figures[x]:,} / {fastest.figures[x]:,}" for x in ("mean", "flash"))
            yield [
                *(title + ours.name.removeprefix("hartrain"), core, fastest.name, mean),
                *(fastest.figures["mean"] / ours.figures["mean"], flash),
                *(f"{100 * ours.score:.1f} / {100 * fastest.score:.1f}", "; ".join(_ahead(ours, peers))),
            ]


def _outcome(contest: Contest, name: str, result: Run, ours: Run) -> Outcome:
    answers, own = result.outputs[contest.output], ours.outputs[contest.output]
    # Nearly every sample has no event, so only those on which either side has one are compared.
    compared = (answers | own) != 0 if contest.output == "fall" else slice(None)
    agreement = np.mean(answers[compared] == own[compared])
    if agreement < _LEAST_AGREEMENT and not name.startswith("hartrain"):
        raise SystemExit(f"{name} gives only {agreement:.1%} of our answers, so it is not the same model")
    costs = result.costs
    figures = (round(costs.mean), costs.worst, costs.flash_bytes, costs.ram_bytes + costs.stack_bytes)
    return Outcome(name, dict(zip(_FIGURES, figures, strict=True)), contest.score(answers))


def _ahead(ours: Outcome, peers: list[Outcome]) -> Iterator[str]:
    """Of all the peers, and not just the fastest."""
    for figure, own in ours.figures.items():
        best = min(peers, key=lambda peer: peer.figures[figure])
        if best.figures[figure] < own:
            yield f"{figure} {own:,} / {best.figures[figure]:,} ({best.name})"
