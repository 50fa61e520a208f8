import json
import zipfile

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import hartrain
from codegen.builder import Builder
from codegen.emitter import emit_library
from codegen.errors import InputError
from codegen.ir.graph import Output
from codegen.ir.reference import Reference
from codegen.ranges import FLAG
from hartrain.data.folder import write_folder
from hartrain.data.importers import read_set
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording
from hartrain.devices.fall import window_statistics
from hartrain.devices.fall.detector import confirmed_once
from hartrain.devices.fall.window import FallWindow, Layout
from hartrain.features.quantization import to_counts
from hartrain.features.sensor import Sensor
from hartrain.features.signals import Signals
from hartrain.features.table import measure
from hartrain.metrics.events import event_metrics
from hartrain.recipes.loader import load_recipe
from hartrain.runtime.player import Trace
from tests.support import EMULATED, assert_bit_exact

QUICK = {"c": 4, "gamma": 0.5, "max_features": 6, "folds": 2}


def clip(kind, seed, label_s=(-1, 1), length_s=11, rate_hz=100):
    """A sketch of a sensor on the waist, worn at any angle, with a fall, a jump or lying down at 6 s."""
    random, time = np.random.default_rng(seed), np.arange(length_s * rate_hz) / rate_hz - 6
    tipping = {"fall": np.clip(time / 0.6 + 1, 0, 1), "lie": np.clip(time / 3 + 0.5, 0, 1), "jump": 0 * time}
    angle = tipping[kind] * random.uniform(1.2, 1.7)
    size = 1 + 0.2 * np.sin(12 * time) * (time < -1)
    if kind != "lie":
        size += random.uniform(1.5, 3) * np.exp(-((time / 0.06) ** 2)) - 0.7 * np.exp(
            -((time / 0.15 + 2) ** 2)
        )
    upright = np.column_stack([np.sin(angle), 0 * time, np.cos(angle)]) * size[:, None]
    worn = Rotation.random(random_state=seed).apply(upright) + random.normal(0, 0.02, upright.shape)
    is_fall = (kind == "fall") & (label_s[0] <= time) & (time <= label_s[1])
    channels = dict(zip(["acc_x", "acc_y", "acc_z"], worn.T, strict=True))
    labels = Labels.from_texts(np.where(is_fall, "fall", ""))
    return Recording(
        time + 6, channels, labels, f"s{seed % 4}", f"s{seed % 4}/{kind}{seed}.csv", simulated=True
    )


def clips(seeds, kinds=("fall", "jump", "lie"), **options):
    return [clip(kind, seed, **options) for seed in seeds for kind in kinds]


def trained(recordings, **fall):
    recipe = load_recipe("fall", {"fall": {"classifier": QUICK} | fall})
    return recipe, recipe.train(recordings)


def scores_of(recipe, model, recordings):
    first, *others = (recipe.score(model, recording)["fall"] for recording in recordings)
    return sum(others, first).summary()


@pytest.mark.parametrize("label_s", [(-0.8, -0.7), (-1, 2), (-6, 6)], ids=["onset", "usual", "whole clip"])
def test_falls_are_learnt_however_loosely_they_are_labelled(label_s):
    recipe, model = trained(clips(range(16), label_s=label_s))
    found = scores_of(recipe, model, clips(range(100, 108), label_s=label_s))
    assert found["f_score"] == 1
    assert found["delay_s"] == pytest.approx(model.graph.output("fall").lag / 25, abs=0.45)


def test_the_commands_train_a_detector_that_is_bit_exact_and_fits_an_uno(cli, tmp_path):
    write_folder(clips(range(8), rate_hz=50), tmp_path / "data")
    model, quick = tmp_path / "model.json", [f"--set=fall.classifier.{k}={v}" for k, v in QUICK.items()]
    assert (
        "Learnt from 8 falls" in cli("train", "fall", "--data", tmp_path / "data", "-o", model, *quick).stdout
    )
    assert json.loads(cli("evaluate", model, "--data", tmp_path / "data", "--json").stdout)["f_score"] == 1
    cli("generate", model, "-o", tmp_path / "uno", "--board", "uno")
    graph = hartrain.Model.load(model).graph
    assert "int64_t" not in emit_library(graph).source
    assert_bit_exact(graph, to_counts(graph, clip("fall", 50, rate_hz=25)), ("host", *EMULATED))


def test_clips_that_end_soon_after_the_impact_shorten_the_wait(caplog):
    recipe, model = trained(clips(range(16), length_s=8))
    assert "after_s is 0.4 s" in caplog.text
    assert scores_of(recipe, model, clips(range(100, 104), length_s=8))["f_score"] == 1


def test_the_published_statistics_and_another_classifier_serve_too():
    candidates = window_statistics(["magnitude", "jerk"])
    recordings = clips(range(6), kinds=("fall", "lie"))
    recipe, model = trained(recordings, candidates=candidates, classifier=QUICK | {"kind": "tree"})
    assert set(model.details["classifier"]["features"]) <= set(candidates)
    assert scores_of(recipe, model, recordings)["sensitivity"] == 1


def test_data_without_falls_is_refused():
    with pytest.raises(InputError, match="stretches labelled fall, and the recordings have 0"):
        trained(clips(range(2), kinds=("jump",)))


