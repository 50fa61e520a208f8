"""`hartrain battery`, and the start-up of the image that it runs."""

import json

import pytest

from codegen.emulation import battery
from codegen.emulation.image import build_image
from codegen.project import project_files
from codegen.resources import resource_folder
from codegen.targets.boards import load_board
from codegen.targets.compilers import find_compiler
from codegen.targets.cores import CORES
from hil_tests.rig import power_on
from hil_tests.rig.wrist import GRAPH, fall_graph
from tests.released.stored import GOLDEN
from tests.support import require_tools
from tests.tiny_models import tiny_model


@pytest.fixture(autouse=True)
def _compiler():
    require_tools("arm-none-eabi-gcc")


def test_the_bracelet_draws_under_100_microamps(cli, tmp_path):
    tiny_model("bracelet").save(tmp_path / "model.json")
    found = json.loads(
        cli("battery", tmp_path / "model.json", "--board", "nrf52_dk", "--capacity", 90, "--json").stdout
    )
    parts = {part["name"]: part for part in found["parts"]}
    assert 60 < found["mean_current_ua"] <= 100 and found["emulated_seconds"] == battery.SECONDS
    assert found["mean_current_ua"] == pytest.approx(sum(p["duty"] * p["on_ua"] for p in parts.values()))
    assert found["days"] == pytest.approx(90_000 / found["mean_current_ua"] / 24)
    assert all(part["source"] for part in parts.values()) and found["radio"]["current_ua"] > 0
    assert all(0 < parts[name]["duty"] < 0.02 for name in ("Processor", "Fast crystal", "UART", "DMA"))


def test_an_lsm6ds3tr_c_saves_a_quarter_of_that():
    estimate = battery.estimate(
        tiny_model("bracelet").graph, load_board("nrf52_dk"), "lsm6ds3tr_c", seconds=4
    )
    assert 25 < estimate.mean_current_ua <= 70


def test_the_meter_sees_a_firmware_that_waits_busily(monkeypatch):
    def wasteful(*arguments, **options):
        files, path = project_files(*arguments, **options), "src/firmware/ports/nrf52/main.c"
        spinning = files[path].replace("ht_app_poll(&app);", "ht_spin(2000); ht_app_poll(&app);")
        return files | {path: '#include "chip.h"\n' + spinning}

    def mean():
        return battery.estimate(fall_graph(), load_board("nrf52_dk"), seconds=2).mean_current_ua

    thrifty = mean()
    monkeypatch.setattr(battery, "project_files", wasteful)
    assert mean() - thrifty > 3700 * 2 * 0.002


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--board", "uno"], "runs on an Arduino core"),
        (["--board", "xiao_ble_sense"], "By calculation, its radio alone"),
        (["--board", "cortex-m4"], "has no firmware"),
        (["--board", "nrf52_dk", "--sensor", "custom"], "cannot be metered"),
        (["--board", "nrf52_dk", "--capacity", "nan"], "above 0"),
    ],
)
def test_what_cannot_be_metered_is_refused(cli, options, message):
    assert message in " ".join(cli("battery", GOLDEN / "bracelet.json", *options, exit_code=2).output.split())


def test_a_board_file_without_currents_is_refused(cli, tmp_path):
    board = tmp_path / "mine.toml"
    board.write_text((resource_folder("boards") / "nrf52_dk.toml").read_text().partition("[currents]")[0])
    assert "no current for" in cli("battery", GOLDEN / "bracelet.json", "--board", board, exit_code=2).output


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    files = project_files(GRAPH, board="nrf52_dk")
    return build_image(files, find_compiler(CORES["cortex-m4"]), tmp_path_factory.mktemp("image"))


ERASED, OPEN, LOCKED = 0xFFFF_FFFF, 0x5A, 0


@pytest.mark.parametrize(
    ("chip", "revision", "uicr", "after"),
    [
        (6, 6, ERASED, None),
        (6, 7, ERASED, OPEN),
        (8, 3, ERASED, None),
        (8, 5, ERASED, OPEN),
        (8, 5, LOCKED, LOCKED),
    ],
)
def test_start_up_applies_the_errata_and_locks_no_chip_that_was_open(image, chip, revision, uicr, after):
    factory = {"ERRATA_CHIP": chip, "ERRATA_REVISION": revision, "UICR_APPROTECT": uicr}
    device = power_on(image, "nrf52_dk", {}, factory=factory | {"ERRATA_RAM_TRIM_FICR": 0xFF})
    device.run(0.01)
    registers = dict(device.processor.registers)
    assert registers.get("ERRATA_RAM_TRIM") == (0x4F if chip == 6 else None)
    assert registers.get("ERRATA_APPROTECT_DISABLE") == after
    assert registers["UICR_APPROTECT"] == (uicr if after is None else after)
