"""Names, units and the refusals that keep a file from being misread."""

import gzip
import zipfile

import numpy as np
import pytest

from codegen.errors import InputError
from hartrain.data.options import ReadOptions
from hartrain.data.schema.headers import parse_header
from tests.hartrain.data.samples import G, acceleration, assert_motion, lines, motion, plain, read, save

TIME = np.arange(400) / 50
MOTION = motion(TIME)
BODY = MOTION - MOTION.mean(axis=0)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Linear Acceleration x (m/s^2)", ("linear", "x", "", "m/s2")),
        ("userAcceleration.z", ("linear", "z", "", "")),
        ("FreeAcc_Y", ("linear", "y", "", "")),
        ("accelerationIncludingGravity.x", ("acc", "x", "", "")),
        ("Beschleunigung y (m/s²)", ("acc", "y", "", "m/s2")),
        ("Accélération Z", ("acc", "z", "", "")),
        ("gFx", ("acc", "x", "", "")),
        ("gx (g)", ("acc", "x", "", "g")),
        ("gx", ("gyro", "x", "", "")),
        ("rotationRateY", ("gyro", "y", "", "")),
        ("GYROZ_dps", ("gyro", "z", "", "dps")),
        ("Magnetic field x (µT)", ("mag", "x", "", "ut")),
        ("gravityX", ("gravity", "x", "", "")),
        ("LeftAccX", ("acc", "x", "left_", "")),
        ("acc_z_R [mg]", ("acc", "z", "right_", "mg")),
        ("Euler_Z", ("yaw", "", "", "")),
        ("Force (kgf)", ("force", "", "", "kgf")),
        ("time in ms", ("time", "", "", "ms")),
        ("seconds_elapsed", ("time", "", "", "seconds")),
        ("max", ("", "", "", "")),
        ("day", ("", "", "", "")),
        ("lux", ("", "", "", "")),
        ("quat_x", ("", "", "", "")),
    ],
)
def test_headings(text, expected):
    heading = parse_header(text)
    assert (heading.role, heading.axis, heading.side, heading.unit) == expected


@pytest.mark.parametrize(
    ("per_g", "unit"), [(1, "g"), (G, "m/s2"), (1000, "mg"), (256, "1/256g"), (16384, "1/16384g")]
)
def test_the_size_of_gravity_gives_the_unit_and_is_reported(tmp_path, per_g, unit):
    values = (MOTION * per_g).round(0 if per_g > 10 else 5)
    recording, diagnostics = read(save(tmp_path / "a.csv", lines("t,x,y,z", TIME, *values.T)))
    assert_motion(recording, TIME, tolerance=0.003)
    assert f"read in {unit}" in diagnostics


def test_movement_of_about_1_without_gravity_is_not_taken_for_g(tmp_path):
    path = save(tmp_path / "a.csv", lines("t,x,y,z", TIME, *(BODY * G).T))
    with pytest.raises(InputError, match="no steady gravity"):
        read(path)
    recording, diagnostics = read(path, ReadOptions(units={"acc": "m/s^2"}))
    np.testing.assert_allclose(acceleration(recording), BODY)
    assert "gravity is missing" in diagnostics


def test_a_unit_that_gravity_contradicts_is_reported(tmp_path):
    assert "gravity comes to 9.8" in read(save(tmp_path / "a.csv", plain(TIME, MOTION * G)))[1]


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("lin_acc_x,lin_acc_y,lin_acc_z,acc_x,acc_y,acc_z", BODY * G, MOTION * G),
        ("ax (m/s^2),ay (m/s^2),az (m/s^2),gFx,gFy,gFz", BODY * G, MOTION),
        ("userAccelX,userAccelY,userAccelZ,gravityX,gravityY,gravityZ", BODY, MOTION - BODY),
        (
            "accelerationX,accelerationY,accelerationZ,gravityX,gravityY,gravityZ",
            BODY * G,
            (MOTION - BODY) * G,
        ),
        ("acc_x_mean,acc_y_mean,acc_z_mean,acc_x,acc_y,acc_z", MOTION - BODY, MOTION),
        ("linear_acceleration.x,linear_acceleration.y,linear_acceleration.z,a,b,c", MOTION * G, BODY),
    ],
)
def test_acceleration_with_gravity_is_taken(tmp_path, heading, first, second):
    assert_motion(read(save(tmp_path / "a.csv", lines(f"t,{heading}", TIME, *first.T, *second.T)))[0], TIME)


@pytest.mark.parametrize("per_degree", [1, np.pi / 180])
@pytest.mark.parametrize("per_g", [1, G])
def test_the_turning_of_gravity_tells_radians_from_degrees(tmp_path, per_degree, per_g):
    angle, rate = 0.1 * np.sin(3 * TIME), np.degrees(0.3 * np.cos(3 * TIME))
    zero = 0 * TIME
    columns = zero, np.sin(angle) * per_g, np.cos(angle) * per_g, rate * per_degree, zero, zero
    recording, _ = read(save(tmp_path / "a.csv", lines("t,ax,ay,az,gx,gy,gz", TIME, *columns)))
    np.testing.assert_allclose(recording.channels["gyro_x"], rate)


