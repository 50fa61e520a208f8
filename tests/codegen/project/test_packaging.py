"""The generated library in each of the build systems that it has files for."""

import subprocess
from pathlib import Path

import pytest

from codegen.builder import Builder
from codegen.files import OutputFolder
from codegen.project import project_files, write_project
from codegen.ranges import Range
from codegen.targets.tools import call
from hil_tests.rig import power_on
from hil_tests.rig.build import pio
from hil_tests.rig.wrist import wrist_graph
from tests.support import missing, require_tools

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
MAIN = '#include "gait_self_test.h"\nint main(void) { static gait_state_t s; return !gait_self_test(&s); }\n'


def generate(folder, graph=None, **options):
    with OutputFolder(folder) as output:
        write_project(project_files(graph or wrist_graph(), "gait", **options), output)
    return folder


def self_test_passes(folder):
    require_tools("cc")
    (folder / "main.c").write_text(MAIN)
    sanitizer = ["-fsanitize=undefined", "-fno-sanitize-recover=all"]
    call(["cc", *STRICT, *sanitizer, "-Isrc", "main.c", "src/gait.c", "src/gait_self_test.c"], folder)
    return subprocess.run([folder / "a.out"]).returncode == 0


@pytest.mark.parametrize(
    "limits",
    [(0, 1), (-128, 127), (0, 65535), (30_000, 110_000), (0, 2**32 - 1), (-(2**40), -(2**39)), (5, 5)],
)
def test_the_self_test_passes_for_any_type_of_input(tmp_path, limits):
    builder = Builder(10)
    value = builder.input("int", Range(*limits))
    builder.output("pair", builder.pack([value, value.previous()]))
    assert self_test_passes(generate(tmp_path, builder.finish()))


def test_the_self_test_fails_for_a_damaged_table(tmp_path):
    builder = Builder(10)
    builder.output("y", (builder.input("x", Range(0, 1023)) >> 8).lookup([11, 4242, 33, 44]))
    assert self_test_passes(generate(tmp_path, builder.finish()))
    source = tmp_path / "src/gait.c"
    source.write_text(source.read_text().replace("4242", "4243"))
    assert not self_test_passes(tmp_path)


@pytest.mark.parametrize("as_zephyr_module", [False, True])
def test_cmake(tmp_path, as_zephyr_module):
    """Without Zephyr, stand-ins for its three commands check only the paths in our branch."""
    require_tools("cmake", "make", "cc")
    generate(tmp_path / "gait")
    (tmp_path / "main.c").write_text(MAIN)
    zephyr = """
        set(ZEPHYR_CURRENT_MODULE_DIR ${CMAKE_SOURCE_DIR}/gait)
        macro(zephyr_library_named name)
          set(LIBRARY ${name})
          add_library(${name} STATIC)
          add_library(gait::gait ALIAS ${name})
        endmacro()
        function(zephyr_library_sources)
          target_sources(${LIBRARY} PRIVATE ${ARGN})
        endfunction()
        function(zephyr_include_directories)
          target_include_directories(${LIBRARY} PUBLIC ${ARGN})
        endfunction()
    """
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.13)
        project(user C)
        {zephyr if as_zephyr_module else ""}
        add_subdirectory(gait)
        add_executable(app main.c)
        target_link_libraries(app PRIVATE gait::gait)
    """)
    call(["cmake", "-B", "build"], tmp_path)
    call(["cmake", "--build", "build"], tmp_path)
    call([tmp_path / "build/app"])


def test_the_arduino_example_builds_and_passes_its_self_test_on_an_emulated_uno(tmp_path):
    require_tools("arduino-builder", "avr-g++")
    if not Path("/usr/share/arduino-builder").is_dir():
        missing("needs Debian's arduino-builder")
    library = generate(tmp_path / "libraries/gait")
    (tmp_path / "build").mkdir()
    options = """
        -compile -fqbn arduino:avr:uno -libraries libraries -tools /usr/bin
        -hardware /usr/share/arduino/hardware -hardware /usr/share/arduino-builder
        -prefs compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__
    """
    sketch = library / "examples/gait_example/gait_example.ino"
    call(["arduino-builder", *options.split(), "-build-path", tmp_path / "build", sketch], tmp_path)
    lines = power_on(tmp_path / "build/gait_example.ino.elf", "uno", {}).run(1.2).decode().splitlines()
    assert lines[:2] == ["self-test passed", "activity:0 status:1 alarm:0 peer:0"]
    assert 26 <= len(lines) <= 31


def test_platformio_packs_the_library_and_links_it_as_a_dependency(tmp_path):
    require_tools("arm-none-eabi-gcc")
    library, project = generate(tmp_path / "gait"), generate(tmp_path / "project", board="nrf52_dk")
    pio(project, "pkg", "pack", library, "-o", tmp_path / "gait.tar.gz")
    for source in project.glob("src/gait*"):
        source.unlink()
    binding = project / "src/firmware/binding.h"
    binding.write_text(binding.read_text().replace('"../gait_self_test.h"', "<gait_self_test.h>"))
    with (project / "local.ini").open("a") as settings:
        settings.write(f"lib_deps = file://{tmp_path / 'gait.tar.gz'}\n")
    assert "gait @ 1.0.0" in pio(project, "run", "-c", "local.ini")