def test_each_part_of_the_window_sees_its_own_samples():
    recording = clip("fall", 0, rate_hz=25)
    window = FallWindow(Signals(Sensor()), Layout(hop=10, before=2, window=5, after=3, core=3), impact_g=0)
    names = ["after_mean_acc_x", "median_acc_y", "maximum_magnitude", "before_mean_acc_x", "turn", "travel"]
    table = measure(window.features(names), [recording])
    seen = np.rint(np.column_stack(list(recording.channels.values()))[100:200] * 256) / 256
    before, around, after = seen[:20], seen[20:70], seen[70:]
    assert table.physical[table.sample == 199][0] == pytest.approx(
        [
            after[:, 0].mean(),
            np.median(around[:, 1]),
            np.linalg.norm(around, axis=1).max(),
            before[:, 0].mean(),
            np.linalg.norm(after.mean(axis=0) - before.mean(axis=0)),
            np.abs(np.diff(seen[10:70].reshape(6, 10, 3).mean(axis=1), axis=0)).sum(),
        ],
        abs=1 / 256,
    )


def test_one_event_a_fall_and_only_once_confirmed():
    builder = Builder(25)
    builder.output("fall", confirmed_once(builder.input("positive", FLAG), confirmations=2, rearm=3))
    fired = Reference(builder.finish()).run({"positive": np.array(list("1010111101100011"), dtype=int)})
    assert "".join(map(str, fired["fall"])) == "0000010000000001"


def metrics(alarms_s, falls_s=()):
    time = np.arange(3601) / 10
    is_fall = np.any([(start <= time) & (time < start + 2) for start in (*falls_s, -9)], axis=0)
    recording = Recording(time, {}, Labels.from_texts(np.where(is_fall, "fall", "")), source="a.csv")
    raised = np.any([(start <= time) & (time < start + 0.3) for start in (*alarms_s, -9)], axis=0)
    impacts = {"acc_x": np.isin(time, np.add(falls_s, 0.5)).astype(int)}
    return event_metrics(Trace(recording, impacts, {"fall": raised}), Output(name="fall", node=""))


def test_events_are_scored_by_event():
    # Detected, and again; too early; too late. Then one quiet recording, and one that is not.
    total = metrics([12, 14, 99, 208], falls_s=[10, 100, 200]) + metrics([]) + metrics([50])
    assert total.summary() == pytest.approx(
        {
            "f_score": 2 / (2 + 2 + 4),
            "sensitivity": 1 / 3,
            "precision": 1 / 5,
            "specificity": 1 / 2,
            "false_alarms_per_hour": 4 / (0.3 - 6 / 3600),
            "hours": 0.3 - 6 / 3600,
            "delay_s": 1.5,
        },
        rel=1e-3,
    )
    assert total.missed == (("a.csv", 100.5), ("a.csv", 200.5))


def weda_archive(path, timestamps="\ufefffilename,start_time,end_time\nF01/U01_R01,0.5,1.0\n"):
    with zipfile.ZipFile(path, "w") as archive:
        rows = "".join(f"{row / 50},0,9.80665,0\n" for row in range(100))
        for name in ("50Hz/F01/U01_R01", "50Hz/D01/U22_R01", "25Hz/D01/U22_R01"):
            header = "accel_time_list,accel_x_list,accel_y_list,accel_z_list\n"
            archive.writestr(f"dataset/{name}_accel.csv", header + rows)
        archive.writestr("dataset/fall_timestamps.csv", timestamps)
    return path


def test_weda_fall_is_imported_in_g_with_its_falls_marked(tmp_path):
    walk, fall = read_set("weda-fall", weda_archive(tmp_path / "weda.zip"))
    assert (walk.source, walk.labels.classes(), fall.subject) == ("U22/D01_R01.csv", ["walk"], "U01")
    assert fall.channels["acc_y"] == pytest.approx(1)
    assert fall.time[fall.labels.to_texts() == "fall"][[0, -1]] == pytest.approx([0.5, 1.0], abs=0.021)
    with pytest.raises(InputError, match=r"U01_R01_accel\.csv: fall_timestamps\.csv has no line"):
        list(
            read_set(
                "weda-fall", weda_archive(tmp_path / "bad.zip", "filename,start_time,end_time\nF02,1,2\n")
            )
        )


def test_the_threshold_moves_the_line_between_falls_and_the_rest():
    unseen = clips(range(100, 104))
    never, always = (scores_of(*trained(clips(range(8)), threshold=value), unseen) for value in (50, -50))
    assert never["sensitivity"] == 0
    assert always["sensitivity"] == 1 and always["f_score"] == pytest.approx(2 / 3)  # every jump too


def test_the_released_names_of_features_give_the_same_numbers():
    window = FallWindow(Signals(Sensor()), Layout(hop=10, before=2, window=5, after=3, core=3), impact_g=0)
    old = window.features(["turn", "before_travel", "after_calm"])
    new = window.features(["posture_change", "before_posture_path", "after_minimum_hop_jerk"])
    assert [signal.pending for signal in old.values()] == [signal.pending for signal in new.values()]
