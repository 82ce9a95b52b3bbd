"""The docs' examples run, their links lead somewhere, and their reference pages leave nothing out.

A page's blocks are run in order, in one folder:

- `sh` and `python` blocks are run, and a block that begins `# file: NAME` is saved.
- A `text` block is an excerpt of what the last command before it printed: whole lines, in order. Lines may be left
  out at its ends, after a blank line, or at a line of `...`. On a page with no command so far, it is only text.
- Any other kind, such as `console` or `plain`, is neither run nor compared.

To bring a page's excerpts up to date, or to fill an empty `text` block, run this and read the difference:

    MASW_REFRESH_DOCS=1 scripts/test tests/test_docs.py -k "print and tutorial"
"""

import difflib
import inspect
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer

import masw_dist
from masw_dist.cli import app
from masw_dist.config.layers import KEYS
from tests.excerpts import is_excerpt, refreshed

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
FENCED = re.compile(r"^```(?P<kind>\w+)\n(?P<text>.*?)^```", re.MULTILINE | re.DOTALL)
RUN = ("sh", "python")


def blocks(name):
    return FENCED.findall(PAGES[name].read_text())


@pytest.mark.parametrize("name", [name for name in PAGES if any(kind in RUN for kind, _ in blocks(name))])
def test_a_pages_examples_run_and_print_what_it_shows(masw, capsys, monkeypatch, name):
    monkeypatch.setenv("COLUMNS", "120")
    shutil.copytree(ROOT / "examples", "examples")
    page = PAGES[name].read_text()
    printed = None
    stale = {}
    for block in FENCED.finditer(page):
        text = block["text"]
        if saved := re.match(r"# file: (\S+)\n", text):
            Path(saved[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(saved[1]).write_text(text[saved.end() :])
        elif block["kind"] == "python":
            capsys.readouterr()
            exec(text, {})
            printed = capsys.readouterr().out
        elif block["kind"] == "sh":
            for line in re.split(r"(?m)^(?:scripts/)?masw ", text)[1:]:
                outcome = masw("", *shlex.split(line, comments=True))
                assert outcome.code == 0 and outcome.out, (line, outcome.err)
                printed = outcome.out + outcome.err
        elif block["kind"] == "text" and printed is not None and not is_excerpt(text, printed):
            stale[block.span("text")] = refreshed(text, printed)
    fresh = page
    for (start, end), text in reversed(stale.items()):
        fresh = fresh[:start] + text + fresh[end:]
    if stale and os.environ.get("MASW_REFRESH_DOCS"):
        PAGES[name].write_text(fresh)
    else:
        changes = "\n".join(difflib.unified_diff(page.splitlines(), fresh.splitlines(), name, "printed", lineterm=""))
        assert not stale, f"{changes}\nIf the program is right, run this test with MASW_REFRESH_DOCS=1."


PRINTED = "Best design: proved.\n6 clusters, m = 4.\n\n  2 | 0 1\n  4 | 1 1\n\nPower 0.88\nCost 120\nA note.\n"


@pytest.mark.parametrize(
    ("shown", "fresh"),
    [
        ("6 clusters, m = 4.\n", None),
        ("Best design: proved.\n...\nCost 120\n", None),
        ("6 clusters, m = 4.\n\nCost 120\n", None),
        ("", PRINTED),
        ("  2 | 0 1\n\nCost 120\n", "  2 | 0 1\n  4 | 1 1\n\nCost 120\n"),
        ("Power 0.8\n", "Power 0.88\n"),
        ("Power 0.88\nA note.\n", "Power 0.88\nCost 120\nA note.\n"),
        (
            "5 clusters, m = 4.\n\n  1 | 0 1\n  5 | 1 1\n...\nCost 100\n",
            "6 clusters, m = 4.\n\n  2 | 0 1\n  4 | 1 1\n...\nCost 120\n",
        ),
        ("Cost 120\n...\nPower 0.88\n", "Cost 120\n...\nA note.\n"),
    ],
)
def test_a_stale_excerpt_is_noticed_and_refreshed(shown, fresh):
    assert is_excerpt(shown, PRINTED) == (fresh is None)
    if fresh is not None:
        assert refreshed(shown, PRINTED) == fresh and is_excerpt(fresh, PRINTED)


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
    keys = [re.sub(r"^(uncertain|truth)\.", "model.", key) for key in KEYS]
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
