"""The README and the tutorials run, the generated pages are current, and the site builds."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import hartrain
from docs import generator
from docs.generator.recipes import key_tables
from hartrain.cli import make_app
from tests.support import require_tools

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
COMMANDS = typer.main.get_command(make_app()).commands
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")


def blocks(page, language=r"\w*"):
    return re.findall(rf"^ *```{language}\n(.*?)^ *```$", page.read_text(encoding="utf-8"), re.M | re.S)


def test_the_readme_s_examples_run(cli, tmp_path, monkeypatch):
    require_tools("gcc")
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks(PAGES[0], "sh")).splitlines():
        cli(*shlex.split(line)[1:])
    assert Path("out/report.html").exists() and Path("fw/platformio.ini").exists()
    Path("example.c").write_text(*blocks(PAGES[0], "c"))
    subprocess.run(["gcc", "-std=c99", "-Wall", "-Werror", "-Iout/src", "-c", "example.c"], check=True)
    exec(*blocks(PAGES[0], "python"), {})
    assert Path("sax/src/model.c").exists()


@pytest.mark.parametrize(
    ("page", "printed"),
    [("reference/python.md", "host passed"), ("explanation/architecture.md", "out->shaken")],
)
def test_python_examples_run(page, printed, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(*blocks(ROOT / "docs" / page, "python"), {})
    assert printed in capsys.readouterr().out


@each_page
def test_commands_and_options_exist(page):
    for line in "".join(blocks(page)).replace("\\\n", " ").splitlines():
        if line.split()[:1] == ["hartrain"]:
            _, name, *words = shlex.split(line, comments=True)
            known = {spelling for parameter in COMMANDS[name].params for spelling in parameter.opts}
            assert {word for word in words if re.fullmatch(r"--?[a-z][\w-]*", word)} <= known, line


@pytest.mark.parametrize(("name", "text"), generator.pages().items(), ids=generator.pages())
def test_generated_pages_are_current(name, text):
    assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "run `make docs`"


def test_every_recipe_key_has_a_meaning():
    tables = key_tables()
    assert [(each.paths, name) for each in tables for name, key in each.keys.items() if not key.meaning] == []


def test_the_python_page_names_the_whole_api():
    page = (ROOT / "docs" / "reference" / "python.md").read_text(encoding="utf-8")
    assert [name for name in hartrain.__all__ if f"`{name}" not in page] == []


def test_the_readme_s_figures_are_the_benchmarks():
    def numbers(text):
        return set(re.findall(r"(?<![\w.-])\d+(?:[.,]\d+)*", text))

    (section,) = re.findall(r"^## Figures\n(.*?)^## ", PAGES[0].read_text(encoding="utf-8"), re.M | re.S)
    assert numbers(section) - numbers(generator.pages()["reference/benchmarks.md"]) == set()


def test_the_site_builds_and_a_broken_link_fails_it(tmp_path):
    def build():
        command = [sys.executable, "-m", "sphinx", "-W", "-q", tmp_path / "docs", tmp_path / "site"]
        return subprocess.run(command, capture_output=True, text=True)

    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    assert (result := build()).returncode == 0, result.stderr
    assert not re.findall(
        r'(?:src|stylesheet.*href)="http', (tmp_path / "site" / "index.html").read_text("utf-8")
    )
    with (tmp_path / "docs" / "reference" / "glossary.md").open("a", encoding="utf-8") as page:
        page.write("\n[gone](python.md#gone)\n")
    assert (result := build()).returncode != 0 and "gone" in result.stderr


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]
