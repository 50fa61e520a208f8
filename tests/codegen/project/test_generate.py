import configparser
import subprocess

import pytest

from codegen.builder import Builder
from codegen.project import project_files
from codegen.ranges import Range
from codegen.resources import resource_folder
from codegen.targets.boards import all_boards, load_board
from codegen.targets.tools import call
from hartrain.model import Model
from hil_tests.rig.build import pio
from hil_tests.rig.wrist import accelerometer, fall_graph, wrist_graph
from tests.support import require_tools

PHYSICAL = [board for board in all_boards() if board.firmware]


@pytest.fixture
def generate(cli, tmp_path):
    """Runs the command, and returns its messages. A refusal must leave nothing behind."""

    def run(graph, *options, exit_code=0):
        Model(graph).save(tmp_path / "model.json")
        was_there = (tmp_path / "fw").exists()
        result = cli(
            "generate", tmp_path / "model.json", "-o", tmp_path / "fw", *options, exit_code=exit_code
        )
        assert (tmp_path / "fw").exists() == (was_there or exit_code == 0)
        return result.output

    return run


def graph_of(*inputs, output="y"):
    builder = Builder(25)
    signals = [
        builder.input(name, Range(-limit, limit - 1), scale, unit) for name, limit, scale, unit in inputs
    ]
    builder.output(output, signals[0])
    return builder.finish()


def test_without_a_board_it_writes_a_library(generate, tmp_path):
    generate(wrist_graph(), "--name", "gait")
    written = {path.relative_to(tmp_path / "fw").as_posix() for path in (tmp_path / "fw").rglob("[!.]*.*")}
    assert {"src/gait.c", "src/gait.h", "library.json", "library.properties", "zephyr/module.yml"} < written
    assert "platformio.ini" not in written


@pytest.mark.parametrize("board", PHYSICAL, ids=lambda board: board.name)
def test_platformio_ini_names_the_official_platform(board):
    files = project_files(wrist_graph(), board=board)
    settings = configparser.ConfigParser()
    settings.read_string(files["platformio.ini"])
    environment = settings[f"env:{board.firmware.board}"]
    assert (environment["board"], environment["platform"]) == (board.firmware.board, board.firmware.platform)
    assert files == project_files(wrist_graph(), board=board)


def test_platformio_accepts_the_official_configuration_and_the_users_additions(generate, tmp_path):
    generate(wrist_graph(), "--board", "redbear_blenano2")
    (tmp_path / "fw/user.ini").write_text("[env]\nupload_port = /dev/ttyACM7\n")
    assert "free from linting errors" in pio(tmp_path / "fw", "project", "config", "--lint")
    assert "/dev/ttyACM7" in pio(tmp_path / "fw", "project", "config")


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (fall_graph(40), [], "the model runs at 40 Hz"),
        (fall_graph(limit=768), [], "acc_x from -3 to 2.99609 g"),
        (fall_graph(limit=4000, counts_per_g=1000), [], "in steps of 0.001"),
        (graph_of(("acc_x", 512, 1 / 256, "g"), ("acc_y", 1024, 1 / 256, "g")), [], "one range"),
        (graph_of(("acc_x", 1024, 1 / 256, "m/s^2")), [], "m/s^2"),
        (graph_of(("emg", 512, 1, "")), [], "no shipped sensor gives all that the model reads (emg)"),
        (graph_of(("emg", 512, 1, "")), ["--sensor", "adxl345"], "adxl345 does not give"),
    ],
)
def test_a_model_that_no_sensor_setting_suits_needs_a_custom_driver(generate, graph, options, message):
    refusal = generate(graph, "--board", "nrf52_dk", *options, exit_code=2)
    assert message in refusal and "--sensor custom" in refusal
    assert "fill in" in generate(graph, "--board", "nrf52_dk", "--sensor", "custom")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--board", "uno", "--axes", "x,x,z"], "each of the chip's axes once"),
        (["--board", "uno", "--axes", "x,y"], "each of the chip's axes once"),
        (["--board", "uno", "--axes", ""], "each of the chip's axes once"),
        (["--board", "uno", "--sensor", "custom", "--axes", "x,y,z"], "turn the axes in your own"),
        (["--board", "uno", "--sensor", "bmi160"], "no sensor 'bmi160'"),
        (["--board", "uno", "--name", "ht_app"], "the firmware's"),
        (["--board", "unno"], "Did you mean uno?"),
        (["--sensor", "custom"], "--board"),
        (["--name", "3d"], "cannot name a C library"),
    ],
)
def test_bad_options_are_refused(generate, options, message):
    assert message in generate(wrist_graph(), *options, exit_code=2)


