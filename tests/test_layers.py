"""The import order of docs/explanation/architecture.md, and the public API."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import hartrain

ROOT = Path(__file__).parents[1]


def imports(package):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.relative_to(ROOT), alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((path.relative_to(ROOT), f"{node.module}.{alias.name}") for alias in node.names)


def test_the_compiler_knows_nothing_of_learning():
    banned = ("hartrain", "sklearn", "scipy", "deap")
    assert [found for found in imports("codegen") if found[1].startswith(banned)] == []


@pytest.mark.parametrize("package", ["hartrain", "codegen"])
def test_each_part_imports_only_earlier_ones(package):
    page = (ROOT / "docs/explanation/architecture.md").read_text(encoding="utf-8")
    table = page.split(f"## `{package}/`")[1].split("\n## ")[0]
    order = re.findall(r"`(\w+)", "".join(re.findall(r"^\| (.*?) \|", table, re.M)))
    upwards = [
        (str(path), module)
        for path, module in imports(package)
        if module.startswith(f"{package}.")
        and not path.parts[1].startswith("__")
        and order.index(module.split(".")[1]) > order.index(Path(path.parts[1]).stem)
    ]
    assert upwards == []


def test_no_modules_import_each_other():
    needs = {}
    for path, module in (*imports("hartrain"), *imports("codegen")):
        name = ".".join(path.with_suffix("").parts).removesuffix(".__init__")
        needs.setdefault(name, set()).add(module)
    graph = {
        name: {m if m in needs else m.rpartition(".")[0] for m in found} - {name}
        for name, found in needs.items()
    }
    TopologicalSorter(graph).prepare()  # raises on a cycle


def test_every_public_name_loads_and_is_documented():
    page = (ROOT / "docs/reference/python.md").read_text(encoding="utf-8")
    for name in hartrain.__all__:
        assert getattr(hartrain, name).__doc__, name
        assert f"`{name}" in page
