"""Data folders, manifests, intervals, separate files, importers and the simulator."""

import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from codegen.errors import InputError
from hartrain.data.folder import load_recordings, write_folder
from hartrain.data.importers import read_set
from hartrain.data.labels import Labels
from hartrain.data.simulation import simulate
from tests.hartrain.data.samples import (
    G,
    acceleration,
    assert_motion,
    lines,
    motion,
    plain,
    read,
    recording_of,
    save,
)

TIME = np.arange(400) / 50


def test_subfolders_are_subjects_and_other_files_are_passed_over(tmp_path):
    for name in ("b/with_labels.csv", "a/day 2/run.CSV", "a/run.tsv", "a/._run.csv", "__MACOSX/a/run.csv"):
        save(tmp_path / "data" / name, plain(TIME))
    save(tmp_path / "data/subjects.csv", ["id,age", "1,70", "2,81"])
    save(tmp_path / "data/a/notes.txt", ["felt fine"])
    save(tmp_path / "data/a/run.cwa", b"MD")
    zipped = shutil.make_archive(tmp_path / "data", "zip", tmp_path, "data")
    for path in (tmp_path / "data", zipped):
        found = [(recording.source, recording.subject) for recording in load_recordings(path)]
        assert found == [("a/day 2/run.CSV", "a"), ("a/run.tsv", "a"), ("b/with_labels.csv", "b")]


@pytest.mark.parametrize("name", ["bad.csv", "bad.txt"])
def test_a_damaged_recording_in_a_folder_is_not_passed_over(tmp_path, name):
    save(tmp_path / "a/good.csv", plain(TIME))
    save(tmp_path / "a" / name, [*plain(TIME)[:9], "0.16,0,nan,1", *plain(TIME)[10:]])
    with pytest.raises(InputError, match=f"{name}: line 10"):
        load_recordings([tmp_path])


def test_a_manifest_from_a_spreadsheet(tmp_path):
    save(tmp_path / "raw/one.csv", lines("x,y,z", *motion(TIME).T))
    save(tmp_path / "raw/two.csv", plain(TIME))
    text = "Study 1\r\n Subject ;FILE;Label;Rate (Hz)\r\n"
    text += "Zoë;raw\\one.csv;Stairs Up;50,0\r\n;;;\r\nZOË;./raw/Two.csv\r\n"
    save(tmp_path / "recordings.csv", text.encode("utf-16"))
    one, two = load_recordings([tmp_path])
    assert_motion(one, TIME)
    assert (one.subject, two.subject, one.labels.classes(), two.labels.classes()) == (
        "Zoë",
        "Zoë",
        ["stairs_up"],
        [],
    )


@pytest.mark.parametrize(
    ("manifest", "message"),
    [
        (["file,who", "a.csv,1"], "needs a line of headings with the columns file, subject"),
        (["file,subject", "b.csv,1"], "line 2: there is no file b.csv"),
        (["file,subject", "a.csv,1", "a.csv,2"], "line 3: a.csv is already on line 2"),
        (["file,subject", "a.csv,"], "line 2: needs both"),
        (["file,subject,rate", "a.csv,1,fast"], "line 2: 'fast' is not a rate"),
    ],
)
def test_a_broken_manifest(tmp_path, manifest, message):
    save(tmp_path / "a.csv", plain(TIME))
    save(tmp_path / "recordings.csv", manifest)
    with pytest.raises(InputError, match=f"recordings.csv: {message}"):
        load_recordings([tmp_path])


