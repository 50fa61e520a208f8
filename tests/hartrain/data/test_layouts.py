"""Tables that are not just headings over rows."""

import numpy as np
import pytest

from codegen.errors import InputError
from hartrain.data.options import ReadOptions
from tests.hartrain.data.samples import G, acceleration, assert_motion, lines, motion, plain, read, save

TIME = np.arange(400) / 50
MOTION = motion(TIME).round(6)
SI = (MOTION * G).round(6)
TURNING = np.full((400, 3), 0.5)
MS = np.arange(400) * 20 + 6
BARE = lines("", TIME, *TURNING.T, *MOTION.T)
NAMES = ["time", "gx", "gy", "gz", "ax", "ay", "az"]


def timed(stamps):
    return lines("time,x,y,z", list(stamps), *MOTION.T)


LAYOUTS = {
    "semicolons": [row + ";" for row in lines("", [7] * 400, 9 * 10**13 + MS * 10**6, *SI.T)],
    "semicolons and headings": [row + " ; " for row in plain(TIME)],
    "semicolons saved by a spreadsheet": lines(
        "", TIME, *MOTION.T[:2], [f'"{z};"' for z in MOTION[:, 2]], separator=";"
    ),
    "a device named once": lines("t,x,y,z,device", TIME, *MOTION.T, ["X1"] + [""] * 399),
    "a unit as a heading, under a title": ["Study,one,of,three", *lines("seconds,x,y,z", TIME, *MOTION.T)],
    "spaces between tabs": lines("t\tx\ty\tz\tnote", TIME, *MOTION.T, ["1 of 2 in 3"] * 400, separator="\t"),
    "units under odd headings": lines(
        "B0A1_C3_Time;B0A1_C3_Accel_X;B0A1_C3_Accel_Y;B0A1_C3_Accel_Z;\nms;m/(s^2);m/(s^2);m/(s^2);",
        MS,
        *SI.T,
        [""] * 400,
        separator=";",
    ),
    "units two lines down": lines(
        "t,ax,ay,az\nCAL,CAL,CAL,CAL\n[ms],[g],[g],[mg]", MS, *(MOTION * [1, 1, 1000]).T
    ),
    "a list in a comment": ["# Columns: " + ", ".join(NAMES), "# made by v2", *BARE],
    "a comment with another separator": ["// " + " ".join(NAMES), *BARE],
    "a format in a comment": [' # Format: "' + ",".join(f"%float({name})" for name in NAMES) + '"', *BARE],
    "a start and a rate": lines("", *np.vstack([[1.7e9] * 3, [50] * 3, MOTION]).T),
    "a start with an exponent": ["1.7E+09,1700000000,1700000000.0", "50,50,50", *lines("", *MOTION.T)],
    "a date and a rate": [",".join(["2024-03-04 09:00:00"] * 3), "50,50,50", *lines("", *MOTION.T)],
    "only times at the end": [*plain(TIME), *map(str, 8 + TIME[:60])],
    "only times and separators at the end": [*plain(TIME), *(f"{t},,," for t in 8 + TIME[:60])],
    "unpadded milliseconds": timed(f"2024-3-5 7:5:{ms // 1000}.{ms % 1000}" for ms in MS),
    "unpadded milliseconds in a number": timed(f"{ms // 1000}.{ms % 1000}" for ms in MS),
    "fractions without their last zeros": timed(f"7:05:{t}" for t in TIME),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(tmp_path, name):
    recording, _ = read(save(tmp_path / "a.csv", LAYOUTS[name]))
    assert_motion(recording, TIME)
    assert recording.labels.classes() == []


@pytest.mark.parametrize("heading", ["", "t,ax,ay,az"])
def test_garbled_numbers_are_no_labels(tmp_path, heading):
    with pytest.raises(InputError, match=r"holds text such as '0\.9-'"):
        read(save(tmp_path / "a.csv", lines(heading, TIME, *MOTION.T[:2], ["0.9-"] * 400)))


def test_an_empatica_export(tmp_path):
    counts = (MOTION * 50).round().astype(int)  # not 64 a g: the format tells the unit, and not the size
    save(
        tmp_path / "ACC.csv",
        [", ".join(["1700000000.000000"] * 3), ", ".join(["32.000000"] * 3), *lines("", *counts.T)],
    )
    save(tmp_path / "EDA.csv", ["1700000000.000000", "4.000000", *["0.25"] * 50])
    recording, notes = read(tmp_path)
    np.testing.assert_array_equal(acceleration(recording), counts / 64)
    np.testing.assert_array_equal(recording.time, np.arange(400) / 32)
    assert not notes


def stacked(heading, parts, take_turns):
    blocks = [lines("", TIME, *([cell] * 400 for cell in cells), *values.T) for cells, values in parts]
    rows = [row for each in (zip(*blocks, strict=True) if take_turns else blocks) for row in each]
    return [heading] * bool(heading) + rows


@pytest.mark.parametrize("take_turns", [False, True])
@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("t,type,x,y,z", ("GYRO", "ACC")),
        ("", ("gyroscope", "accelerometer")),
        ("% Accelerometer = 0\n% Gyroscope = 1\nt,Sensor Type,x,y,z", (1, 0)),
    ],
)
def test_stacked_sensors_are_split(tmp_path, heading, cells, take_turns):
    text = stacked(heading, [(cells[:1], TURNING), (cells[1:], MOTION)], take_turns)
    recording, _ = read(save(tmp_path / "a.csv", text), ReadOptions(units={"gyro": "deg/s"}))
    assert_motion(recording, TIME)
    assert recording.channels["gyro_z"] == pytest.approx(0.5) and not recording.labels.classes()


