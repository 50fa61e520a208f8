"""Labels and subjects from names, and what is said of a folder as a whole."""

import json
import logging
import shutil
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import typer

from codegen.errors import InputError
from hartrain.cli import make_app
from hartrain.data.folder import load_recordings
from hartrain.data.label_advice import suggest_layout
from hartrain.data.name_pattern import NamePatterns
from tests.hartrain.data.samples import G, acceleration, lines, motion, plain, save

TIME = np.arange(200) / 50
MOTION = motion(TIME)
LAYOUT = "{label}_*/sub_{subject}.csv"


@pytest.fixture
def named(tmp_path):
    for folder, subject in product(("Walk_1", "stairs_up_12"), (1, 2)):
        save(tmp_path / "set/motion" / folder / f"sub_{subject}.csv", plain(TIME))
    return tmp_path / "set"


def told(recordings):
    return [(each.subject, *each.labels.classes()) for each in recordings]


def test_a_layout_gives_labels_and_subjects(named, caplog):
    save(named / "subjects.csv", ["id,age", "1,70"])
    expected = [("1", "walk"), ("2", "walk"), ("1", "stairs_up"), ("2", "stairs_up")]
    for path in (named, named / "motion", shutil.make_archive(named, "zip", named)):
        recordings = load_recordings(path, layout=LAYOUT)
        assert told(recordings) == expected and not recordings[0].subject_assumed
    assert "do not fit --layout, passed over: 1, the first is subjects.csv" in caplog.text
    assert told(load_recordings(named / "motion/Walk_1", layout=LAYOUT)) == expected[:2]
    assert told(load_recordings(named / "motion/Walk_1/sub_2.csv", layout=LAYOUT)) == expected[1:2]


@pytest.mark.parametrize(
    ("pattern", "name", "label", "subject"),
    [
        ("{label}_{subject}.csv", "brush_teeth_P01.CSV.gz", "brush_teeth", "P01"),
        ("{subject}_{label}", "P01_brush_teeth.txt", "brush_teeth", "P01"),
        ("{subject}\\{label}-*", "Ann Lee/run-2023-01-02/Gyroscope.csv", "run", "Ann Lee"),
        ("{label}{subject}.csv", "walk12.csv", "walk", "12"),
        ("{subject}/**/{label}*.csv", "s1/a/b/sit2.csv", "sit", "s1"),
        ("{subject}/{label}_{subject}_R??.txt", "SA01/D01_SA01_R01.txt", "D01", "SA01"),
        ("({label})+[{subject}].csv", "(a)+[b].csv", "a", "b"),
    ],
)
def test_patterns(pattern, name, label, subject):
    found = NamePatterns.of(pattern).match(Path("/data"), name)
    assert (found.label, found.subject) == (label, subject)


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("*.csv", "needs {label}"),
        ("{who}.csv", "{who} is not"),
        ("x_{label}.csv", "(?s)fits no name.*sub_{subject}"),
    ],
)
def test_a_wrong_layout(named, pattern, message):
    with pytest.raises(InputError, match=message):
        load_recordings(named, layout=pattern)


def test_a_label_s_folder_is_no_subject_and_left_is_no_wrist(tmp_path):
    for name in ("a/sit/1.csv", "a/walk/1.csv", "b/s1/left.csv", "b/s1/right.csv"):
        save(tmp_path / name, plain(TIME))
    assert told(load_recordings(tmp_path / "a", layout="{label}/*")) == [("sit/1", "sit"), ("walk/1", "walk")]
    assert told(load_recordings(tmp_path / "b", layout="{label}.csv")) == [("s1", "left"), ("s1", "right")]


