"""Made-up files in each device's layout, and real ones where they are at hand."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest

from codegen.errors import InputError
from hartrain.data.folder import load_recordings
from hartrain.data.io import limits, source
from tests.hartrain.data.samples import ACC, G, assert_motion, lines, motion, read, save

TIME = np.arange(400) / 50
ROWS = np.arange(400)
MOTION = motion(TIME).round(6)
SI = (MOTION * G).round(6)
GRAVITY = 0 * SI + SI.mean(axis=0)
TURNING = np.full((400, 3), 0.5)
SECONDS = [f"{t:06.3f}" for t in TIME]


def actigraph(epoch="00:00:00"):
    return [
        "--- Data File Created By ActiGraph GT3X+ ActiLife v6 date format dd/MM/yyyy at 50 Hz ---",
        "Serial Number: X1",
        "Start Time 09:00:00",
        "Start Date 04/03/2024",
        f"Epoch Period (hh:mm:ss) {epoch}",
        "Current Battery Voltage: 4,15     Mode = 12",
        "-" * 50,
    ]


def axes(*names):
    return ",".join(name + axis for name in names for axis in "XYZ")


def logger(values):
    return lines(
        "time,seconds_elapsed,z,y,x", 1_700_000_000 * 10**9 + ROWS * 20_000_000, TIME, *values.T[::-1]
    )


EXPORTS = {
    "actigraph without headings": actigraph() + lines("", *MOTION.T),
    "actigraph with times": actigraph()
    + lines(
        "Timestamp,Accelerometer X,Accelerometer Y,Accelerometer Z",
        [f"04/03/2024 09:00:{s}" for s in SECONDS],
        *MOTION.T,
    ),
    "actigraph with decimal commas": actigraph()
    + [",".join(f'"{x}"'.replace(".", ",") for x in row) for row in MOTION],
    "geneactiv": [
        "Device Type,GENEActiv\x00\x00\x00",
        "Measurement Frequency,50.0 Hz",
        "Height,170",
        *([""] * 90),
        "Range,-8 to 8",
        "Units,g",
        "Additional information,",
        *lines(
            "",
            [f"2024-03-04 09:00:{s.replace('.', ':')}" for s in SECONDS],
            *MOTION.T,
            ROWS % 7,
            0 * ROWS,
            0 * ROWS + 24.5,
        ),
    ],
    "axivity": lines("", [f"2024-03-04 09:00:{s}" for s in SECONDS], *MOTION.T),
    "axivity with days": lines("", 45_000.25 + TIME / 86_400, *MOTION.T),
    "axivity for matlab": lines("", 738_950.25 + TIME / 86_400, *MOTION.T),
    "an interval in the header": ["Sample interval: 20 ms", *lines("x,y,z", *MOTION.T)],
    "another language": lines("时间 (s),加速度 x (m/s^2),加速度 y (m/s^2),加速度 z (m/s^2)", TIME, *SI.T),
    "phyphox": [
        line.replace(".", ",")
        for line in lines(
            '"Time (s)";"Acceleration x (m/s^2)";"Acceleration y (m/s^2)";"Acceleration z (m/s^2)";'
            '"Absolute acceleration (m/s^2)"',
            *([f"{x:.9E}" for x in column] for column in (TIME, *SI.T, 0 * TIME + G)),
            separator=";",
        )
    ],
    "metawear": lines(
        "epoch (ms),time (01:00),elapsed (s),x-axis (g),y-axis (g),z-axis (g)",
        1_700_000_000_000 + ROWS * 20,
        [f"2023-11-14T23.13.{s}" for s in SECONDS],
        TIME,
        *MOTION.T,
    ),
    "xsens with an empty column": [
        "// Start Time: Unknown",
        "// Update Rate: 50.0Hz",
        *lines(
            "PacketCounter\tSampleTimeFine\tAcc_X\tAcc_Y\tAcc_Z",
            (ROWS - 9) % 65536,
            [""] * 400,
            *SI.T,
            separator="\t",
        ),
    ],
    "xsens with ticks": [
        "// General information:",
        "//  MT Manager version: 2019.2",
        *lines("PacketCounter,SampleTimeFine,Acc_X,Acc_Y,Acc_Z", ROWS, 777 + 200 * ROWS, *SI.T),
    ],
    "xsens dot": [
        "sep=,",
        "DeviceTag:,1",
        "",
        *lines(
            "PacketCounter,SampleTimeFine,Acc_X,Acc_Y,Acc_Z,",
            ROWS,
            20000 * (ROWS - 99) % 2**32,
            *SI.T,
            [""] * 400,
            separator=", ",
        ),
    ],
    "xsens dot in ticks of 100 us": lines("SampleTimeFine,Acc_X,Acc_Y,Acc_Z", 200 * ROWS, *SI.T),
    "shimmer": lines(
        "Shimmer_B0A1_Timestamp_Unix_CAL," + axes("Shimmer_B0A1_Accel_LN_", "Shimmer_B0A1_Accel_WR_"),
        1_700_000_000_000 + ROWS * 20,
        *(-SI).T,
        *SI.T,
    ),
    "ros": lines(
        "%time," + axes("field.linear_acceleration."), 1_700_000_000 * 10**9 + ROWS * 20_000_000, *SI.T
    ),
    "sensor logger": logger(SI),
    "edge impulse": lines("timestamp,accX,accY,accZ", ROWS * 20, *SI.T),
    "numpy": lines(
        "# time ax ay az", *([f"{x:.8e}" for x in column] for column in (TIME, *MOTION.T)), separator=" "
    ),
    "pandas": lines(",time,ax,ay,az", ROWS, TIME, *MOTION.T),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_exports(tmp_path, name):
    assert_motion(read(save(tmp_path / "export.csv", EXPORTS[name]))[0], TIME)


@pytest.mark.parametrize(
    ("content", "degrees"),
    [
        (lines("", 1.7e9 + TIME, *MOTION.T, *(TURNING * [-1, 1, 1]).T), 0.5),
        (
            lines(
                "PacketCounter,SampleTimeFine,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z",
                ROWS,
                ROWS * 20_000,
                *SI.T,
                *TURNING.T,
            ),
            0.5,
        ),
        (
            [
                "// Sample rate: 50Hz",
                *lines("Counter,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z", ROWS, *SI.T, *TURNING.T),
            ],
            28.648,
        ),
        (lines("time,gFx,gFy,gFz,ax,ay,az,wx,wy,wz", TIME, *MOTION.T, *MOTION.T, *TURNING.T), 28.648),
        (
            lines(
                "t," + axes("gravity.", "userAcceleration.", "rotationRate."),
                TIME,
                *MOTION.T,
                *(0 * SI).T,
                *TURNING.T,
            ),
            28.648,
        ),
        (lines("ChipTimeUS," + axes("RawAccel", "RawGyro"), ROWS * 20_000, *MOTION.T, *TURNING.T), 28.648),
    ],
    ids=["AX6", "Xsens DOT", "MT Manager", "Physics Toolbox", "Core Motion", "Yost"],
)
def test_gyroscopes_without_a_unit(tmp_path, content, degrees):
    assert read(save(tmp_path / "export.csv", content))[0].channels["gyro_y"] == pytest.approx(
        degrees, rel=1e-4
    )


def test_edge_impulse_json(tmp_path):
    sensors = [{"name": name, "units": "m/s2"} for name in ("accZ", "accX", "accY")]
    payload = {"interval_ms": 20, "sensors": sensors, "values": SI[:, [2, 0, 1]].tolist()}
    recording, _ = read(save(tmp_path / "Wave.1f2e.json", [json.dumps({"payload": payload})]))
    assert_motion(recording, TIME)
    assert recording.labels.classes() == ["wave"]
    payload["values"][7].pop()
    with pytest.raises(InputError, match=r"payload\.values\[7\]"):
        read(save(tmp_path / "a.json", [json.dumps({"payload": payload})]))


@pytest.mark.parametrize("block_bytes", [7, 1000, 1 << 21])
@pytest.mark.parametrize("axes", [1, 3])
@pytest.mark.parametrize("style", [{}, {"indent": 1}])
def test_json_streams_wherever_it_is_cut(tmp_path, monkeypatch, block_bytes, axes, style):
    monkeypatch.setattr(source, "BLOCK_BYTES", block_bytes)
    monkeypatch.setattr(limits, "MAX_JSON_OUTLINE_BYTES", 1500)
    sensors = [{"name": name, "units": "g"} for name in ACC[:axes]]
    payload = {"values": MOTION[:, :axes].squeeze().tolist(), "interval_ms": 20, "sensors": sensors}
    text = json.dumps({"payload": payload}, **style)
    recording, _ = read(save(tmp_path / "a.json", text.encode("utf-16")))
    np.testing.assert_array_equal(np.column_stack(list(recording.channels.values())), MOTION[:, :axes])
    with pytest.raises(InputError, match="more than the limit"):
        read(save(tmp_path / "a.json", [text.replace("values", "samples")]))


@pytest.mark.parametrize("limit", ["MAX_SHEET_ROWS", "MAX_WORKBOOK_TEXT_BYTES"])
def test_a_workbook_has_limits(tmp_path, monkeypatch, limit):
    pd.DataFrame(np.column_stack([TIME, MOTION]), columns=["t", *ACC]).to_excel(tmp_path / "a.xlsx")
    assert_motion(read(tmp_path / "a.xlsx")[0], TIME)
    monkeypatch.setattr(limits, limit, 400)
    with pytest.raises(InputError, match="limit of"):
        read(tmp_path / "a.xlsx")


def phyphox(title, unit, values):
    return lines(",".join(['"Time (s)"', *(f'"{title} {axis} ({unit})"' for axis in "xyz")]), TIME, *values.T)


LOGGER = {
    "Accelerometer.csv": logger(SI - GRAVITY),
    "Gyroscope.csv": logger(TURNING),
    "Metadata.csv": ["version,device name,recording time", "3,phone,2023-11-14_22-13-20"],
    "Location.csv": lines("time,seconds_elapsed,latitude", [1.7e18, 1.7e18 + 5e9], [0, 5], [40.1, 40.2]),
    "Annotation.csv": b"",
}
BUNDLES = {
    "android": LOGGER | {"TotalAcceleration.csv": logger(SI), "Gravity.csv": logger(GRAVITY)},
    "ios": LOGGER | {"Gravity.csv": logger(GRAVITY), "AccelerometerUncalibrated.csv": logger(MOTION * 1.01)},
    "phyphox": {
        "Linear Acceleration.csv": phyphox("Linear Acceleration", "m/s^2", SI - GRAVITY),
        "Accelerometer.csv": phyphox("Acceleration", "m/s^2", SI),
        "Gyroscope.csv": phyphox("Gyroscope", "rad/s", TURNING),
        "meta/time.csv": ['"event","experiment time","system time"', '"START",0.0E0,1.7E9'],
    },
}


@pytest.mark.parametrize("name", BUNDLES)
def test_an_app_export_is_one_recording(tmp_path, name):
    (tmp_path / "zipped" / "s1").mkdir(parents=True)
    with zipfile.ZipFile(tmp_path / "zipped/s1/walk.zip", "w") as archive:
        for member, content in BUNDLES[name].items():
            archive.write(save(tmp_path / "unpacked/s1/walk" / member, content), member)
    found = load_recordings([tmp_path / "zipped", tmp_path / "unpacked"])
    assert [recording.subject for recording in found] == ["s1", "s1"]
    for recording in (
        *found,
        read(tmp_path / "zipped/s1/walk.zip")[0],
        read(tmp_path / "unpacked/s1/walk")[0],
    ):
        assert_motion(recording, TIME)
        assert recording.channels["gyro_x"] == pytest.approx(np.degrees(0.5))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", actigraph("00:01:00") + ["12,40,7"] * 9, "activity counts for each 60 s"),
        ("a.mtb", b"\xfa\xff", "MT Manager"),
    ],
)
def test_what_is_not_raw_text_is_refused_with_advice(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read(save(tmp_path / name, content))


@pytest.mark.parametrize(
    ("name", "rate_hz", "samples", "means"),
    [
        ("geneactiv.csv", 100, 1000, (1.016, -0.557, -0.236)),
        ("actigraph_raw.csv", 90, 1000, (0.035, -0.009, 0.963)),
        ("axivity_ax3.csv", 100, 210, (0.826, -0.340, -0.545)),
        ("phyphox_accelerometer.csv", 100, 1000, (0.031, -0.999, -0.108)),
        ("xsens.txt", 50, 500, (0.382, 0.914, -0.053)),
    ],
)
def test_real_exports(cli, real_data, name, rate_hz, samples, means):
    result = json.loads(cli("inspect", real_data(f"exports/{name}"), "--json").stdout)
    assert (result["rate_hz"], result["samples"]) == (pytest.approx(rate_hz, rel=0.005), samples)
    assert [result["channels"][axis]["mean"] for axis in ACC] == pytest.approx(means, abs=0.0006)
