"""The stroke bracelet on people left out of training: false alarms, delays, falls and costs.

Name the parts to run, of `weeks`, `one-wrist` and `costs`. `built-in` learns the built-in evidence again.
"""

import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import ARCHIVES, data_folder, run_command
from results import cell_text, publish

ACTIVITIES, WEEKS, FALLS = ["dsads"], ["paaws"], ["weda-fall", "fallalld-wrist"]
ONE_WRIST = {"nurses": "Work", "exams": "Exams", "ichi14": "Sleep-lab nights"}
CALIBRATION_DAYS = 3
CASES = ("still", "tenth", "quarter", "asleep")


def read(*names):
    from hartrain import load_recipe

    return load_recipe("bracelet").read([data_folder(name) for name in names])


def total(all_metrics):
    first, *others = all_metrics
    return sum(others, first)


def with_interval(rate):
    return f"{rate['per_day']:.2f} ({rate['low']:.2f}-{rate['high']:.2f})"


def minutes(seconds):
    return (
        "over 480"
        if np.isnan(seconds)
        else f"{seconds / 60:.1f}"
        if seconds < 3600
        else f"{seconds / 60:.0f}"
    )


def weeks_row(name, scores):
    rates = total(each["false_alarms"] for each in scores).details()["by_kind"]
    medians = total(each["simulated_onsets"] for each in scores).summary()
    others = (f"{rates[kind]['per_day']:.2f}" if kind in rates else "-" for kind in ("prompt", "no_movement"))
    delays = (minutes(medians[f"{case}_delay_s"]) for case in CASES)
    return [name, with_interval(rates["paralysis"]), *others, *delays]


def weeks():
    import hartrain
    from hartrain.data.epochs import EPOCH_S, is_epochs
    from hartrain.evaluation.protocols import split
    from hartrain.recipes.calibration import calibrate_model

    recordings, recipe = read(*ACTIVITIES, *WEEKS), hartrain.load_recipe("bracelet")
    arms, healthy = ([one for one in recordings if is_epochs(one) == kind] for kind in (False, True))
    folds, first = split(healthy, folds=4), CALIBRATION_DAYS * 86_400 // EPOCH_S
    whole, before, after = [], [], []
    for fold in folds.folds:
        model = recipe.train(arms + folds.training(fold))
        for week in folds.testing(fold):
            whole.append(recipe.score(model, week))
            before.append(recipe.score(model, week[first:]))
            after.append(recipe.score(calibrate_model(recipe, model, [week[:first]]).model, week[first:]))
    thesis = hartrain.load_recipe("bracelet-thesis")
    model = thesis.train(arms)
    rows = [
        weeks_row("`bracelet`", whole),
        weeks_row("`bracelet-thesis`", [thesis.score(model, week) for week in healthy]),
        weeks_row(f"`bracelet`, from day {CALIBRATION_DAYS + 1}", before),
        weeks_row("The same, calibrated on the days before", after),
    ]
    for point in total(each["simulated_onsets"] for each in whole).details()["trade_off"]:
        if point["factor"] in (0.5, 2):
            delays = (minutes(point[f"{case}_delay_s"]) for case in CASES[:2])
            name = f"`bracelet`, limits x {point['factor']:g}"
            rows.append([name, f"{point['false_alarms_per_day']:.2f}", "-", "-", *delays, "-", "-"])
    people = [each["false_alarms"].summary() for each in whole]
    rates = sorted(each["paralysis_per_day"] for each in people)
    hours = sum(each["hours"] for each in people)
    publish(
        "The bracelet on real two-wrist weeks",
        [
            "Rules",
            "False paralysis alarms a day (95%)",
            "Prompts a day",
            "`no_movement` a day",
            "Median delay (min): arm still",
            "A tenth left",
            "A quarter left",
            "Asleep",
        ],
        rows,
        f"PAAWS: {len(healthy)} healthy adults and {hours:,.0f} hours, replayed from epochs, in four folds "
        "by person. Both wrists count together, nobody answers a prompt, and spells with a band off are "
        f"left in. People range from {rates[0]:.1f} to {rates[-1]:.1f} a day, with a median of "
        f"{np.median(rates):.1f}. Onsets are simulated, at random waking times but for the last column. Each "
        "fold learns its weights and limit, but the hyperparameters, the timed rules and the default budget "
        "were chosen on all these people, which is optimistic. The built-in numbers are learnt from all of "
        "them.",
    )


def then_still(clip, seconds=120):
    """The clip, and then its last posture over a fine sensor's noise."""
    from hartrain.data.labels import Labels
    from hartrain.data.recording import Recording, concatenate

    clip = replace(clip, channels={f"acc_{axis}": clip.channels[f"acc_{axis}"] for axis in "xyz"})
    time, last = clip.time[-1] + np.arange(1, 50 * seconds) / 50, clip.time > clip.time[-1] - 0.5
    random = np.random.default_rng(0)
    lying = {name: random.normal(x[last].mean(), 0.002, len(time)) for name, x in clip.channels.items()}
    return concatenate([clip, Recording(time, lying, Labels.constant("", len(time)))])


def escalates(model, clip):
    from hartrain.runtime.playback import play

    wanted = model.graph.output("alarm").labels.index("fall_no_recovery")
    return any(wanted in trace.outputs["alarm"] for trace in play(model, then_still(clip)))


