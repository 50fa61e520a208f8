"""Whether acceleration has gravity, and results that no wearable could give."""

import numpy as np
import pytest

from codegen.errors import InputError
from hartrain.data.options import ReadOptions
from tests.hartrain.data.samples import G, acceleration, lines, motion, plain, read, save

TIME = np.arange(400) / 50
STAMPS = 1_700_000_000 * 10**9 + np.arange(400) * 20_000_000
MOTION = motion(TIME)
DOWN = np.tile([0.0, 0.6, -0.8], (400, 1))
PULL = MOTION[:, [2, 0, 1]] * [1, 1, 0]  # steady, about 1 in size, and across gravity
TURNING = np.full((400, 3), 0.5)


def xyz(*names):
    return ",".join(name + axis for name in names for axis in "XYZ")


def watch(body, per_g):
    heading = "time,seconds_elapsed," + xyz("rotationRate", "gravity", "acceleration")
    return lines(heading, STAMPS, TIME, *TURNING.T, *(DOWN * per_g).T, *(body * per_g).T)


def phone(values):
    return lines("time,seconds_elapsed,z,y,x", STAMPS, TIME, *values.T[::-1])


@pytest.mark.parametrize("per_g", [1, G])
@pytest.mark.parametrize("body", [PULL, PULL / G, DOWN], ids=["1 g", "1 m/s2", "along gravity"])
def test_a_watch_writes_acceleration_without_gravity_whatever_its_size(tmp_path, body, per_g):
    recording, _ = read(save(tmp_path / "WristMotion.csv", watch(body, per_g)))
    np.testing.assert_allclose(acceleration(recording), body + DOWN)
    assert recording.channels["gyro_x"] == pytest.approx(np.degrees(0.5))


@pytest.mark.parametrize("per_g", [1, G])
@pytest.mark.parametrize("has_gravity", [False, True])
@pytest.mark.parametrize("apart", [False, True])
def test_the_gravity_beside_it_tells_what_an_unknown_app_wrote(tmp_path, per_g, has_gravity, apart):
    total = DOWN + (MOTION - MOTION.mean(axis=0) if has_gravity else PULL / per_g)
    written = (total if has_gravity else total - DOWN) * per_g
    path = tmp_path / "run_acc.csv"
    if apart:
        save(path, lines("t,x,y,z", TIME, *written.T))
        save(
            tmp_path / "run_gravity.csv",
            lines("t,x,y,z", np.arange(800) / 100, *(DOWN * per_g).repeat(2, 0).T),
        )
    else:
        save(path, lines("t," + xyz("acc", "gravity"), TIME, *written.T, *(DOWN * per_g).T))
    np.testing.assert_allclose(acceleration(read(path)[0]), total, atol=1e-9)


def test_a_heading_that_denies_gravity_is_believed(tmp_path):
    path = save(tmp_path / "a.csv", lines("t," + xyz("linear_acc"), TIME, *PULL.T))
    with pytest.raises(InputError, match="no known unit"):
        read(path)
    recording, notes = read(save(tmp_path / "Accelerometer.csv", phone(PULL)))
    np.testing.assert_allclose(acceleration(recording), PULL / G)
    assert "gravity is missing" in notes


def test_a_phone_and_a_watch_in_one_export_are_not_mixed(tmp_path):
    save(tmp_path / "Accelerometer.csv", phone(PULL))
    save(tmp_path / "Gravity.csv", phone(-DOWN * G))
    save(tmp_path / "WristMotion.csv", watch(MOTION, 1))
    recording, notes = read(tmp_path)
    np.testing.assert_allclose(acceleration(recording), PULL / G - DOWN)
    assert "gyro_x" not in recording.channels and "another device's WristMotion.csv" in notes


@pytest.mark.parametrize(
    ("heading", "value"), [("acc_z (g)", 1001), ("gyro_x (rad/s)", 125), ("pressure (hPa)", 0)]
)
def test_a_value_that_no_wearable_gives_is_named_by_line(tmp_path, heading, value):
    values = np.full(400, 1000 if "hPa" in heading else 15)
    for glitch in (False, True):
        values[300] = value if glitch else values[0]
        notes = read(save(tmp_path / "a.csv", lines(f"t,{heading}", TIME, values)))[1]
        assert ("no wearable gives" in notes) == ("on line 302" in notes) == glitch


@pytest.mark.parametrize("factor", [1000, 1 / 100])
def test_a_rate_that_no_wearable_has(tmp_path, factor):
    path = save(tmp_path / "a.csv", plain(TIME * factor, MOTION))
    assert "no wearable samples" in read(path)[1]
    assert "no wearable samples" not in read(path, ReadOptions(rate_hz=50))[1]
