"""The GFFSM on little data, without each remedy for overfitting in turn."""

import os

from common import data_folder
from results import publish

import hartrain

REMEDIES = {"rotation": "gffsm.rotation_deg", "escapes": "gffsm.escapes", "seeding": "gffsm.evolution.seeded"}


def main():
    recordings = hartrain.load_recordings([data_folder("hapt")])
    subjects = sorted({recording.subject for recording in recordings})[1::4]
    recordings = [recording for recording in recordings if recording.subject in subjects]
    left_out = {"All remedies": []} | {f"No {name}": [key] for name, key in REMEDIES.items()}
    rows = []
    for title, keys in (left_out | {"None": REMEDIES.values()}).items():
        recipe = hartrain.load_recipe("activity", {"classes": "sit,stand,walk"} | dict.fromkeys(keys, 0))
        result = hartrain.cross_validate(recipe, recordings, "one-run", jobs=os.cpu_count())
        rows.append([title, f"{result['accuracy']:.1%}", f"{result['mae']:.3f}"])
    publish(
        "The GFFSM from one recording",
        ["Remedies", "Accuracy", "MAE"],
        rows,
        f"`activity` learns sit, stand and walk from one HAPT recording, and is scored on the same person's "
        f"other, for {len(subjects)} people.",
    )


if __name__ == "__main__":
    main()
