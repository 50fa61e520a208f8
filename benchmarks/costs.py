"""What the activity, trunk and tip models cost: to train, and on emulated cores."""

import tempfile
from pathlib import Path

from common import data_folder, run_command
from results import publish

import hartrain

BOARDS = {"cortex-m4": "Cortex-M4", "cortex-m0": "Cortex-M0", "atmega328p": "ATmega328P"}


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run_command("simulate", "tip", "-o", folder / "tip")
        jobs = {
            "activity": (data_folder("hapt"), ["--classes", "sit,stand,walk"], list(BOARDS)),
            "activity-svm": (data_folder("hapt"), [], list(BOARDS)),
            "trunk": (data_folder("fallalld"), [], ["cortex-m4"]),
            "tip": (folder / "tip", [], ["cortex-m4"]),
        }
        # All before any is loaded: a command's peak memory starts from that of this process.
        training = [
            [
                f"`{recipe}`",
                *map(
                    round,
                    run_command(
                        "train", recipe, "--data", data, *flags, "--jobs", 1, "-o", folder / f"{recipe}.json"
                    )[1:],
                ),
            ]
            for recipe, (data, flags, _) in jobs.items()
        ]
        rows = []
        for recipe, (data, _, boards) in jobs.items():
            model = hartrain.Model.load(folder / f"{recipe}.json")
            for result in model.verify(hartrain.load_recordings([data])[:4], boards):
                assert result.passed, result.reason
                costs = result.costs
                sizes = costs.flash_bytes, costs.ram_bytes + costs.stack_bytes
                rows.append([f"`{recipe}`", BOARDS[result.board], *sizes, round(costs.mean), costs.worst])
    publish(
        "Cost of the other recipes",
        ["Recipe", "Core", "Flash", "RAM and stack", "Mean step", "Worst step"],
        rows,
        "The model alone, on stress signals and four recordings. `activity` learns three of HAPT's classes, "
        "`activity-svm` six, `trunk` FallAllD, and `tip` simulated data. The last two do not fit an Uno.",
    )
    publish(
        "Training them",
        ["Recipe", "CPU seconds", "Peak memory (MB)"],
        training,
        "`hartrain train` with one worker.",
    )


if __name__ == "__main__":
    main()
