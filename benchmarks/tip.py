"""The crutch tip against its simulator's truth. Every score here is simulated."""

import logging

import numpy as np
from results import publish

from hartrain._support.settings import changed
from hartrain.data.simulation import simulate
from hartrain.devices.tip.outputs import CYCLE_KINDS
from hartrain.evaluation.evaluate import evaluate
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


def activities(what, model, recordings):
    confusion = evaluate(model, recordings).total("activity").confusion
    walks = [model.classes.index(name) for name in ("walk", "walk_fast")]
    right, swapped = np.trace(confusion), confusion[walks, walks[::-1]].sum()
    shares = right / confusion.sum(), (right + swapped) / confusion.sum()
    return [f"Activity accuracy, {what}; with both walks as one", "{:.1%}; {:.1%}".format(*shares)]


def main():
    logging.getLogger("hartrain").setLevel(logging.ERROR)  # some of these models have no falls to learn
    training = simulate("tip", subjects=TRAINING_SUBJECTS)
    unseen = simulate("tip", subjects=TEST_SUBJECTS, seed=TEST_SEED)
    unseen_courses = [recording for recording in unseen if "course" in recording.source]
    model = TIP.train(training)

    found, false, _ = cycles_against_truth(model, unseen_courses)
    slow = cycles_against_truth(model, courses(subjects=10, seed=TEST_SEED, speed=0.3))[0]
    turned = (courses(subjects=20, seed=TEST_SEED, handle_deg=angle) for angle in (0, 45, 90, 180, -135))
    errors = np.concatenate([cycles_against_truth(model, walks)[2] for walks in turned])
    scores = evaluate(model, unseen)
    falls = [scores.total(topic).summary()["f_score"] for topic in ("crutch_fall", "fall")]
    known = courses(subjects=TRAINING_SUBJECTS, runs=2)
    rows = [
        ["Cycles found; at 0.27 m/s; cut but not in the truth", f"{found:.1%}; {slow:.1%}; {false:.1%}"],
        [
            "Direction of advance: RMS error; steps within 5 degrees",
            f"{np.sqrt(np.mean(errors**2)):.1f} degrees; {np.mean(np.abs(errors) <= 5):.0%}",
        ],
        ["F1 by event: the crutch fell; its user fell", "{:.3f}; {:.3f}".format(*falls)],
        activities("SVM", model, unseen_courses),
        *(
            activities(
                title, changed(TIP, {"classifier": {"kind": kind}}, kind).train(known[::2]), unseen_courses
            )
            for title, kind in (("k-NN", "knn"), ("MLP", "mlp"))
        ),
        activities("SVM on new walks of its training subjects", model, known[1::2]),
    ]
    publish(
        "The crutch tip, simulated",
        ["Measure", "Result"],
        rows,
        f"**Simulation alone, which says nothing of a real tip.** Trained on {TRAINING_SUBJECTS} simulated "
        f"people, and scored on up to {TEST_SUBJECTS} others. A cycle is found if both ends are within "
        f"{TOLERANCE_S} s. Direction is scored on straight steps, at five angles of the handle. Usual and "
        "fast walking overlap, as simulated people differ in pace by 10% and hurry by 30%.",
    )


if __name__ == "__main__":
    main()
