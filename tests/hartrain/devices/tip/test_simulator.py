import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hartrain.data.simulation import simulate


def scenes(**settings):
    return {r.source[4:-4]: r for r in simulate("tip", subjects=1, **settings)}


def vector(recording, *names):
    return np.column_stack([recording.channels[name] for name in names])


def attitude(recording):
    return Rotation.from_euler("ZYX", vector(recording, "yaw", "pitch", "roll"), degrees=True)


@pytest.fixture(scope="module")
def exact():
    return scenes(noise=0, falls=4, drops=3)


def test_the_gyroscope_is_the_change_of_attitude(exact):
    course = exact["course1"]
    turned = np.degrees((attitude(course)[:-1].inv() * attitude(course)[1:]).as_rotvec()) * 50
    gyro = vector(course, "gyro_x", "gyro_y", "gyro_z")
    assert np.abs(turned - (gyro[:-1] + gyro[1:]) / 2).mean() < 0.05 * np.abs(gyro).mean()


def test_acceleration_adds_up_to_gravity_and_the_field_stays_put(exact):
    course = exact["course1"]
    world = attitude(course).apply(vector(course, "acc_x", "acc_y", "acc_z"))
    assert world.mean(axis=0) == pytest.approx([0, 0, 1], abs=0.01)
    assert np.ptp(attitude(course).apply(vector(course, "mag_x", "mag_y", "mag_z")), axis=0).max() < 1e-6


def test_a_flight_of_stairs_lowers_the_pressure_by_its_height(exact):
    pressure = exact["course1"].channels["pressure"]
    assert np.ptp(pressure) == pytest.approx(11 * 0.17 * 0.115, rel=0.1)
    assert pressure[-1] == pytest.approx(pressure[0], abs=1e-4)


def test_every_fall_and_drop_brings_the_crutch_down(exact):
    events = {name: recording for name, recording in exact.items() if name.startswith(("fall", "drop"))}
    assert len(events) == 7
    for name, recording in events.items():
        upright = attitude(recording).apply([0, 0, 1])[recording.labels.to_texts() == name[:4], 2]
        assert upright[0] > 0.85 and upright[-1] < 0.35, name


def test_the_course_has_five_activities_and_numbered_cycles(exact):
    course = exact["course1"]
    assert course.labels.classes() == ["stairs_down", "stairs_up", "stand", "walk", "walk_fast"]
    assert len(np.unique(course.channels["true_cycle"])) - 1 == (40 - 1) + (25 - 1)


def test_a_scene_depends_only_on_the_seed():
    few, more, other = (scenes(runs=0, drops=0, falls=n, seed=seed) for n, seed in ((1, 3), (2, 3), (1, 4)))
    few, more, other = (found["fall1_forward"].channels["force"][:100] for found in (few, more, other))
    assert (few == more).all() and (few != other).all()


@pytest.mark.parametrize("speed", [0.15, 1.5])
def test_the_extremes_of_the_settings_stay_finite(speed):
    for recording in simulate("tip", subjects=2, runs=0, falls=4, drops=3, speed=speed, spread=3, noise=10):
        assert all(np.isfinite(values).all() for values in recording.channels.values())