def test_an_alarm_that_is_not_a_small_code_is_refused(generate):
    graph = graph_of(("acc_x", 1024, 1 / 256, "g"), output="alarm")
    assert "from 0 to 255" in generate(graph, "--board", "nrf52_dk", exit_code=2)


def test_a_model_that_fits_only_without_the_application_is_refused(generate):
    builder = Builder(25)
    builder.output("peak", accelerometer(builder)[0].window(800).reduce("sum"))
    assert "does not fit uno" in generate(builder.finish(), "--board", "uno", exit_code=2)


def test_the_barometers_driver_counts_against_the_flash(generate, tmp_path):
    require_tools("avr-gcc", "simavr")
    board = tmp_path / "small.toml"
    flash_bytes = load_board("uno").reserved_flash_bytes + 3010
    board.write_text((resource_folder("boards") / "uno.toml").read_text().replace("32_256", str(flash_bytes)))
    refusal = generate(fall_graph(), "--board", board, "--sensor", "adxl345_bmp280", exit_code=2)
    assert "B of flash" in refusal
    generate(fall_graph(), "--board", board)


def test_a_sensor_setting_that_is_edited_away_from_the_model_does_not_compile(generate, tmp_path):
    require_tools("cc")
    generate(wrist_graph(), "--board", "nrf52_dk")
    config = tmp_path / "fw/src/firmware/config.h"
    original = config.read_text()
    for before, after in [
        ("RATE_CODE 8", "RATE_CODE 9"),
        ("RANGE_CODE 1", "RANGE_CODE 2"),
        ("UTION 1", "UTION 0"),
    ]:
        config.write_text(original.replace(before, after))
        command = ["cc", "-fsyntax-only", config.parent / "sensors/adxl345.c"]
        assert "not the model's" in subprocess.run(command, capture_output=True, text=True).stderr


def test_generating_again_keeps_the_users_code_and_guards_other_edits(generate, tmp_path):
    options = ("--board", "nrf52_dk", "--sensor", "custom")
    generate(fall_graph(40), *options)
    own = [tmp_path / "fw/src/firmware" / name for name in ("sensors/custom.c", "ports/nrf52/main.c")]
    for path in (*own, tmp_path / "fw/src/firmware/app.c"):
        path.write_text("/* mine */\n")
    assert "app.c: was edited" in generate(fall_graph(80), *options, exit_code=2)
    generate(fall_graph(80), *options, "--force")
    assert [path.read_text() for path in own] == ["/* mine */\n"] * 2


@pytest.mark.parametrize("name", ["app", "link", "binding", "port", "main"])
def test_users_names_stay_text_and_collide_with_nothing(generate, tmp_path, name):
    require_tools("cc")
    graph = graph_of(
        ("int", 100, 0.5, '*/ "\\ ??/'), ("höhe", 1 << 20, 1, "µ"), ("a b", 9, 1, ""), ("a_b", 9, 1, "")
    )
    generate(graph, "--board", "nrf52_dk", "--sensor", "custom", "--name", name)
    sources = [*(tmp_path / "fw/src").glob("*.c"), *(tmp_path / "fw/src/firmware").glob("*.c")]
    flags = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-Werror", "-fsyntax-only", "-Ifw/src"]
    call(["cc", *flags, *sources, "fw/src/firmware/sensors/custom.c"], tmp_path)


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ("sda = 26", "", "needs pins.sda"),
        ("sda = 26", "sda = 27", "two uses"),
        ("sda = 26", "sda = 48", "pins 0 to 47"),
        ("analog = 3", "analog = 7", "pins.analog"),
        ('port = "nrf52"', 'port = "arduino"', "leave it out"),
        ('"cortex-m4"', '"atmega2560"', "needs the core cortex-m4"),
        ('board = "nrf52_dk"', 'board = "x\\nextra_scripts = evil.py"', "firmware.board"),
        ('board = "nrf52_dk"', 'board = "../../x"', "firmware.board"),
    ],
)
def test_a_bad_board_file_is_refused(generate, tmp_path, before, after, message):
    path = tmp_path / "mine.toml"
    path.write_text((resource_folder("boards") / "nrf52_dk.toml").read_text().replace(before, after))
    refusal = generate(wrist_graph(), "--board", path, exit_code=2)
    assert "mine.toml" in refusal and message in refusal
