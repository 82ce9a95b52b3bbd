"""The habits of Windows and macOS, imitated."""

import errno
import os
import shlex
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import masw_dist
from masw_dist.cli.output import quoted
from masw_dist.store import folder as folders
from tests.conftest import SMALL

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def held_open(monkeypatch):
    """Makes these functions of `os` fail so many times for each file."""
    monkeypatch.setattr(folders, "_PAUSES", [0] * len(folders._PAUSES))

    def hold(times, *names):
        def refusing(real):
            tries = Counter()

            def call(*paths):
                tries[paths] += 1
                if tries[paths] <= times:
                    raise PermissionError(errno.EACCES, "Access is denied")
                return real(*paths)

            return call

        for name in names:
            monkeypatch.setattr(os, name, refusing(getattr(os, name)))

    return hold


def test_a_run_outlasts_files_that_are_open_for_a_moment(masw, small_run, held_open):
    held_open(3, "replace", "remove")
    Path("run").mkdir()
    Path("run/Thumbs.db").write_text("mine")
    assert masw(f"run {SMALL} --out run --format json").rows == small_run.frontier().to_pylist()
    assert Path("run/Thumbs.db").read_text() == "mine"
    folders.Folder.at("run").delete("Thumbs.db")
    assert not Path("run/Thumbs.db").exists()


def test_a_file_that_stays_open_is_named_and_kept(masw, small_run, held_open):
    Path("best.csv").write_text("old")
    held_open(100, "replace", "remove")
    assert masw("export --what best --force", small_run.folder, "best.csv").refuses("best.csv", "Close", code=1)
    folders.Folder.at(".").delete("best.csv")  # failing to tidy is no reason to end a run
    assert os.listdir() == ["best.csv"] and Path("best.csv").read_text() == "old"


def test_redirected_output_is_utf_8_whatever_the_code_page(small_run):
    command = [sys.executable, "-m", "masw_dist", "sql", small_run.folder, "SELECT 'δ ≥ é' AS text"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, check=True)
    assert done.stdout.decode().split() == ["text", "-----", "δ", "≥", "é"]


def test_a_tilde_is_the_home_folder_in_every_path(masw, tmp_path, monkeypatch):
    home = shutil.copytree(EXAMPLES, tmp_path / "home")
    monkeypatch.setenv("HOME", str(home))
    for line in (
        f"run {SMALL} --out=~/run",
        "run ~/waiting_cost.yaml space.clusters=3 --out ~/custom",
        "export ~/run ~/best.csv --what best",
        "report ~/run --out=~/page.html --reference=~/best.csv --reference-m 4",
        "evaluate --design=~/draft.csv space.m=5 model.icc=0.1",
    ):
        outcome = masw(line)
        assert outcome.code == 0, (line, outcome.err)
    assert masw_dist.open_run(Path("~/run")).folder == str(home / "run")
    assert os.listdir() == ["home"] and (home / "page.html").exists()


@pytest.mark.parametrize("name", ["my run", "Ann's (2) & é", "~/x", "0-space.m=4,5", "s3://b/draft#2?region=x"])
def test_a_hint_quotes_as_every_shell_does(name):
    assert quoted(name) == f'"{name}"' and shlex.split(quoted(name)) == [name]


def test_a_hint_on_windows_has_no_single_quote_and_no_variable(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert quoted("C:\\runs\\one") == "C:/runs/one" and quoted("C:\\my runs!\\") == '"C:/my runs!/"'
    assert quoted("a%PATH%") == '"a"^%"PATH"^%""'


def test_too_long_a_path_on_windows_is_said_to_be(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(masw_dist.MaswError, match="260 characters"):
        folders.Folder.at("x" * 300).write("manifest.json", b"")