@pytest.mark.parametrize(
    "intervals",
    [
        ["start,end,label", "1,3,Sit", "2.5,4,walk"],
        ["Activity;From (ms);To (ms)", "sit;1000;3000", "walk;2500;4000"],
        ["start,end,label", "1700000001,1700000003,sit", "1700000002.5,1700000004,walk"],
        [
            "start,end,label",
            "2023-11-14 22:13:21,2023-11-14 22:13:23,sit",
            "2023-11-14 22:13:22.5,2023-11-14 22:13:24,walk",
        ],
        ["start,end,label", "22:13:21,22:13:23,sit", "22:13:22.5,22:13:24,walk"],
        [
            "file,start,end,label",
            "run,0:01,0:03,sit",
            "other.csv,0:00,0:09,lie",
            "s1/run.csv,0:02.5,0:04,walk",
        ],
    ],
)
def test_labels_from_intervals(tmp_path, intervals):
    path = save(tmp_path / "s1/run.csv", plain(1.7e9 + TIME))
    save(tmp_path / "s1/run.labels.csv", intervals)
    for recording in (read(path)[0], *load_recordings([tmp_path])):
        assert list(recording.labels.to_texts()) == [""] * 50 + ["sit"] * 75 + ["walk"] * 75 + [""] * 200


def test_intervals_on_another_clock_are_refused(tmp_path):
    save(tmp_path / "run_labels.csv", ["start,end,label", "5000,6000,sit"])
    with pytest.raises(InputError, match="same clock"):
        read(save(tmp_path / "run.csv", plain(TIME)))


def test_one_file_of_intervals_cannot_label_several_recordings_unnamed(tmp_path):
    save(tmp_path / "s1/a.csv", plain(TIME))
    save(tmp_path / "s1/b.csv", plain(TIME))
    save(tmp_path / "s1/labels.csv", ["start,end,label", "1,2,sit"])
    with pytest.raises(InputError, match="column `file`"):
        load_recordings([tmp_path])


@pytest.mark.parametrize("with_manifest", [False, True])
def test_wrists_in_separate_files_are_aligned_by_time(tmp_path, with_manifest):
    left, right = ("s1/a.csv", "s1/b.csv") if with_manifest else ("s1/night_left.csv", "s1/night_right.csv")
    other = 1.013 + np.r_[:150, 270:600] / 60
    save(tmp_path / left, plain(1.7e9 + TIME, motion(TIME)))
    save(tmp_path / right, lines("timestamp,x,y,z", 1.7e12 + other * 1000, *(motion(other) * G).T))
    if with_manifest:
        save(
            tmp_path / "recordings.csv",
            ["file,subject,recording,side", f"{left},s1,n,L", f"{right},s1,n,right"],
        )
    (recording,) = load_recordings([tmp_path])
    assert recording.time[0] == pytest.approx(1)
    assert not ((recording.time > 3.55) & (recording.time < 5.45)).any()
    np.testing.assert_allclose(acceleration(recording, "left_"), motion(recording.time), atol=1e-4)
    assert np.percentile(np.abs(acceleration(recording, "right_") - motion(recording.time)), 95) < 1e-3


def test_long_files_are_aligned_across_chunks(tmp_path):
    time, slow = np.arange(150_000) / 100, np.arange(1501.0)
    save(
        tmp_path / "acc.csv", lines("time (s),x (g),y (g),z (g)", time, *np.tile([[0], [0], [1]], len(time)))
    )
    save(tmp_path / "gyro.csv", lines("time (s),x (dps)", time[::2] + 0.003, time[::2] + 0.003))
    save(tmp_path / "barometer.csv", lines("time (s),X (hPa)", slow, 1000 + slow / 100))
    recording, _ = read(tmp_path)
    assert len(recording) == len(time)
    np.testing.assert_allclose(recording.channels["gyro_x"][1:-1], time[1:-1], atol=1e-6)
    np.testing.assert_allclose(recording.channels["pressure"], 1000 + time / 100, atol=1e-6)


