"""The benchmark still loads, its baseline gives real designs, and its comparison can fail. Nothing is timed."""

import pkgutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from masw_dist.config import load
from tests import plain

SCRIPTS = Path(__file__).parents[1] / "scripts"


@pytest.fixture(autouse=True)
def scripts_on_the_path(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)


def test_every_module_imports_and_every_section_is_listed():
    found = pkgutil.iter_modules([str(SCRIPTS / "benchmarks")])
    modules = {module.name: import_module(f"benchmarks.{module.name}") for module in found}
    assert {name for name, module in modules.items() if hasattr(module, "measure")} == set(modules["__main__"].SECTIONS)


@pytest.mark.parametrize("aim", [{"test.delta": [0.9]}, {"cost.budget": 330}], ids=["power", "budget"])
@pytest.mark.parametrize("observe", ["any", "window", "staircase"])
def test_greedy_removal_gives_a_design_of_the_space(observe, aim):
    settings = {"space.periods": 5, "space.m": 10, "space.observe": observe, "space.start": 0, "space.end": 1}
    settings |= {"model.icc": 0.05, "model.cluster_decay": 0.8, "cost.cluster": 30, "cost.restart": 5} | aim
    study = load(["space.clusters=5..6", *(f"{key}={value}" for key, value in settings.items())]).study
    found = import_module("benchmarks.greedy").greedy(study)
    rows = found.design.split("|")
    covariance = plain.gls(settings)(rows, [10] * len(rows))
    assert len(rows) in (5, 6) and set(rows) <= set(plain.sequences(settings, 5)) and "." in found.design
    assert found.crit_a == pytest.approx(np.diag(covariance).mean(), rel=1e-8)
    assert found.cost == plain.cost(settings, rows, 10)
    assert found.cost <= 330 if "cost.budget" in aim else plain.powers(settings, covariance).min() >= 0.8


def test_a_difference_between_revisions_is_named():
    module = import_module("benchmarks.answers")
    row = {"design": "01|00", "m": 2, "cost": 8.0, "crit_a": 0.5}
    status = {"method": "exhaustive", "enumerated": 6, "identifiable": 2}
    one = module.Answers(status, {"A": [row]}, {"crit_a": [0.5, 0.7]})
    changes = {
        "the frontier for A": {"frontiers": {"A": [row | {"crit_a": 0.500001}]}},
        "the tied designs for A": {"frontiers": {"A": [row, row | {"design": "01|11"}]}},
        "the count identifiable": {"status": status | {"identifiable": 3}},
        "the extremes of crit_a": {"extremes": {"crit_a": [0.5, 0.8]}},
    }
    assert module.differences(one, one) == []
    for words, change in changes.items():
        assert module.differences(one, one._replace(**change)) == [words]
