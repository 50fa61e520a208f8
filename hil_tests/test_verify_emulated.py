"""The check itself on emulated boards: it finds faults there, and its figures are right."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from codegen.builder import Builder
from codegen.emitter import emit_library
from codegen.ranges import Range
from codegen.targets.boards import load_board
from codegen.verification import DoesNotFit, board_run, check_fit, measure, time_by_stage, verify
from hartrain.model import Model
from tests.codegen.verification.examples import edited, in_step, shaker, with_tables
from tests.support import EMULATED, require_run, require_target, require_tools

CORES = (*EMULATED, "atmega2560")
LIBRARY = emit_library(shaker())
NOISE = {"noise": {"acc_x": np.random.default_rng(1).integers(-1024, 1024, 30_000)}}


def on(board, library, streams=None, **options):
    return require_run(verify(library, streams, [board], **options))[0]


def one_output(function, limits):
    builder = Builder(25)
    builder.output("y", function(builder.input("x", limits), builder.input("z", Range(1, 1 << 40))))
    return emit_library(builder.finish())


@pytest.mark.parametrize("board", CORES)
def test_a_corrupted_table_is_traced_to_its_node(board):
    assert on(board, edited(LIBRARY, " 77,", " 78,")).mismatch.node.name == "level"


def test_a_fault_of_16_bit_int_shows_on_avr_alone():
    broken = in_step(LIBRARY, "out->both[1] = (uint8_t)(out->both[1] * 1024u / 1024u);")
    assert [on(board, broken).status for board in ("cortex-m0", "atmega328p")] == ["passed", "failed"]


@pytest.mark.parametrize("board", ["cortex-m4", "atmega328p"])
@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("static volatile uint8_t calls; calls++;", "writable globals"),
        ("volatile float half = (float)in->acc_x / 2.0f; (void)half;", "floating point"),
        ("extern int rand(void); (void)rand();", "it calls rand"),
    ],
)
def test_globals_floats_and_library_calls_fail(board, statement, cause):
    result = on(board, in_step(LIBRARY, statement))
    assert result.status == "failed"
    assert cause in result.reason


def test_a_hard_fault_fails():
    result = on("cortex-m0", in_step(LIBRARY, 'if (in->acc_x < 0) __asm__ volatile("udf 0");'))
    assert result.reason.startswith("in stress: full scale down, after 0 samples")
    assert "hard fault" in result.reason


@pytest.mark.parametrize(
    ("board", "push", "pop", "word", "each", "call"),
    [
        ("cortex-m4", "push {r0}", "pop {r0}", 4, 1, (1, 0)),
        ("cortex-m0", "push {r0}", "pop {r0}", 4, 1, (1, 0)),
        ("atmega328p", "push r1", "pop r1", 1, 2, (4, 2)),
        ("atmega2560", "push r1", "pop r1", 1, 2, (5, 3)),
    ],
)
def test_costs_equal_those_of_known_machine_code(board, push, pop, word, each, call):
    require_target(board)
    library = one_output(lambda x, z: x, Range(0, 255))
    code = "\\n".join([push] * 50 + [pop] * 50)
    source = f"""#include "model.h"
        void model_init(model_state_t *s) {{ (void)s; }}
        void model_step(model_state_t *s, const model_input_t *i, model_output_t *o)
        {{ (void)s; (void)i; (void)o; __asm__ volatile("{code}"); }}\n"""
    costs, (return_cost, return_address) = measure(replace(library, source=source), board), call
    assert costs.mean == costs.worst == 100 * each + return_cost
    assert costs.stack_bytes == 50 * word + return_address
    assert 204 <= costs.flash_bytes <= 208
    assert costs.ram_bytes == 1


@pytest.mark.parametrize("board", EMULATED)
def test_flash_counts_tables_and_the_compilers_helpers(board):
    require_target(board)
    assert 4000 < measure(emit_library(with_tables(1000)), board).flash_bytes < 4200
    wide = Range(-(1 << 50), 1 << 50)
    added, divided = one_output(lambda x, z: x + z, wide), one_output(lambda x, z: x.divided_by(z), wide)
    assert measure(divided, board).flash_bytes > measure(added, board).flash_bytes + 200


def test_time_goes_to_the_stage_that_takes_it():
    require_target("cortex-m4")
    short, long = (time_by_stage(emit_library(shaker(window))) for window in (2, 500))
    assert sum(long.values()) == pytest.approx(1)
    assert long["peak"] > 0.9 > short["peak"]
    assert long["curve"] < 0.05 < short["curve"]


def test_a_slow_emulator_takes_a_share_and_says_so(monkeypatch):
    monkeypatch.setitem(board_run._PLANNED_SECONDS, "avr", 0.1)
    bounded, whole = (on("atmega328p", LIBRARY, NOISE, every_sample=flag) for flag in (False, True))
    assert bounded.passed and whole.passed
    assert 2600 < bounded.samples < whole.samples == bounded.samples_offered == 32_600


def test_a_physical_board_is_checked_on_its_core_and_that_is_said(cli, tmp_path):
    require_target("cortex-m4")
    Model(shaker()).save(tmp_path / "model.json")
    output = cli("verify", tmp_path / "model.json", "--board", "nrf52_dk").stdout
    assert "an emulated cortex-m4, not the board itself" in output


@pytest.mark.parametrize(
    ("graph", "board", "cause"),
    [
        (with_tables(8000), "atmega328p", r"needs 32,\d+ B of flash"),
        (with_tables(8000, 7000), "atmega328p", r"needs at least 60,000 B of flash"),
        (with_tables(8000, 7000, 6000), "megaatmega2560", "84,000 B of tables"),
        (shaker(window=2000), "atmega328p", r"needs 2,0\d+ B of RAM"),
        (shaker(window=900, rate_hz=5000), "uno", r"too slow for uno.* a sample comes every 0.2 ms"),
    ],
    ids=["flash", "far too much flash", "tables out of reach", "RAM", "time"],
)
def test_a_model_beyond_a_board_is_refused(graph, board, cause):
    require_target(load_board(board).core)
    with pytest.raises(DoesNotFit, match=cause):
        check_fit(emit_library(graph), board)


def test_a_default_board_that_is_too_small_is_not_run_and_is_no_failure(cli, tmp_path):
    for core in EMULATED:
        require_target(core)
    Model(shaker(window=2100)).save(tmp_path / "model.json")
    found = json.loads(cli("verify", tmp_path / "model.json", "--json", "--jobs", 2).stdout)
    assert [board["status"] for board in found["boards"]] == ["passed"] * 3 + ["not run"]


@pytest.mark.parametrize("board", ["cortex-m4", "cortex-m0"])
def test_unicorn_counts_just_as_qemu_does(board, monkeypatch, tmp_path):
    require_tools("arm-none-eabi-gcc", "qemu-system-arm")
    in_qemu = on(board, LIBRARY)
    (tmp_path / "arm-none-eabi-gcc").symlink_to(shutil.which("arm-none-eabi-gcc"))
    monkeypatch.setenv("PATH", str(tmp_path))
    in_unicorn = on(board, LIBRARY)
    assert "QEMU" in in_qemu.tools and "Unicorn" in in_unicorn.tools
    assert in_unicorn.passed
    assert in_unicorn.costs == in_qemu.costs


@pytest.mark.parametrize("board", ["host", "cortex-m4", "cortex-m0"])
def test_pip_alone_is_enough(board, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr("codegen.verification.board_run._MOST_SLOWLY_COUNTED", 1e5)
    result = on(board, LIBRARY, NOISE)
    assert result.passed and result.tools.startswith("zig")
    assert result.samples == result.samples_offered
    assert on(board, edited(LIBRARY, " 77,", " 78,")).mismatch.node.name == "level"


def test_zig_traps_undefined_behaviour_too(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    result = on("host", in_step(LIBRARY, "volatile int32_t wide = in->acc_x * 100000; (void)wide;"))
    assert "in stress: beyond the range" in result.reason


def test_without_tools_a_named_board_fails_and_only_the_state_is_judged(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    require_target("host")
    Model(shaker()).save(tmp_path / "model.json")
    output = cli("verify", tmp_path / "model.json", "--board", "host", "--board", "uno", exit_code=1).stdout
    assert "uno: not run: no AVR compiler" in output
    assert check_fit(LIBRARY, "uno") is None
    with pytest.raises(DoesNotFit):
        check_fit(emit_library(shaker(window=3000)), "uno")
