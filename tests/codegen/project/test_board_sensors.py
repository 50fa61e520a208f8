"""What `generate --board` makes of a board's own sensor, and the workflows that build every board."""

import re
from pathlib import Path

import pytest

from codegen.builder import Builder
from codegen.errors import InputError
from codegen.ir.model_file import ModelFile
from codegen.project import project_files
from codegen.project.firmware import WORKFLOW
from codegen.ranges import Range
from codegen.targets.boards import all_boards
from hil_tests.rig.wrist import accelerometer, fall_graph


def macros_of(files):
    return dict(re.findall(r"#define (\w+) (.*)", files["src/firmware/config.h"]))


def axes_of(files):
    """As `--axes` would name them."""
    calls = re.findall(r"acc_. = \S+convert\((\d), (-?)", files["src/firmware/sensors/conversion.h"])
    return ",".join(sign + "xyz"[int(word)] for word, sign in calls)


@pytest.mark.parametrize(
    ("board", "driver", "bus", "power_pin", "axes"),
    [
        ("adafruit_feather_nrf52840_sense", "lsm6ds3", "0", None, "x,y,z"),
        ("xiao_ble_sense", "lsm6ds3", "1", "15", "x,y,z"),
        ("nano33ble", "lsm9ds1", "1", None, "-x,y,z"),
        ("nano33ble_rev2", "bmi270", "1", None, "y,-x,z"),
    ],
)
def test_a_board_gets_its_own_sensor_for_any_rate_and_scale(board, driver, bus, power_pin, axes):
    files = project_files(fall_graph(16, limit=4000, counts_per_g=1000), board=board)
    macros = macros_of(files)
    assert f"+<firmware/sensors/{driver}.c>" in files["platformio.ini"]
    assert (macros["HT_I2C_BUS"], macros.get("HT_PIN_SENSOR_POWER"), axes_of(files)) == (bus, power_pin, axes)
    assert ("Arduino_BMI270_BMM150" in files["platformio.ini"]) == (driver == "bmi270")


def test_the_users_axes_come_on_top_of_the_boards():
    assert axes_of(project_files(fall_graph(), board="nano33ble_rev2", axes="-z,x,y")) == "-z,y,-x"


def test_a_wired_sensor_is_on_the_boards_pins():
    macros = macros_of(project_files(fall_graph(), board="xiao_ble_sense", sensor="adxl345"))
    assert macros["HT_I2C_BUS"] == "0" and "HT_PIN_SENSOR_POWER" not in macros


def test_only_the_feather_has_a_barometer_of_its_own():
    builder = Builder(25)
    pressure = builder.input("pressure", Range(30_000, 110_000), 0.01, "hPa")
    builder.output("y", (accelerometer(builder)[0] > 0) & (pressure > 90_000))
    graph = builder.finish()
    assert "lsm6ds3.c" in project_files(graph, board="adafruit_feather_nrf52840_sense")["platformio.ini"]
    assert "adxl345_bmp280.c" in project_files(graph, board="nano33ble")["platformio.ini"]
    with pytest.raises(InputError, match="no BMP280"):
        project_files(graph, board="nano33ble", sensor="lsm9ds1")


@pytest.mark.parametrize(
    ("rate_hz", "options", "message"),
    [
        (1000, {"board": "xiao_ble_sense"}, "serves 1 to 833 Hz"),
        (25, {"board": "nrf52_dk", "sensor": "bmi270"}, "maker's firmware"),
    ],
)
def test_what_a_chip_cannot_do_is_refused(rate_hz, options, message):
    with pytest.raises(InputError, match=message):
        project_files(fall_graph(rate_hz), **options)


def test_the_verify_step_of_a_projects_workflow_passes_until_the_c_is_edited(cli, tmp_path, monkeypatch):
    (tmp_path / "model.json").write_text(ModelFile(fall_graph()).to_json())
    cli("generate", tmp_path / "model.json", "--board", "nrf52_dk", "-o", tmp_path / "fw")
    monkeypatch.chdir(tmp_path / "fw")
    arguments = re.search(r"run: hartrain (verify .*)", Path(WORKFLOW).read_text())[1].split()
    cli(*arguments)
    source = Path("src/model.c")
    source.write_text(source.read_text().replace("> 896", "> 500"))
    cli(*arguments, exit_code=1)


def test_our_own_workflow_builds_every_board():
    workflow = (Path(__file__).parents[3] / ".github/workflows/ci.yml").read_text()
    listed = re.findall(r"^ {10}- (\w+)$", workflow, re.MULTILINE)
    assert sorted(listed) == sorted(board.name for board in all_boards() if board.firmware)
