"""The docs' examples run, their links lead somewhere, and their reference pages leave nothing out."""

import inspect
import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer

import masw_dist
from masw_dist.cli import app
from masw_dist.config.layers import KEYS

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def blocks(name):
    found = re.findall(r"^```(\w+)\n(.*?)^```", PAGES[name].read_text(), re.MULTILINE | re.DOTALL)
    return [(kind, text) for kind, text in found if kind not in ("console", "text")]


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name)])
def test_a_pages_examples_run(masw, name):
    shutil.copytree(ROOT / "examples", "examples")
    for kind, text in blocks(name):
        if saved := re.match(r"# file: (\S+)\n", text):
            Path(saved[1]).write_text(text[saved.end() :])
        elif kind == "python":
            exec(text, {})
        else:
            for line in re.split(r"(?m)^(?:scripts/)?masw ", text)[1:]:
                outcome = masw("", *shlex.split(line, comments=True))
                assert outcome.code == 0 and outcome.out, (line, outcome.err)


@pytest.mark.parametrize("name", PAGES)
def test_cmd_exe_can_take_the_examples(name):
    """It has no single quotes, comments or continued lines, and reads % even within double quotes."""
    for line in (line for kind, text in blocks(name) if kind == "sh" for line in text.splitlines()):
        assert re.match(r"(scripts/)?masw |$", line), line
        assert not re.search(r"""['"#\\|&<>^;()*]""", re.sub(r'"[^"]*"', "", line)), line
        assert not re.search(r'[%$`]|\\"', line), line


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_to_files_and_headings(name):
    for target, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[name].read_text()):
        path = PAGES[name].parent / (target or name)
        assert path.exists(), target
        titles = re.findall(r"(?m)^#+ (.*)", path.read_text()) if heading else []
        assert not heading or heading in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles], heading


def test_every_key_option_and_public_name_is_documented():
    keys = [key.replace("uncertain.", "model.") for key in KEYS]
    assert [key for key in keys if f"`{key}`" not in PAGES["configuration.md"].read_text()] == []
    docs, python = "".join(page.read_text() for page in PAGES.values()), PAGES["python.md"].read_text()
    for name, command in typer.main.get_command(app).commands.items():
        assert f"`masw {name}" in PAGES["commands.md"].read_text()
        assert [
            o for p in command.params for o in p.opts if o[:2] == "--" and not re.search(rf"{o}(?![\w-])", docs)
        ] == []
    (asked,) = (paragraph for paragraph in python.split("\n\n") if paragraph.startswith("`**asked` are"))
    members = {name: getattr(masw_dist, name) for name in masw_dist.__all__} | vars(masw_dist.Run)
    for name, member in ((name, member) for name, member in members.items() if name[0] != "_"):
        (line, *_) = (line for line in python.splitlines() if re.search(rf"`{name}[`(]", line))
        if inspect.isfunction(member):
            (line,) = (line for line in python.splitlines() if line.startswith(f"| `{name}("))
            named = re.findall(r"\w+", line + asked * ("**asked" in line))
            assert inspect.signature(member).parameters.keys() - {"self", *named} == set(), name
