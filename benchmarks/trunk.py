"""The trunk monitor on subjects that it has not seen, beside its simpler variants."""

import re
from collections.abc import Sequence

import numpy as np
from common import data_folder
from results import publish
from sklearn.metrics import f1_score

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
    "Both stages": {},
    "Event stage alone": {"method": "events"},
    "No barometer": {"barometer": False},
    "Epochs of 5 s": {"method": "epochs"},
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


def clips(tried: Sequence[tuple[Model, Recording]]) -> list[str | None]:
    """Each clip from a reset state. The truth is the activity in its name."""
    postures, true_climbs, said_climbs = [], [], []
    for model, clip in tried:
        (trace,) = play(model, clip)
        activity = int(re.search(r"A(\d+)", clip.source)[1])
        last = trace.aligned(model.graph.output("activity"))[-1]
        if activity in (SIT_DOWN, STAND_UP):
            posture = labels.SIT if activity == SIT_DOWN else labels.STAND
            postures.append((last == posture, last == posture or (activity, last) == (STAND_UP, labels.WALK)))
        if output := model.graph.output("elevation"):
            seconds = np.bincount(trace.aligned(output), minlength=5)[1:] / model.graph.rate_hz
            said_climbs.append(1 + seconds.argmax() if seconds.max() >= LEAST_CLIMB_S else labels.FLAT)
            true_climbs.append(CLIMBS.get(activity, labels.FLAT))
    elevation = f"{f1_score(true_climbs, said_climbs, average='macro'):.2f}" if said_climbs else None
    return [*(f"{share:.1%}" for share in np.mean(postures, axis=0)), elevation]


def accuracy(recordings: Sequence[Recording], changes: dict) -> str:
    recipe = load_recipe("trunk", changes)
    first, *others = (recipe.score(*trial)["activity"] for trial in trials(recordings, changes))
    return f"{sum(others, first).summary()['accuracy']:.1%}"


def main() -> None:
    neck, waist = load("fallalld"), load("hapt")
    rows = [
        [
            title,
            *clips(trials(neck, changes)),
            None if "barometer" in changes else accuracy(waist, changes | {"barometer": False}),
        ]
        for title, changes in VARIANTS.items()
    ]
    publish(
        "The trunk monitor",
        ["Variant", "Posture", "Posture, `walk` allowed", "Elevation F1", "HAPT accuracy"],
        rows,
        "Three folds by subject, of the people that the defaults were tuned on. Posture is the last answer "
        "in FallAllD's sit-down and stand-up clips (neck, 10 people); nearly half then walk off. "
        f"Elevation is a clip's commonest answer of {LEAST_CLIMB_S} s or more, over five classes. HAPT has "
        "four activities and no barometer. Neither the behaviour stage nor the barometer shows a gain in "
        "posture.",
    )


if __name__ == "__main__":
    main()
