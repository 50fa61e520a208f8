"""The two-wrist simulator and the dsads importer."""

from dataclasses import replace

import numpy as np
import pytest

from codegen.errors import InputError
from hartrain.data.importers import read_set
from hartrain.data.simulation import simulate
from hartrain.data.wrists import each_wrist
from hartrain.recipes.loader import load_recipe


def shaking(recording, channel, rows):
    return np.diff(recording.channels[channel])[rows[1:]].std()


def test_nights_are_spent_lying():
    [day] = simulate("bracelet", subjects=1, hours=2, start_hour=22, side="none", falls=2, rate_hz=10)
    assert day.labels[:36_000].classes() == ["fall", "lie", "sit", "stand", "walk"]
    assert day.labels[40_000:].classes() == ["lie"]
    assert day.channels["left_acc_y"].mean() < 0 < day.channels["right_acc_y"].mean()


def test_the_seed_decides():
    first, again, other = (simulate("bracelet", seed=seed, hours=0.02, subjects=1)[0] for seed in (1, 1, 2))
    assert (first.channels["left_acc_x"] == again.channels["left_acc_x"]).all()
    assert (first.channels["left_acc_x"] != other.channels["left_acc_x"]).any()


@pytest.mark.parametrize(("severity", "carried", "left"), [(0.9, 0, 0.1), (1, 0.05, 0.05), (0.5, 0, 0.5)])
def test_paralysis_is_laid_over_a_recording(severity, carried, left):
    [healthy] = simulate("bracelet", subjects=1, hours=0.2, side="none", falls=0)
    [weak] = simulate("bracelet", [healthy], side="right", onset_s=100, severity=severity, carried=carried)
    after = weak.time >= 100
    assert (weak.channels["right_paralysis"] == after).all()
    assert not weak.channels["left_paralysis"].any()
    assert (weak.channels["left_acc_x"] == healthy.channels["left_acc_x"]).all()
    assert (weak.channels["right_acc_x"][~after] == healthy.channels["right_acc_x"][~after]).all()
    walks, rests = (after & (weak.labels.to_texts() == name) for name in ("walk", "stand"))
    share = shaking(weak, "right_acc_x", walks) / shaking(healthy, "right_acc_x", walks)
    assert share == pytest.approx(left, abs=0.02)
    assert shaking(weak, "right_acc_x", rests) > 0.0025


def test_short_recordings_are_joined_and_bad_ones_refused(wearers):
    labels = wearers[0].labels.to_texts()
    starts = [np.flatnonzero(labels == name)[60] for name in ("walk", "sit")]
    short = [replace(wearers[0][start : start + 200], simulated=False) for start in starts]
    [joined] = simulate("bracelet", short, hours=0.01, stretch_s=5)
    assert joined.labels.to_texts()[:500:125].tolist() == ["sit", "walk", "sit", "walk"]
    assert joined.simulated
    with pytest.raises(InputError, match="needs both wrists"):
        simulate("bracelet", each_wrist(short))
    with pytest.raises(InputError, match="past the end"):
        simulate("bracelet", short, onset_s=5000)


def test_dsads_columns_units_and_gaps(tmp_path):
    (tmp_path / "data/a09/p3").mkdir(parents=True)
    for segment in (1, 2, 4):
        np.savetxt(
            tmp_path / f"data/a09/p3/s{segment:02d}.txt", np.tile(np.arange(1, 46), (125, 1)), delimiter=","
        )
    [walk] = read_set("dsads", tmp_path)
    assert (walk.subject, walk.labels.classes(), walk.time[249], walk.time[250]) == ("p3", ["walk"], 9.96, 15)
    assert walk.channels["right_acc_x"][0] == pytest.approx(10 / 9.80665)
    assert walk.channels["left_acc_z"][0] == pytest.approx(21 / 9.80665)
    assert walk.channels["left_gyro_x"][0] == pytest.approx(np.degrees(22))

    np.savetxt(tmp_path / "data/a09/p3/s03.txt", np.ones((7, 45)), delimiter=",")
    with pytest.raises(InputError, match=r"s03\.txt: has 7 rows"):
        list(read_set("dsads", tmp_path))


def test_real_arms_of_unseen_people(real_data):
    recordings = list(read_set("dsads", real_data("dsads.zip")))
    unseen = sorted({one.subject for one in recordings})[-2:]
    recipe, held_out = load_recipe("bracelet-thesis"), [one for one in recordings if one.subject in unseen]
    model = recipe.train([one for one in recordings if one.subject not in unseen])
    for onset in simulate("bracelet", held_out, hours=0.6, onset_s=1500, severity=0.9):
        figures = recipe.score(model, onset)["alarm"].summary()
        assert (figures["false_alarms_per_day"], figures["wrong_wrist_alarms"]) == (0, 0)
        assert 355 < figures["time_to_alarm_s"] <= 420
