"""The manual's examples work, and its links and lists are whole.

A page's `sh` and `python` blocks run in order, in one empty folder. A `shell` block takes too long
or needs more machines, so its lotsim commands are only parsed. A `toml` or `csv` block must load,
and is saved under the name that follows its language.
"""

import re
import shlex
from pathlib import Path

import pytest
import typer

import lotsim
from lotsim.cli import app
from lotsim.experiments.studies.random_plants import FACTORS
from lotsim.scenarios import FIELDS
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
COMMANDS = typer.main.get_command(app).commands


def blocks(page):
    return re.findall(r"^```(\w*) ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=name_of)
def test_examples(page, shell, no_figures):
    variables = {}
    for language, name, text in blocks(page):
        if language in ("toml", "csv"):
            path = Path(name or f"example.{language}")
            path.write_text(text, "utf-8")
            assert not lotsim.load_scenario(path).warnings
        elif language == "python":
            exec(text, variables)
        else:
            assert language in ("sh", "shell")
            lines = [shlex.split(line, comments=True) for line in text.splitlines()]
            for _, command, *words in [line for line in lines if line[0] == "lotsim"]:
                assert COMMANDS[command].make_context(command, list(words))
                if language == "sh":
                    assert shell(command, *words).out


@pytest.mark.parametrize("page", [*PAGES, *sorted((ROOT / "results").glob("*.md"))], ids=name_of)
def test_links(page):
    for target, section in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
        if section:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.M)
            assert section in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_reference_is_complete():
    def text(*names):
        return " ".join((ROOT / "docs" / name).read_text("utf-8") for name in names)

    options = {name for c in COMMANDS.values() for p in c.params for name in p.opts if "--" in name}
    for names, pages in [
        (options, ["reference/commands.md", "guides/studies.md"]),
        (lotsim.__all__, ["reference/python.md"]),
        (FIELDS, ["reference/scenario.md"]),
        (FACTORS, ["guides/studies.md"]),
        (lotsim.WORLDS, ["background/worlds.md"]),
    ]:
        assert [name for name in names if name not in text(*pages)] == []
