"""The README's examples run, and the manual's commands and links are real."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest
import typer

from hartrain.cli import make_app
from tests.support import require_tools

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
COMMANDS = typer.main.get_command(make_app()).commands
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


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
    ("page", "printed"), [("reference/python.md", "host passed"), ("explanation/architecture.md", "out->shaken")]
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


def test_every_command_is_listed():
    listed = re.findall(
        r"^\| `([a-z]+)[ `]", (ROOT / "docs" / "commands.md").read_text(encoding="utf-8"), re.M
    )
    assert sorted(listed) == sorted(COMMANDS)


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]