def test_one_stacked_sensor_is_chosen_by_its_number_however_spelled(tmp_path):
    parts = [(("0.0",), MOTION), (("1.0",), TURNING)]
    path = save(tmp_path / "a.csv", stacked("% Gyroscope = 1\nt,sensor_type,x,y,z", parts, False))
    recording, _ = read(path, ReadOptions(rows={"sensor_type": 1}))
    assert "acc_x" not in recording.channels and recording.channels["gyro_x"] == pytest.approx(0.5)


def test_stacked_wrists_are_split(tmp_path):
    recording, _ = read(
        save(tmp_path / "a.csv", stacked("t,wrist,x,y,z", [("L", MOTION), ("R", -MOTION)], True))
    )
    np.testing.assert_allclose(acceleration(recording, "left_"), MOTION)
    np.testing.assert_allclose(acceleration(recording, "right_"), -MOTION)


@pytest.mark.parametrize("take_turns", [False, True])
@pytest.mark.parametrize("heading", ["Sensor ID", "DeviceName", "position"])
def test_stacked_devices_are_refused_until_one_is_chosen(tmp_path, cli, heading, take_turns):
    path = save(
        tmp_path / "a.csv", stacked(f"t,{heading},x,y,z", [("1", -MOTION), ("2", MOTION)], take_turns)
    )
    with pytest.raises(InputError, match=f"by '{heading}' \\(1, 2\\), its rows come from several") as refusal:
        read(path)
    assert_motion(read(path, ReadOptions(rows={heading: 2}))[0], TIME)
    assert "400 samples" in cli("inspect", path, "--set", str(refusal.value).split('"')[1]).stdout


def test_a_device_that_comes_after_the_first_chunk_is_refused(tmp_path):
    rows = [f"{n % 70_000 / 100},{n // 70_000},0,0,1" for n in range(70_100)]
    with pytest.raises(InputError, match="line 70002: by 'device'"):
        read(save(tmp_path / "a.csv", ["t,device,x,y,z", *rows]))


def test_a_position_that_changes_while_time_goes_on_is_no_other_sensor(tmp_path):
    text = lines("t,position,x,y,z", TIME, np.where(TIME % 4 < 2, "up", "down"), *MOTION.T)
    assert_motion(read(save(tmp_path / "a.csv", text))[0], TIME)