def test_stated_columns_units_and_rate(tmp_path):
    path = save(tmp_path / "a.csv", lines("c,b,a,what", *(MOTION[:, ::-1] / 0.004).T, ["Sit"] * len(TIME)))
    columns = {"acc_x": "a", "acc_y": 2, "acc_z": "C", "label": "what"}
    recording, _ = read(path, ReadOptions(columns=columns, units={"acc": "4 mg"}, rate_hz=50))
    assert_motion(recording, TIME)
    assert recording.labels.classes() == ["sit"]


def test_units_on_their_own_line_grouped_thousands_and_other_columns(tmp_path):
    rows = [
        f'"{round(t * 1000):,}",{x},{y},{z},101325,TRUE,,ok'
        for t, (x, y, z) in zip(TIME, MOTION * G, strict=True)
    ]
    heading = ["time,x,y,z,pressure,Worn,empty,remark", "ms,m/s2,m/s2,m/s2,Pa,,,"]
    recording, _ = read(save(tmp_path / "a.csv", heading + rows))
    assert_motion(recording, TIME)
    assert {name: x[0] for name, x in list(recording.channels.items())[3:]} == {
        "pressure": 1013.25,
        "worn": 1,
    }


def test_a_duration_or_a_count_of_steps_is_a_channel_and_not_the_time(tmp_path):
    text = lines("stride_time,step_counter,t,x,y,z", 1 + BODY[:, 0], TIME // 1, TIME, *MOTION.T)
    recording, _ = read(save(tmp_path / "a.csv", text))
    assert_motion(recording, TIME)
    assert list(recording.channels)[3:] == ["stride_time", "step_counter"]


def test_a_stated_code_page(tmp_path):
    text = "\n".join(lines("t,x,y,z,label", TIME, *MOTION.T, ["chůze"] * len(TIME)))
    path = save(tmp_path / "a.csv", text.encode("cp1250"))
    assert "Windows-1252" in read(path)[1]
    assert read(path, ReadOptions(encoding="cp1250"))[0].labels.classes() == ["chůze"]


def replaced(line, text):
    content = plain(TIME)
    content[line - 1] = text
    return content


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (replaced(2, "0,0.1,abc,0.3"), r"line 2, 'acc_y \(g\)': 'abc'"),
        (replaced(9, "0.14,NaN,0.2,0.3"), r"line 9, 'acc_x \(g\)': 'NaN'"),
        (replaced(9, "0.14,0.1,0.2,inf"), "line 9"),
        (replaced(9, "0.14,0.1,,0.3"), "line 9.*missing"),
        (replaced(2, "#DIV/0!,0.1,0.2,0.3"), "line 2.*not a time"),
        (replaced(9, "soon,0.1,0.2,0.3"), "line 9.*not a time"),
        (replaced(9, "0.14,0.1,0.2"), "line 9 has 3 values"),
        (replaced(9, "0.14,0.1,0.2,0.3,0.4"), "line 9 has 5 values"),
        (replaced(200, "time (s),acc_z (g),acc_y (g),acc_x (g)"), "line 200 starts a table with other"),
        (replaced(1, "time,acc_x,acc_x,acc_z"), "could both be acc_x"),
        ([line.replace(".", ",") for line in plain(TIME)], "decimal commas"),
        (plain(TIME[::-1]), "runs backwards"),
        (lines("x,y,z", *MOTION.T), "no time column and no sample rate"),
        (lines("time,x,y,z", range(400), *MOTION.T), "does not tell the sample rate"),
        (lines("t,x,y", TIME, *MOTION.T[:2]), "no column for acc_z"),
        (lines("t,sensor,x,y,z", TIME, ["hip", "arm"] * 200, *MOTION.T), "several sensors"),
        (
            lines(
                "t,hip_acc_x,hip_acc_y,hip_acc_z,arm_acc_x,arm_acc_y,arm_acc_z", TIME, *MOTION.T, *MOTION.T
            ),
            "could both",
        ),
        (plain(TIME)[:1], "no rows"),
        (b"", "no rows"),
        (bytes(10_000), "not a text file"),
        (bytes(range(256)) * 10, "not a text file"),
        (gzip.compress("\n".join(plain(TIME)).encode())[:-40], "damaged"),
        (replaced(7, "1" * 70_000), "line 7 is longer than the limit"),
        ([",".join(["1"] * 2000)] * 3, "2,000 columns are more than the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_file_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"a\.csv.*{message}"):
        read(save(tmp_path / "a.csv", content))


def test_files_that_unpack_beyond_the_limit_are_refused(tmp_path):
    filler = b"0,0,1\n" * 500_000
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", bytes(80 << 20))
    save(tmp_path / "a.csv.gz", gzip.compress(b"x,y,z\n" + filler) + gzip.compress(bytes(8 << 20)) * 12)
    for name in ("a.zip", "a.csv.gz"):
        with pytest.raises(InputError, match="unpacks to more than the limit"):
            read(tmp_path / name, ReadOptions(rate_hz=50))


def test_a_name_that_leaves_its_archive_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("../a.csv", "\n".join(plain(TIME)))
    with pytest.raises(InputError, match="leads outside"):
        read(tmp_path / "a.zip")
