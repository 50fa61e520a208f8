"""The time of the two-step selection at the papers' settings: ICC on the catalogue, then the GA wrapper."""

import argparse
import time

from common import data_folder, report

from hartrain.data.folder import load_recordings
from hartrain.data.resample import resample
from hartrain.recipes.loader import load_recipe

SAMPLES = 10_000


def first_samples(recordings, rate_hz):
    """Taken from every subject in turn. On the watch set no trial is good enough to stop early."""
    chosen, left = [], SAMPLES
    for recording in sorted(recordings, key=lambda one: one.source.rpartition("_")[2]):
        for piece in resample(recording, rate_hz):
            if left:
                chosen.append(piece[:left])
                left -= len(chosen[-1])
    return chosen


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=2)
    jobs = parser.parse_args().jobs
    recipe = load_recipe("activity", {"selection": {"filter": "icc", "search": "wrapper"}})
    recordings = first_samples(load_recordings([data_folder("sp-sw-har")]), recipe.sensor.rate_hz)
    start, start_cpu = time.perf_counter(), time.process_time()
    found = recipe.train(recordings, jobs).details["selection"]
    report(
        f"Filter, wrapper and full run on {SAMPLES:,} samples, {jobs} jobs (s)",
        time.perf_counter() - start,
        180,
    )
    report("CPU time of the main process (s)", time.process_time() - start_cpu)
    report("Subsets tried", found["tried"])
    report(f"Validation MAE of {', '.join(found['chosen'])}", found["subsets"][0]["mae"])


if __name__ == "__main__":
    main()
