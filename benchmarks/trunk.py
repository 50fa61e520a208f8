"""The trunk monitor on subjects that it has not seen, beside its comparisons, and its size on a Cortex-M4."""

import re
from collections.abc import Sequence

import numpy as np
from common import data_folder, report
from sklearn.metrics import f1_score

from codegen.emitter import emit_library
from codegen.targets.boards import load_board
from codegen.verification import measure
from hartrain.data.folder import load_recordings
from hartrain.data.recording import Recording
from hartrain.data.resample import resample
from hartrain.devices.trunk import labels
from hartrain.model import Model
from hartrain.recipes.loader import load_recipe
from hartrain.runtime.playback import play

FOLDS = 3
SIT_DOWN, STAND_UP = 13, 14
CLIMBS = {29: 1, 30: 1, 31: 1, 32: 2, 33: 2, 34: 2, 35: 1, 36: 2, 37: 3, 38: 3, 39: 4, 40: 4}
LEAST_CLIMB_S = 2
VARIANTS = {
    "hierarchy": {},
    "event stage alone": {"method": "events"},
    "no barometer": {"barometer": False},
    "epochs": {"method": "epochs"},
}


def load(name: str) -> list[Recording]:
    """Resampled once, and not for each fold."""
    rate_hz = load_recipe("trunk").sensor.rate_hz
    return [
        piece for recording in load_recordings([data_folder(name)]) for piece in resample(recording, rate_hz)
    ]


def trials(recordings: Sequence[Recording], changes: dict) -> list[tuple[Model, Recording]]:
    """Each recording, with a model that never saw its subject."""
    subjects, found = sorted({recording.subject for recording in recordings}), []
    for left_out in (subjects[fold::FOLDS] for fold in range(FOLDS)):
        model = load_recipe("trunk", changes).train(
            [item for item in recordings if item.subject not in left_out]
        )
        found += [(model, item) for item in recordings if item.subject in left_out]
    return found


def clips(variant: str, tried: Sequence[tuple[Model, Recording]]) -> None:
    """Each clip from a reset state. The truth is the activity in its name."""
    postures, true_climbs, said_climbs = [], [], []
    for model, clip in tried:
        (trace,) = play(model, clip)
        activity = int(re.search(r"A(\d+)", clip.source)[1])
        last = trace.aligned(model.graph.output("activity"))[-1]
        if activity in (SIT_DOWN, STAND_UP):
            postures.append(
                last == labels.SIT if activity == SIT_DOWN else last in (labels.STAND, labels.WALK)
            )
        if output := model.graph.output("elevation"):
            seconds = np.bincount(trace.aligned(output), minlength=5)[1:] / model.graph.rate_hz
            said_climbs.append(1 + seconds.argmax() if seconds.max() >= LEAST_CLIMB_S else labels.FLAT)
            true_climbs.append(CLIMBS.get(activity, labels.FLAT))
    is_main = variant == "hierarchy"
    report(
        f"FallAllD, {variant}: posture at the end of {len(postures)} clips",
        np.mean(postures),
        at_least=0.85 if is_main else None,
    )
    if said_climbs:
        scores = f1_score(true_climbs, said_climbs, average=None)
        report(
            f"FallAllD, {variant}: mean F-score of elevation, {len(tried)} clips",
            scores.mean(),
            at_least=0.75 if is_main else None,
        )
        for name, score in zip(labels.ELEVATIONS, scores, strict=True) if is_main else ():
            report(f"  {name}", score)


def main() -> None:
    neck = load("fallalld")
    clips("hierarchy", trials(neck, {}))

    costs = measure(emit_library(load_recipe("trunk").train(neck).graph), load_board("cortex-m4"))
    report("Cortex-M4 (emulated): flash, bytes", costs.flash_bytes, at_most=16_384)
    report("Cortex-M4 (emulated): RAM with stack, bytes", costs.ram_bytes + costs.stack_bytes, at_most=4096)
    report("Cortex-M4 (emulated): instructions a sample, mean", costs.mean)
    report("Cortex-M4 (emulated): instructions a sample, worst", costs.worst)

    waist = load("hapt")
    for variant in ("hierarchy", "event stage alone", "epochs"):
        changes = VARIANTS[variant] | {"barometer": False}
        recipe = load_recipe("trunk", changes)
        first, *others = (recipe.score(*trial)["activity"] for trial in trials(waist, changes))
        report(f"HAPT, {variant}: accuracy on four activities", sum(others, first).summary()["accuracy"])

    for variant in list(VARIANTS)[1:]:
        clips(variant, trials(neck, VARIANTS[variant]))


if __name__ == "__main__":
    main()
