"""scripts/masw chooses a Python and mends its environment. The Pythons are imitations, which install nothing."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
TOOLS = ("dirname", "sed", "cksum", "cat", "tr", "rm", "mkdir", "cp", "ln")

# The real Python answers the scripts' questions, under another version. An environment links to its maker.
IMITATION = """#!/bin/sh
case "$*" in
"-I -c "*) exec '{real}' -I -S -c "
import sys, os, importlib.util as util
sys.version_info, sys.abiflags = (3, {minor}, 0), '{flags}'
util.find_spec = lambda name: os.path.exists('${{0%/*}}/../lib/python3.{minor}/pip') if name == 'pip' else {venv}
$3" ;;
"-m venv "*) mkdir -p "$3/bin" "$3/lib/python3.{minor}/pip" && : >"$3/pyvenv.cfg" && ln -s '{path}' "$3/bin/python" ;;
"-m ensurepip") mkdir -p "${{0%/*}}/../lib/python3.{minor}/pip" ;;
"-m pip install "*) echo installed >&2; [ {minor} -lt 15 ] ;;
"-P -m masw_dist"*) echo 3.{minor} ;;
esac
"""


def python(name, minor, flags="", venv=True):
    path = Path("bin", name).absolute()
    path.write_text(IMITATION.format(real=sys.executable, minor=minor, flags=flags, venv=venv, path=path))
    path.chmod(0o755)
    return path


@pytest.fixture
def start():
    Path("bin").mkdir()
    for tool in TOOLS:
        Path("bin", tool).symlink_to(shutil.which(tool))

    def script(**variables):
        environment = {"PATH": os.path.abspath("bin"), "MASW_VENV": os.path.abspath("my venv"), **variables}
        return subprocess.run([ROOT / "scripts" / "masw"], env=environment, capture_output=True, text=True)

    return script


@pytest.mark.parametrize(
    "default", [{"minor": 15}, {"minor": 10}, {"minor": 14, "flags": "t"}, {"minor": 12, "venv": False}]
)
def test_an_unsuitable_python3_is_passed_over(start, default):
    python("python3", **default)
    assert "3.11 to 3.14" in start().stderr and not Path("my venv").exists()
    python("python3.11", 11)
    python("python3.13", 13)
    assert start().stdout == "3.13\n"


def test_a_sound_environment_is_left_alone_unless_another_python_is_named(start):
    python("python3", 12)
    assert "installed" in start().stderr
    assert start().stderr == start(PYTHON="python3").stderr == ""
    assert start(PYTHON=python("other", 11)).stdout == start().stdout == "3.11\n"


def test_a_named_python_that_is_unsuitable_is_refused_and_nothing_is_lost(start):
    python("python3", 12)
    start()
    refused = start(PYTHON=python("new", 15))
    assert refused.returncode == 1 and "PYTHON=" in refused.stderr
    assert start().stderr == ""


@pytest.mark.parametrize(("upgraded_to", "used"), [(None, "3.11\n"), (15, "3.11\n"), (13, "3.13\n")])
def test_an_environment_whose_python_has_changed_is_installed_again(start, upgraded_to, used):
    python("python3.11", 11)
    first = python("python3", 12)
    start()
    Path("my venv/notes.txt").touch()
    if upgraded_to is None:
        first.unlink()
    else:
        python("python3", upgraded_to)
    again = start()
    assert again.stdout == used and "installed" in again.stderr and Path("my venv/notes.txt").exists()


def test_what_a_failed_installation_left_is_replaced(start):
    subprocess.run([python("python3", 15), "-m", "venv", os.path.abspath("my venv")], check=True)
    assert start(PYTHON=python("older", 12)).stdout == "3.12\n"


def test_a_python_that_is_no_virtual_environment_is_never_removed(start):
    python("python3", 12)
    own = python("python", 15)
    assert "MASW_VENV" in start(MASW_VENV=os.getcwd()).stderr and own.exists()


@pytest.mark.parametrize("name", ["hydra-core", "llvmlite", "numba", "ray"])
def test_a_library_whose_private_names_we_use_is_capped_at_a_minor_version(name):
    declared = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    (requirement,) = (requirement for requirement in declared if requirement.name == name)
    assert [bound.version.count(".") for bound in requirement.specifier if bound.operator == "<"] == [1]
