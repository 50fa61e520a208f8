"""The stroke bracelet and SAX: alarms and accuracy on unseen people, costs, and a simulated day."""

import time
from dataclasses import replace

import numpy as np
from common import data_folder, report

from codegen.emitter import emit_library
from codegen.verification import measure, verify
from hartrain.data.folder import load_recordings
from hartrain.data.labels import Labels
from hartrain.data.simulation import simulate
from hartrain.recipes.loader import load_recipe
from hartrain.runtime.playback import play

FOLDS = 3
UNO_CYCLES_A_SAMPLE = 16_000_000 // 25


def total(all_metrics):
    first, *others = all_metrics
    return sum(others, first)


def sax(arms, subjects):
    def cross_validated(recipe, recordings):
        all_metrics = []
        for subject in subjects:
            model = recipe.train([one for one in recordings if one.subject != subject])
            all_metrics += [
                recipe.score(model, one)["activity"] for one in recordings if one.subject == subject
            ]
        return total(all_metrics).summary()["accuracy"]

    two_classes = [
        replace(one, labels=Labels.constant("walk" if one.labels.classes() == ["walk"] else "rest", len(one)))
        for one in arms
    ]
    recipe = load_recipe("activity-sax")
    report("SAX accuracy, rest against walking", cross_validated(recipe, two_classes), at_least=0.99)
    report("SAX accuracy, lie, sit, stand and walk", cross_validated(recipe, arms))
    three = load_recipe("activity-sax", {"classes": "sit,stand,walk"})
    report("SAX accuracy, sit, stand and walk", cross_validated(three, arms))


def alarms(arms, subjects, falls):
    """Returns the last model that was trained."""
    recipe, all_metrics, acted = load_recipe("bracelet"), {}, []
    fallers = sorted({one.subject for one in falls})
    for fold in range(FOLDS):
        unseen = [one for one in arms if one.subject in subjects[fold::FOLDS]]
        unseen_falls = [one for one in falls if one.subject in fallers[fold::FOLDS]]
        model = recipe.train([one for one in arms + falls if one not in unseen + unseen_falls])
        acted += [recipe.score(model, one)["fall"] for one in unseen_falls]
        runs = [("healthy", {"side": "none", "hours": 2 / 3, "stretch_s": seconds}) for seconds in (60, 300)]
        runs += [
            (name, {"side": side, "severity": severity, "onset_s": 180, "hours": 0.3})
            for name, severity in (("gone still", 1), ("left with a tenth", 0.9))
            for side in ("left", "right")
        ]
        for name, settings in runs:
            for recording in simulate("bracelet", unseen, **settings):
                scores = recipe.score(model, recording)
                all_metrics.setdefault(name, []).append(scores)
    healthy = all_metrics.pop("healthy")
    found = {topic: total(scores[topic] for scores in healthy) for topic in healthy[0]}
    false_falls = round(found["fall"].summary()["false_alarms_per_hour"] * found["fall"].summary()["hours"])
    report("healthy, unseen: hours", found["alarm"].healthy_s / 3600)
    report("healthy, unseen: alarms", found["alarm"].details()["false_alarms"], at_most=0)
    report("healthy, unseen: false falls, counted on each wrist", false_falls)
    report("healthy, unseen: accuracy of the activity", found["activity"].summary()["accuracy"])
    for name in ("sensitivity", "f_score"):
        report(f"acted falls, unseen: {name}", total(acted).summary()[name])
    for name, scores in all_metrics.items():
        metrics = total(one["alarm"] for one in scores)
        figures, what = metrics.summary(), f"{metrics.onsets} simulated onsets, arm {name}"
        report(f"{what}: sensitivity", figures["sensitivity"], at_least=1)
        report(f"{what}: longest delay (s)", figures["longest_time_to_alarm_s"], at_most=420)
        report(f"{what}: alarms on the other wrist", figures["wrong_wrist_alarms"], at_most=0)
    return model


def costs(model, arms):
    library = emit_library(model.graph)
    streams = {one.source: next(play(model, one[:1500])).inputs for one in arms}
    m4, uno = measure(library, "cortex-m4", streams), measure(library, "uno", streams)
    report("Cortex-M4: flash (B)", m4.flash_bytes, at_most=8192)
    report("Cortex-M4: RAM with stack (B)", m4.ram_bytes + m4.stack_bytes, at_most=768)
    report("Cortex-M4: mean instructions a sample", m4.mean, at_most=700)
    report("Uno: flash (B)", uno.flash_bytes, at_most=32_256)
    report("Uno: RAM with stack (B)", uno.ram_bytes + uno.stack_bytes, at_most=2048)
    report("Uno: cycles of the worst step", uno.worst, at_most=UNO_CYCLES_A_SAMPLE)


def whole_day(model):
    [day] = simulate("bracelet", subjects=1, hours=24, side="left", onset_s=23.5 * 3600)
    started = time.process_time()
    traces = list(play(model, day))
    report("simulated 24 h, both wrists: reference (CPU s)", time.process_time() - started, at_most=20)
    streams = {trace.prefix: trace.inputs for trace in traces}
    [result] = verify(emit_library(model.graph), streams, ["cortex-m4"], every_sample=True)
    report(
        "simulated 24 h: samples bit-exact on Cortex-M4",
        result.samples * result.passed,
        at_least=2 * len(day),
    )


def nights():
    """What the simulator's sleep does to TH3. It says little about real sleep."""
    training = simulate("bracelet", subjects=3, side="none")
    [day] = simulate("bracelet", seed=1, subjects=1, hours=24, side="none")
    for name, th3 in (("14 min", {}), ("45 min", {"time_s": 2700}), ("off", {"enabled": False})):
        recipe = load_recipe("bracelet", {"alarms": {"th3": th3}})
        figures = recipe.score(recipe.train(training), day)["alarm"].summary()
        report(f"simulated healthy day, TH3 {name}: false alarms", np.rint(figures["false_alarms_per_day"]))


def main():
    arms = load_recordings([data_folder("dsads")])
    subjects = sorted({one.subject for one in arms})
    sax(arms, subjects)
    model = alarms(arms, subjects, load_recordings([data_folder("weda-fall")]))
    costs(model, arms)
    whole_day(model)
    nights()


if __name__ == "__main__":
    main()