def one_wrist():
    import hartrain
    from hartrain.evaluation.protocols import split

    recipe, thesis = hartrain.load_recipe("bracelet"), hartrain.load_recipe("bracelet-thesis")
    sets = {name: read(name) for name in (*FALLS, *ONE_WRIST)}
    sets = {name: [replace(one, subject=f"{name}/{one.subject}") for one in sets[name]] for name in sets}
    arms, folds = read(*ACTIVITIES), {name: split(recordings, folds=2) for name, recordings in sets.items()}
    alarms, reached = {name: [] for name in ONE_WRIST}, {name: [] for name in FALLS}
    for index in range(2):
        model = recipe.train(
            arms + [one for each in folds.values() for one in each.training(each.folds[index])]
        )
        for name, each in folds.items():
            for one in each.testing(each.folds[index]):
                if name in alarms:
                    alarms[name].append(recipe.score(model, one)["false_alarms"])
                elif "fall" in one.labels.classes():
                    reached[name].append(escalates(model, one))
    found = {title: total(alarms[name]) for name, title in ONE_WRIST.items()}
    found["All three"] = total(found.values())
    [home] = recipe.read([ARCHIVES / "day-and-night.csv.gz"])
    found["One day and night at home"] = recipe.score(model, home)["false_alarms"]
    found["The same, `bracelet-thesis` without falls"] = thesis.score(thesis.train(arms), home)[
        "false_alarms"
    ]
    rows = []
    for title, metrics in found.items():
        rates = metrics.details()["by_kind"]
        kinds = ("paralysis", "fall_no_recovery", "fall", "no_movement", "prompt")
        cells = (
            f"{rates[kind]['per_day']:.2f}" if rates.get(kind, {}).get("hours") else "-" for kind in kinds
        )
        rows.append([title, round(metrics.hours), *cells])
    shares = " and ".join(
        f"{np.mean(reached[name]):.1%} of {len(reached[name])} (`{name}`)" for name in FALLS
    )
    publish(
        "The bracelet on one wrist: false alarms a day",
        ["Recordings", "Hours", "Paralysis", "`fall_no_recovery`", "`fall`", "`no_movement`", "Prompts"],
        rows,
        "Two folds by person; the defaults were chosen with these people in view. Nobody answers a prompt "
        "or a fall. Without a peer, `bracelet` raises no paralysis alarm, true or false. Of acted falls with "
        f"two minutes of simulated stillness added, {shares} reach `fall_no_recovery`.",
    )


def costs():
    with tempfile.TemporaryDirectory() as folder:
        path, names = Path(folder) / "model.json", (*ACTIVITIES, *WEEKS, *FALLS, *ONE_WRIST)
        sets = (f"--data={data_folder(name)}" for name in names)
        _, cpu_s, megabytes = run_command("train", "bracelet", *sets, "--jobs=1", "-o", path)

        from codegen.emitter import emit_library
        from codegen.verification import verify
        from hartrain import Model, train
        from hartrain.data.simulation import simulate
        from hartrain.runtime.streams import input_streams

        model = Model.load(path)
    day = simulate("bracelet", read(*ACTIVITIES), hours=0.25, onset_s=60, side="left", stretch_s=300)[:1]
    falls = [then_still(one) for one in read(FALLS[0]) if "fall" in one.labels.classes()][:3]
    played, rows = [*day, *falls], []
    thesis = train("bracelet-thesis", read(*ACTIVITIES, FALLS[0]))
    results = [
        (name, result)
        for name, each, boards in (
            ("bracelet", model, ["cortex-m4", "cortex-m0", "uno"]),
            ("bracelet-thesis", thesis, ["cortex-m4"]),
        )
        for result in verify(emit_library(each.graph), input_streams(each, played), boards, every_sample=True)
    ]
    for name, result in results:
        if not result.passed:
            sys.exit(f"{result.board}: {result.reason}")
        used = result.costs
        time = (f"{cell_text(round(value))} {used.unit}" for value in (used.mean, used.worst))
        rows.append([f"`{name}`", result.board, used.flash_bytes, used.ram_bytes + used.stack_bytes, *time])
    publish(
        "The whole bracelet",
        ["Recipe", "Emulated", "Flash (B)", "State and stack (B)", "Mean step", "Worst step"],
        rows,
        f"With falls, at 25 Hz, and bit-exact on each. Training `bracelet` on all seven sets took "
        f"{cpu_s / 60:.1f} CPU minutes and {megabytes / 1024:.1f} GB.",
    )


def built_in():
    import hartrain
    from hartrain.devices.bracelet.evidence import BUILT_IN

    learnt = hartrain.train("bracelet", read(*ACTIVITIES, *WEEKS)).details["evidence"]
    rows = ",\n  ".join(map(json.dumps, learnt["weights"]))
    BUILT_IN.write_text(f'{{\n "weights": [\n  {rows}\n ],\n "rates": {json.dumps(learnt["rates"])}\n}}\n')


if __name__ == "__main__":
    # Costs come first, while this process is small: a command's peak memory starts from it.
    parts = {"costs": costs, "weeks": weeks, "one-wrist": one_wrist}
    for part in sys.argv[1:] or parts:
        (parts | {"built-in": built_in})[part]()