def test_text_stays_text_and_comes_back(tmp_path):
    texts = ["=1+1", "@sum(a1)", 'a,"b"', "-1", "'=x", "*/", "歩く", "#1", "null", ""]
    written = replace(
        recording_of(TIME[:10], force=TIME[:10], left_worn=np.ones(10)),
        labels=Labels.from_texts(texts), subject="=who", source="x/run.csv.gz", simulated=True,
    )  # fmt: skip
    write_folder([written], tmp_path)
    cells = [
        *pd.read_csv(tmp_path / "x/run.csv.gz")["label"].dropna(),
        *pd.read_csv(tmp_path / "recordings.csv")["subject"],
    ]
    assert not any(cell.startswith(("=", "@")) for cell in cells)
    (back,) = load_recordings([tmp_path])
    assert (list(back.labels.to_texts()), back.subject, list(back.channels)) == (
        texts,
        "=who",
        ["force", "left_worn"],
    )
    assert back.simulated and read(tmp_path / "x/run.csv.gz")[0].simulated


def test_hapt_blends_transitions_and_takes_the_gyroscope(tmp_path, cli):
    save(tmp_path / "set/RawData/acc_exp01_user07.txt", lines("", *motion(TIME).T, separator=" "))
    save(tmp_path / "set/RawData/gyro_exp01_user07.txt", [f"{np.pi} 0 0"] * 400)
    save(
        tmp_path / "set/RawData/labels.txt", ["1 7 5 11 100", "1 7 7 101 150", "1 7 4 151 400", "2 7 1 1 900"]
    )
    result = cli(
        "import",
        "hapt",
        shutil.make_archive(tmp_path / "set", "zip", tmp_path, "set"),
        "-o",
        tmp_path / "out",
    )
    assert "Reyes-Ortiz" in result.stderr
    (recording,) = load_recordings([tmp_path / "out"])
    assert_motion(recording, TIME)
    assert recording.subject == "user07" and recording.channels["gyro_x"] == pytest.approx(180)
    texts = recording.labels.to_texts()[[9, 10, 99, 110, 150]]
    assert list(texts) == ["", "stand", "stand", "stand:0.79+sit:0.21", "sit"]


def test_a_wrong_or_damaged_set_writes_nothing(tmp_path, cli):
    with zipfile.ZipFile(tmp_path / "set.zip", "w") as archive:
        archive.writestr("RawData/acc_exp01_user01.txt", "1 2\n")
    for name, message in (("hapt", "3 numbers"), ("sp-sw-har", "no recording"), ("hapless", "choose from")):
        assert (
            message in cli("import", name, tmp_path / "set.zip", "-o", tmp_path / "out", exit_code=2).stderr
        )
    assert [path.name for path in tmp_path.iterdir()] == ["set.zip"]


def test_the_real_watch_set(real_data):
    recording = next(read_set("sp-sw-har", real_data("sp-sw-har.zip")))
    assert recording.labels.classes() == ["sit", "stand", "walk"]
    assert (np.diff(recording.time) > 0).all()
    assert np.linalg.norm(acceleration(recording)[:50], axis=1).mean() == pytest.approx(1, abs=0.03)


def test_the_simulator_is_seeded_and_its_subjects_differ(tmp_path, cli):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        cli("simulate", "activity", "-o", tmp_path / name, "--seed", seed, "--subjects", 2, "--set", "runs=1")
    a, b, c = ((tmp_path / name / "s02/run1.csv").read_bytes() for name in "abc")
    assert a == b != c
    postures = []
    for recording in simulate("activity", subjects=6, runs=1):
        sit, stand, walk = (
            acceleration(recording)[recording.labels.to_texts() == x] for x in ("sit", "stand", "walk")
        )
        assert np.linalg.norm(sit, axis=1).mean() == pytest.approx(1, abs=0.07)
        assert np.linalg.norm(walk, axis=1).std() > 3 * np.linalg.norm(stand, axis=1).std()
        postures.append(sit.mean(axis=0))
    assert np.ptp(postures, axis=0).max() > 0.2
    assert (
        "its settings are"
        in cli("simulate", "activity", "-o", tmp_path, "--set", "run=1", exit_code=2).stderr
    )
