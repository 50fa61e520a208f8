"""Second opinions on the built-in recipes' C, and on the application."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from codegen.builder import Builder
from codegen.emitter import emit_library
from codegen.ranges import Range
from hartrain.recipes.loader import built_in_names
from hil_tests.rig.wrist import GRAPH
from tests.firmware.analysers import application_findings, cppcheck_findings, misra_rules, run_eva
from tests.firmware.wrists import STORES, image_of
from tests.tiny_models import tiny_model


@pytest.mark.parametrize("recipe", built_in_names())
def test_cppcheck_finds_nothing(recipe, tmp_path):
    assert cppcheck_findings(emit_library(tiny_model(recipe).graph), tmp_path) == []


@pytest.mark.parametrize("recipe", built_in_names())
def test_the_manual_lists_every_misra_deviation(recipe, tmp_path):
    page = (Path(__file__).parents[2] / "docs/reference/generated-c.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"\d+\.\d+", "".join(re.findall(r"^\| [\d., ]+\|", page, re.M))))
    found = misra_rules(emit_library(tiny_model(recipe).graph), tmp_path)
    assert "8.7" in found, "the add-on did not run"
    assert found - listed == set()


@pytest.mark.parametrize("recipe", built_in_names())
def test_eva_raises_no_alarm(recipe, tmp_path):
    report = run_eva(emit_library(tiny_model(recipe).graph), tmp_path, int_bits=16)
    assert report.alarms == []
    assert report.ranges_confirmed > 0


def test_neither_finds_anything_in_the_application_until_a_fault_is_planted():
    folder = image_of(GRAPH, HT_RADIO_CONNECTIONS=0, **STORES["eeprom"]).path.parent
    assert application_findings(folder) == []
    source = folder / "src/firmware/commands.c"
    source.write_text(source.read_text().replace("message->payload[0]);", "message->payload[99]);"))
    assert "out of bounds" in application_findings(folder)[0]


def test_both_notice_a_planted_fault(tmp_path):
    builder = Builder(10)
    x = builder.input("x", Range(-1000, 1000))
    builder.output("y", x * x + x.window(8)[3])
    library = emit_library(builder.finish())
    assert run_eva(library, tmp_path, int_bits=16).alarms == []
    without_cast = replace(library, source=library.source.replace("(int32_t)", ""))
    assert "signed overflow" in run_eva(without_cast, tmp_path, int_bits=16).alarms[0]
    overrunning = replace(library, source=library.source + "int f(void) { int a[2] = {0}; return a[2]; }\n")
    assert "out of bounds" in cppcheck_findings(overrunning, tmp_path)[0]
