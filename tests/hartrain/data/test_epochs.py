"""Epochs, and the public sets of ordinary life."""

from dataclasses import replace

import numpy as np
import pytest

from codegen.errors import InputError
from hartrain.data.epochs import is_epochs, replay, stretches, to_epochs, weakened
from hartrain.data.folder import load_recordings, write_folder
from hartrain.data.importers import read_set
from hartrain.data.labels import Labels
from hartrain.data.ordinary_life import is_ordinary
from hartrain.data.recording import Recording


def swinging(seconds):
    """The left x axis swings by 0.3 g, which is a movement of 0.6 / pi. The right wrist is still."""
    time = np.arange(25 * seconds) / 25
    names = [f"{side}_acc_{axis}" for side in ("left", "right") for axis in "xyz"]
    channels = {name: np.full(len(time), 0.577) for name in names}
    channels["left_acc_x"] += 0.3 * np.sin(2 * np.pi * 1.1 * time)
    return Recording(time, channels, Labels.constant("", len(time)), "p1", "day.csv", midnight_s=-3600.0)


def test_movement_is_as_defined_in_any_chunks():
    raw = swinging(65)
    whole, chunked = to_epochs([raw]), to_epochs([raw[:100], raw[100:777], raw[777:]])
    assert whole.time.tolist() == [0, 10, 20, 30, 40, 50]
    assert whole.channels["left_movement"] == pytest.approx(0.6 / np.pi, rel=0.01)
    assert whole.channels["right_movement"] == pytest.approx(0, abs=1e-6)
    assert chunked.channels["left_movement"] == pytest.approx(whole.channels["left_movement"])


def test_a_gap_ends_a_stretch():
    raw = swinging(60)
    broken = to_epochs([replace(raw, time=raw.time + 500 * (raw.time >= 30))])
    assert [each.time.tolist() for each in stretches(broken)] == [[0, 10, 20], [530, 540, 550]]


def test_a_replay_moves_as_much_as_its_epochs():
    epochs = to_epochs([swinging(40)])
    epochs.channels["left_movement"][:] = moved = [0.006, 0.05, 1.2, 0.02]
    assert to_epochs(replay(epochs, 25)).channels["left_movement"][:3] == pytest.approx(moved[:3], rel=0.1)


def test_a_weakened_arm_keeps_its_noise():
    assert weakened(np.array([0.004, 1.0]), 0.1) == pytest.approx([0.004, 0.10018], rel=1e-4)
    assert weakened(np.array([1.0]), 0) == pytest.approx(0.006)


def test_bad_epochs_are_refused():
    epochs = to_epochs([swinging(40)])
    with pytest.raises(InputError, match=r"day\.csv: its epochs last 30 s"):
        stretches(replace(epochs, time=3 * epochs.time))
    with pytest.raises(InputError, match="negative"):
        stretches(replace(epochs, channels={"left_movement": np.full(4, -1.0)}))
    with pytest.raises(InputError, match="shorter than one epoch"):
        to_epochs([swinging(8)])


def test_the_command_writes_epochs_that_keep_their_person_and_time_of_day(cli, tmp_path):
    write_folder([swinging(60)], tmp_path / "raw")
    cli("epochs", "--data", tmp_path / "raw", "-o", tmp_path / "epochs")
    [epochs] = load_recordings([tmp_path / "epochs"])
    assert (is_epochs(epochs), is_ordinary(epochs), len(epochs), epochs.subject) == (True, True, 6, "p1")
    assert epochs.time[0] - epochs.midnight_s == 3600


def test_paaws_stays_epochs(tmp_path):
    rows = "time (s),left_movement (g),right_movement (g)\n43210,0.5,0.006\n43220,0.4,0.007\n"
    (tmp_path / "p01.csv").write_text(rows)
    [week] = read_set("paaws", tmp_path)
    assert (week.time - week.midnight_s).tolist() == [43_210, 43_220]
    assert week.channels["right_movement"].tolist() == [0.006, 0.007]


@pytest.mark.parametrize("name", ["nurses", "exams"])
def test_an_empatica_session(tmp_path, name):
    (tmp_path / "S1/first").mkdir(parents=True)
    path = tmp_path / "S1/first/ACC.csv"
    path.write_text("1600000000,1600000000,1600000000\n32,32,32\n64,0,-32\n0,127,0\n")
    [session] = read_set(name, tmp_path)
    assert (session.subject, session.time[1], session.channels["acc_z"][0]) == ("S1", 1 / 32, -0.5)
    assert -session.midnight_s == 7 * 3600 + 26 * 60 + 40  # 12:26:40 UTC, in the central United States
    path.write_text("64,0,-32\n" * 5)
    with pytest.raises(InputError, match=r"ACC\.csv: expected start times"):
        list(read_set(name, tmp_path))


def test_ichi14_repeats_its_rows_and_knows_a_second_night(tmp_path):
    fields = [("t", "f8"), *((name, "u1") for name in "dxyz")]
    np.save(tmp_path / "p08b.npy", np.array([(0.75, 2, 160, 128, 96), (0.75, 1, 128, 128, 128)], fields))
    [night] = read_set("ichi14", tmp_path)
    assert (night.subject, night.midnight_s, night.channels["acc_z"].tolist()) == (
        "p08",
        -64_800,
        [-1, -1, 0],
    )