@pytest.mark.parametrize(
    ("spelling", "labels", "pattern"),
    [
        ("{0}_{2}/sub_{1}.csv", ("dws", "jog"), LAYOUT),
        ("SA0{1}/{0}_SA0{1}_R0{2}.txt", ("D01", "F01"), "{subject}/{label}_*.txt"),
        ("{0}/p{1}/s0{2}.txt", ("a01", "a02"), "{label}/{subject}/*.txt"),
        ("{0}_p{1}-2023-0{2}/Gyroscope.csv", ("wave", "brush_teeth"), "{label}_{subject}-*/*.csv"),
        ("user{1}/{0}{2}.csv", ("sit", "stairs_up"), "{subject}/{label}*.csv"),
        ("{0}/run{2}.csv", ("anna", "bo"), ""),
    ],
)
def test_suggestions(spelling, labels, pattern):
    assert suggest_layout([spelling.format(*each) for each in product(labels, (1, 2), (1, 2))]) == pattern


def test_the_command_line_suggests_a_layout_and_takes_it(named, cli, tmp_path):
    refusal = cli("train", "activity", "--data", named, "-o", tmp_path / "m.json", exit_code=2).stderr
    assert f'--layout "motion/{LAYOUT}" gives the labels stairs_up, walk and 2 subjects' in refusal
    options = ("--data", named, "--layout", LAYOUT, "--classes", "sit,walk", "-o", tmp_path / "m.json")
    assert "the labels are: stairs_up, walk" in cli("train", "activity", *options, exit_code=2).stderr
    result = json.loads(
        cli("inspect", named / "motion/Walk_1/sub_2.csv", "--layout", LAYOUT, "--json").stdout
    )
    assert (result["labels"], result["subject"]) == ({"walk": 200}, "2")
    for command in typer.main.get_command(make_app()).commands.values():
        flags = {flag for each in command.params for flag in each.opts}
        assert "--layout" in flags or "--data" not in flags


def test_all_of_a_folder_s_problems_are_told_at_once(tmp_path):
    for name in "abc":
        save(tmp_path / f"s1/{name}.csv", lines("x,y,z", *MOTION.T))
    save(tmp_path / "s2/d.csv", [*plain(TIME)[:9], "0.16,0,nan,1", *plain(TIME)[10:]])
    save(tmp_path / "s2/e.cwa", b"MD" + bytes(2046))
    with pytest.raises(InputError) as refusal:
        load_recordings([tmp_path, tmp_path / "missing.csv"])
    count, *causes = str(refusal.value).split("\n")
    assert count == "6 problems:" and len(causes) == 4
    assert "no sample rate" in causes[0] and "likewise 2 more" in causes[0] and "d.csv: line 10" in causes[1]


def test_files_of_one_kind_share_their_units_and_their_notices(tmp_path, caplog):
    for name, rate in zip("abcd", (3, 3, 90.5, 3), strict=True):
        values = MOTION * G if name != "a" else np.sin(9 * TIME)[:, None] * MOTION  # no gravity shows in it
        save(
            tmp_path / f"{name}.csv", lines("t,ax,ay,az,gx,gy,gz", TIME, *values.T, *np.full((3, 200), rate))
        )
    with caplog.at_level(logging.INFO, "hartrain"):
        a, b, *_ = load_recordings(tmp_path)
    np.testing.assert_allclose(acceleration(a), np.sin(9 * TIME)[:, None] * MOTION / G)
    assert a.channels["gyro_x"][0] == b.channels["gyro_x"][0] == 3
    assert caplog.text.count("'t' has no unit") == caplog.text.count("likewise 3 more") == 1


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ("Walk", "only in case"),
        ("\uff57\uff41\uff4c\uff4b", "two classes"),
        ("walk.", "two classes"),
        ("run", ""),
    ],
)
def test_labels_that_look_alike(tmp_path, caplog, other, message):
    for name, label in (("a", "walk"), ("b", other)):
        save(tmp_path / f"{name}.csv", lines("t,x,y,z,label", TIME, *MOTION.T, [label] * 200))
    load_recordings(tmp_path)
    assert (f"'walk' and '{other}'" in caplog.text) == bool(message) and message in caplog.text
