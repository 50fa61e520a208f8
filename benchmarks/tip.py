"""The crutch tip against its simulator's truth. Every score here is simulated."""

import logging

import numpy as np
from common import report

from codegen.emitter import emit_library
from codegen.verification import verify
from hartrain._support.settings import changed
from hartrain.data.simulation import simulate
from hartrain.devices.tip.outputs import CYCLE_KINDS
from hartrain.evaluation.evaluate import evaluate
from hartrain.features.quantization import to_counts
from hartrain.recipes.loader import load_recipe
from hartrain.runtime.playback import play

TRAINING_SUBJECTS, TEST_SUBJECTS, TEST_SEED = 32, 40, 2024
NO_EVENTS = {"falls": 0, "drops": 0}
TOLERANCE_S = 0.15
TIP = load_recipe("tip")


def courses(**settings):
    return [
        recording for recording in simulate("tip", **NO_EVENTS, **settings) if "course" in recording.source
    ]


def cycles_against_truth(model, recordings):
    """The share of true cycles found, that of false ones, and the errors of direction on straight steps."""
    found = true = cut = 0
    errors = []
    for recording in recordings:
        [trace] = play(model, recording)
        outputs = {output.name: trace.outputs[output.name] * output.scale for output in model.graph.outputs}
        time, number, heading = (
            recording.time,
            *(recording.channels[f"true_{n}"] for n in ("cycle", "direction")),
        )
        ends = np.flatnonzero(outputs["cycle"] == CYCLE_KINDS.index("real"))
        spans = np.column_stack([time[ends] - outputs["cycle_time"][ends], time[ends]])
        cut += len(ends)
        for cycle in np.unique(number[number > 0]):
            rows = np.flatnonzero(number == cycle)
            matches = ends[np.abs(spans - time[rows[[0, -1]]]).max(axis=1) <= TOLERANCE_S]
            true, found = true + 1, found + bool(len(matches))
            is_level = recording.labels.to_texts()[rows[0]].startswith("walk")
            if len(matches) and is_level and np.ptp(heading[rows]) < 0.5:
                errors.append((outputs["direction"][matches[0]] - heading[rows[0]] + 180) % 360 - 180)
    return found / true, 1 - found / cut, np.array(errors)


def report_activities(what, model, recordings, at_least=None):
    confusion = evaluate(model, recordings).total("activity").confusion
    what = f"{what}, {len(model.details['activity']['features'])} features"
    report(f"{what}: accuracy", np.trace(confusion) / confusion.sum(), at_least=at_least)
    report(f"{what}: mean sensitivity", np.mean(confusion.diagonal() / confusion.sum(axis=1)))
    walks = [model.classes.index(name) for name in ("walk", "walk_fast")]
    right = np.trace(confusion) + confusion[walks, walks[::-1]].sum()
    report(f"{what}: with the two walks as one", right / confusion.sum())


def main():
    logging.getLogger("hartrain").setLevel(logging.ERROR)  # some of these models have no falls to learn
    training = simulate("tip", subjects=TRAINING_SUBJECTS)
    unseen = simulate("tip", subjects=TEST_SUBJECTS, seed=TEST_SEED)
    unseen_courses = [recording for recording in unseen if "course" in recording.source]
    model = TIP.train(training)

    found, false, _ = cycles_against_truth(model, unseen_courses)
    report("Cycles found", found, at_least=0.99)
    report("Cycles cut that the truth lacks", false)
    slow = cycles_against_truth(model, courses(subjects=10, seed=TEST_SEED, speed=0.3))[0]
    report("Cycles found at 0.27 m/s", slow)
    for handle_deg in (0, 45, 90, 180, -135):
        errors = cycles_against_truth(model, courses(subjects=20, seed=TEST_SEED, handle_deg=handle_deg))[2]
        rms = np.sqrt(np.mean(errors**2))
        report(f"Direction of advance, handle at {handle_deg} degrees: RMS error (degrees)", rms, at_most=5)
        report("  straight steps within 5 degrees", np.mean(np.abs(errors) <= 5))

    scores = evaluate(model, unseen)
    for topic, stage, target in (("crutch_fall", "First stage", 0.99), ("fall", "Both stages", 0.96)):
        figures = scores.total(topic).summary()
        report(f"{stage}: F-score by event", figures["f_score"], at_least=target)
        report(f"{stage}: sensitivity", figures["sensitivity"])

    streams = {recording.source: to_counts(model.graph, recording) for recording in unseen[:32]}
    [result] = verify(emit_library(model.graph), streams, ["cortex-m4"], every_sample=True)
    assert result.passed, result.reason
    report("Emulated Cortex-M4: flash (B)", result.costs.flash_bytes, at_most=32 * 1024)
    report(
        "Emulated Cortex-M4: RAM with stack (B)",
        result.costs.ram_bytes + result.costs.stack_bytes,
        at_most=8192,
    )
    report("Emulated Cortex-M4: mean step (instructions)", round(result.costs.mean))
    report("Emulated Cortex-M4: worst step (instructions)", result.costs.worst, at_most=100_000)

    report_activities("Unseen subjects, svm", model, unseen_courses, at_least=0.96)
    known = courses(subjects=TRAINING_SUBJECTS, runs=2)
    for kind in ("knn", "mlp"):
        other = changed(TIP, {"classifier": {"kind": kind}}, kind).train(known[::2])
        report_activities(f"Unseen subjects, {kind}", other, unseen_courses)
    report_activities("New walks of training subjects, svm", model, known[1::2])
    own = [(TIP.train(known[index : index + 1]), known[index + 1]) for index in range(0, 20, 2)]
    accuracies = [evaluate(personal, [walk])["accuracy"] for personal, walk in own]
    report("A model for each wearer, from one course: accuracy on a second", np.mean(accuracies))
    alike = TIP.train(courses(subjects=TRAINING_SUBJECTS, spread=0.5))
    report_activities(
        "Unseen, half the spread, svm", alike, courses(subjects=TEST_SUBJECTS, seed=TEST_SEED, spread=0.5)
    )


if __name__ == "__main__":
    main()
