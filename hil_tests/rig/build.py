"""Building a generated project with a real `pio run`, on the local platform."""

import os
import subprocess
import sys
from importlib.util import find_spec

from codegen.files import OutputFolder
from codegen.project import project_files, write_project
from codegen.targets.boards import load_board
from tests.support import missing, require_tools

_OFFLINE = {"PLATFORMIO_SETTING_ENABLE_TELEMETRY": "no", "PLATFORMIO_DISABLE_UPGRADE_CHECK": "true"}


def pio(folder, *arguments, **variables):
    if not (find_spec("platformio") and find_spec("SCons")):
        missing("needs the platformio extra")
    environment = os.environ | _OFFLINE | {"PLATFORMIO_CORE_DIR": str(folder / ".pio/local/core")} | variables
    command = [sys.executable, "-m", "platformio", *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def build(folder, board):
    """The ELF file of the project in this folder. Our own sources must compile without a warning."""
    require_tools("avr-g++" if load_board(board).core.startswith("atmega") else "arm-none-eabi-gcc")
    pio(folder, "run", "-c", "local.ini", PLATFORMIO_BUILD_SRC_FLAGS="-Wextra -Wshadow -Werror")
    (image,) = folder.glob(".pio/local/build/*/firmware.elf")
    return image


def generate_and_build(graph, board, folder, **options):
    with OutputFolder(folder) as output:
        write_project(project_files(graph, board=board, **options), output)
    return build(folder, board)
