import re

import pytest

from codegen.resources import resource_folder
from hil_tests.rig.svd import load_svd

PORT = resource_folder("firmware") / "ports/nrf52"


@pytest.mark.parametrize("chip", ["nrf52", "nrf52840"])
def test_every_address_and_value_is_nordics(chip):
    svd = load_svd(chip)
    definitions = re.findall(r"^#define (\w+) (.*)$", (PORT / "registers.h").read_text(), re.MULTILINE)
    # The nRF52832's file is older than its temperature trims.
    elsewhere = ("ARM_", "ERRATA_", "P1_", "FICR_TEMP_", "TEMP_") if chip == "nrf52" else ("ARM_", "ERRATA_")
    checked = {name: text for name, text in definitions if not name.startswith(elsewhere)}
    assert len(checked) > 70
    for name, text in checked.items():
        described = svd.addresses if text.startswith("REGISTER(") else svd.values
        assert int(re.search(r"0x[0-9A-F]+|\d+", text)[0], 0) == described[name], name


def test_no_address_is_written_anywhere_else():
    for path in PORT.iterdir():
        assert path.name == "registers.h" or not re.search(
            r"0x[0-9A-Fa-f]{8}|REGISTER\(", path.read_text()
        ), path
