"""What an editor and a type checker see of the public functions."""

import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import masw_dist
from masw_dist.api import runs
from masw_dist.api.options import declared

ROOT = Path(__file__).parents[2]
ASKED = ["criterion", "power", "power_type", "alpha", "delta", "scale", "where", "partial", "reference", "reference_m"]
PROGRAM = """
import masw_dist
from masw_dist import sensitivity

run = masw_dist.run("experiment=sohip", out="here", settings={"model.icc": 0.1})
run.best(0.5, "A", power=0.8, delta=[1.5, 0.75], reference=[[0, 1], [0, 0]], reference_m=8)
run.export("best.csv", "best", criterion="E", where="m < 9")
masw_dist.evaluate("01|00", sizes=[3, 4], df=5)
sensitivity("model.icc=0.1,0.2", designs=["01|00"])
masw_dist.run(ouy="here")  # wrong
masw_dist.open_run("here").best(powr=0.8)  # wrong
run.best(power="high")  # wrong
run.frontier(power_type="combine")  # wrong
run.export("best.csv", critrion="A")  # wrong
run.report(were="m < 9")  # wrong
masw_dist.evaluate("01|00", size=[3, 4])  # wrong
masw_dist.simulate("01|00", trails=10)  # wrong
masw_dist.sensitivity(design=["01|00"])  # wrong
masw_dist.evalute("01|00")  # wrong
"""


def test_mypy_finds_each_misspelt_argument_and_nothing_else(tmp_path):
    pytest.importorskip("mypy")
    (program := tmp_path / "program.py").write_text(PROGRAM)
    # From the project's root, to share the cache of its own check.
    found = subprocess.run([sys.executable, "-m", "mypy", program], cwd=ROOT, capture_output=True, text=True)
    wrong = {number for number, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}
    assert set(map(int, re.findall(r"program.py:(\d+): error", found.stdout))) == wrong, found.stdout + found.stderr


@pytest.mark.parametrize("method", ["best", "frontier", "export", "report"])
def test_a_notebook_sees_every_option_of_a_question(method):
    parameters = inspect.signature(getattr(masw_dist.Run, method)).parameters
    assert [name for name in parameters if name in ASKED] == ASKED
    assert parameters["alpha"].annotation == float | None and parameters["alpha"].default is None


@pytest.mark.parametrize(
    ("method", "arguments", "callee"),
    [
        ("best", (), "answer"),
        ("frontier", (), "answer"),
        ("export", ("best.csv",), "masw_dist.api.exports.export"),
        ("report", (), "masw_dist.api.reports.report"),
    ],
)
def test_each_option_of_the_commands_is_passed_on(small_run, monkeypatch, method, arguments, callee):
    monkeypatch.setattr(runs, "result_of", lambda asked: asked)
    monkeypatch.setattr(callee if "." in callee else f"{runs.__name__}.{callee}", lambda *given: given[-1])
    asked = {name: f"its {name}" for name in declared()}
    assert getattr(small_run, method)(*arguments, **asked) == asked


def test_a_misspelt_option_is_bad_input(small_run):
    with pytest.raises(masw_dist.InputError, match=r"no argument 'powr'.*power"):
        small_run.best(powr=0.8)


def test_the_package_sensitivity_does_not_hide_the_function():
    importlib.import_module("masw_dist.sensitivity.job")
    assert inspect.isfunction(masw_dist.sensitivity)


def test_the_public_names_load_only_when_used():
    program = "import sys, masw_dist.cli; print(*{'numpy', 'pyarrow', 'duckdb', 'hydra'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout == "\n"
