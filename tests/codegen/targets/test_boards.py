import json

import pytest

from codegen.errors import InputError
from codegen.targets.boards import all_boards, load_board

OWN = 'description = "Our wristband"\ncore = "cortex-m0"\nflash_bytes = 131_072\nram_bytes = 0x4000\n'


def test_every_built_in_board_loads_and_names_its_core():
    cores = {board.name: board.core for board in all_boards()}
    assert list(cores)[:4] == ["host", "cortex-m4", "cortex-m0", "atmega328p"]
    assert cores["uno"] == "atmega328p"
    assert cores["megaatmega2560"] == "atmega2560"
    assert {name for name, core in cores.items() if core == "cortex-m4"} == {
        "cortex-m4",
        "redbear_blenano2",
        "nrf52_dk",
        "nrf52840_dk",
        "adafruit_feather_nrf52840_sense",
        "nano33ble",
        "nano33ble_rev2",
        "xiao_ble_sense",
    }


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_one_file_adds_a_board(tmp_path, encoding):
    (tmp_path / "band.toml").write_text(OWN, encoding=encoding, newline="\r\n")
    board = load_board(str(tmp_path / "band.toml"))
    assert (board.name, board.core, board.flash_bytes, board.ram_bytes) == (
        "band",
        "cortex-m0",
        131072,
        16384,
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (OWN.replace("cortex-m0", "z80"), "core: 'z80' is not one of host, cortex-m4"),
        (OWN.replace("131_072", '"128K"'), "flash_bytes: Input should be a valid integer"),
        (OWN.replace("131_072", "true"), "flash_bytes: Input should be a valid integer"),
        (OWN.replace("131_072", "-1"), "flash_bytes: Input should be greater than 0"),
        (OWN.replace("ram_bytes = 0x4000", ""), "ram_bytes is missing"),
        (OWN + "clock = 16", "clock: unknown key"),
        (OWN + "reserved_ram_bytes = 16384", "reserved_ram_bytes leaves nothing"),
        (OWN + "core", "not valid TOML"),
    ],
)
def test_a_broken_board_file_is_named_with_its_fault(tmp_path, text, cause):
    (tmp_path / "band.toml").write_text(text)
    with pytest.raises(InputError, match=f"band.toml: {cause}"):
        load_board(tmp_path / "band.toml")


def test_a_mistyped_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean nrf52_dk"):
        load_board("nrf52-dk")


def test_the_listing_says_what_to_install(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    (uno,) = json.loads(cli("boards", "uno", "--json").stdout)
    assert uno["ram_bytes"] == 2048
    assert "gcc-avr" in uno["missing_tool"]
    assert "no tools" in cli("boards", "uno").stdout
