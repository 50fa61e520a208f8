"""The wheel holds all that the product needs, away from the checkout."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

from hartrain.model import Model
from tests.codegen.verification.examples import shaker
from tests.support import require_target

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def context(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


def files_in(folder):
    return {
        path.relative_to(folder)
        for path in folder.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }


@pytest.mark.parametrize("name", ["templates", "firmware", "boards"])
def test_the_wheel_holds_every_resource(context, name):
    assert files_in(context / "codegen" / "_resources" / name) == files_in(ROOT / name) != set()


def test_the_wheel_holds_every_module_and_recipe(context):
    assert files_in(context / "hartrain") == files_in(ROOT / "hartrain")


def test_the_wheel_works_outside_the_checkout(context, tmp_path):
    require_target("cortex-m4")

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(context)}
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert str(context) in python("-c", "from codegen.resources import *; print(resource_folder('boards'))")
    Model(shaker()).save(tmp_path / "model.json")
    python("-m", "hartrain", "generate", "model.json", "--board", "nrf52_dk", "-o", "fw")
    found = python(
        "-m", "hartrain", "verify", "model.json", "--source", "fw", "--board", "nrf52_dk", "--json"
    )
    assert json.loads(found)["passed"]
