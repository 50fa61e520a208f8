"""A quick choice of a machine's inputs from the cheap features."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from sklearn.tree import DecisionTreeRegressor

from codegen.operators.fuzzy_machine import FULL
from hartrain._support.progress import track
from hartrain.features.signals import AXES
from hartrain.models.gffsm.examples import Examples
from hartrain.models.gffsm.pittsburgh import evolve
from hartrain.models.gffsm.settings import Evolution

CHEAP_FEATURES = (
    "sma",
    "intensity",
    "movement",
    "tilt_xy",
    "tilt_xz",
    "tilt_yz",
    *(
        f"{kind}_{axis}"
        for kind in ("acc", "gravity", "mean_acc", "mean_body", "deviation_acc", "rms_body", "intensity_acc")
        for axis in AXES
    ),
)
# These say nothing of a single sample, only of a change of state, so a tree cannot judge them.
CUES = tuple(f"posture_change_{axis}" for axis in AXES)

Subset = tuple[int, ...]

_TREE_ROWS = 3000
_BEAM = 3
_FINALISTS = 3
_LEADERS = (None, 4, 2)  # how many finalists take part in each round
_TRIAL = Evolution(population=64, generations=60, patience=20)
MAE_PER_COST = 0.005  # what a whole activity model's worth of time or RAM must gain


def choose_inputs(
    examples: Examples,
    count: int,
    transitions: Sequence[tuple[int, int]],
    penalty: Callable[[Subset], float],
    seed: int,
    jobs: int,
    cues: Sequence[int] = (),
) -> Subset:
    """A beam search on a tree about as small as the machine, then a short evolution of each finalist.

    `penalty` is the MAE that a subset's cost on the device is worth. Each of the columns `cues`
    makes a finalist with the best inputs that leave room for it.
    """
    rows = np.random.default_rng(seed).choice(np.flatnonzero(examples.scored), _TREE_ROWS)
    x, shares = examples.inputs[rows].astype(np.float32), examples.targets[rows] / FULL

    def tree_error(subset: Subset) -> float:
        tree = DecisionTreeRegressor(max_leaf_nodes=shares.shape[1] + len(subset), random_state=0)
        return float(np.abs(tree.fit(x[:, subset], shares).predict(x[:, subset]) - shares).mean())

    ranked: list[Subset] = [()]
    for _ in range(min(count, x.shape[1])):
        cued = [(*ranked[0], cue) for cue in cues if cue not in ranked[0]]
        grown = {
            tuple(sorted({*kept, new}))
            for kept in ranked[:_BEAM]
            for new in range(x.shape[1])
            if new not in kept
        }
        ranked = sorted(sorted(grown), key=lambda subset: tree_error(subset) + penalty(subset))

    # One short evolution is partly luck, so the leaders get further ones, and each keeps its best.
    errors = dict.fromkeys(ranked[:_FINALISTS] + cued, 1.0)
    for attempt, leaders in enumerate(track(_LEADERS, "Choosing features")):
        for subset in sorted(errors, key=errors.__getitem__)[:leaders]:
            trial = evolve(examples.columns(subset), transitions, _TRIAL, seed + attempt, jobs)
            errors[subset] = min(errors[subset], trial.errors[-1] + penalty(subset))
    return min(errors, key=errors.__getitem__)
