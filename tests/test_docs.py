"""The manual's examples work, and its links and lists are whole.

A page's `sh` and `python` blocks run in order, in one empty folder. A `shell` block takes too long
or needs more machines, so its lotsim commands are only parsed. A `toml` or `csv` block must load,
and is saved under the name that follows its language, as is a `python` block with a name. A `text`
block shows part of what the last command printed, but for the numbers.
"""

import re
import shlex
from pathlib import Path

import pytest
import typer

import lotsim
from lotsim.analytic.formulas import BUILT_IN
from lotsim.cli import app
from lotsim.experiments.studies.designs import DESIGNS
from lotsim.scenarios import FIELDS
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
COMMANDS = typer.main.get_command(app).commands


def blocks(page):
    return re.findall(r"^```(\w*) ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def words_of(text):
    return set(re.findall("[A-Za-z]+", text))


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=name_of)
def test_examples(page, shell, no_figures, monkeypatch):
    variables, printed = {}, None
    monkeypatch.syspath_prepend(Path.cwd())
    for language, name, text in blocks(page):
        if language in ("toml", "csv"):
            path = Path(name or f"example.{language}")
            path.write_text(text, "utf-8")
            assert not lotsim.load_scenario(path).warnings
        elif language == "python" and name:
            Path(name).write_text(text, "utf-8")
        elif language == "python":
            exec(text, variables)
        elif language == "text":
            assert printed is None or words_of(text) <= words_of(printed)
        else:
            assert language in ("sh", "shell")
            lines = [shlex.split(line, comments=True) for line in text.splitlines()]
            for _, command, *words in [line for line in lines if line[0] == "lotsim"]:
                assert COMMANDS[command].make_context(command, list(words))
                printed = shell(command, *words).out if language == "sh" else None
                assert printed != ""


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
        (options, ["reference/commands.md", "guides/studies.md", "guides/stop-logs.md"]),
        (lotsim.__all__, ["reference/python.md"]),
        (FIELDS, ["reference/scenario.md"]),
        ([name for d in DESIGNS.values() for name in d.factors], ["guides/studies.md"]),
        (BUILT_IN, ["guides/formulas.md"]),
        (lotsim.WORLDS, ["background/worlds.md"]),
    ]:
        assert [name for name in names if name not in text(*pages)] == []
