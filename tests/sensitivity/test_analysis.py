import re
from pathlib import Path

import numpy as np
import pytest

import masw_dist
from masw_dist.sensitivity import plan
from tests import plain, plain_trials
from tests.studies import random_settings

GRID = ["experiment=three_arms", "space.periods=4", "model.cluster_mean_correlation=0.05,0.5,0.9"]


def brute_force_efficiencies(settings, key, values):
    """By criterion: each design's efficiency at each point."""
    points = [{(d["design"], d["m"]): d for d in plain.brute_force(settings | {key: value})} for value in values]
    found = {}
    for criterion in "DAE":
        table = np.array([[point[name][f"crit_{criterion.lower()}"] for point in points] for name in points[0]])
        root = len(settings["test.delta"]) if criterion == "D" else 1
        found[criterion] = (
            dict(zip(points[0], (table.min(axis=0) / table) ** (1 / root), strict=True)) if points[0] else {}
        )
    return found


@pytest.mark.parametrize("seed", range(14))
def test_the_optima_and_the_maximin_design_are_brute_forces(seed):
    draws = (random_settings(100 * seed + draw, most_designs=250) for draw in range(100))
    settings = next(draw for draw in draws if "model.icc" in draw and plain.brute_force(draw))
    key, values = ("model.icc", [0.002, 0.1, 0.7]) if seed % 3 else ("model.var_treatment", [0, 0.2, 2])
    settings.pop(key, None)
    expected = brute_force_efficiencies(settings, key, values)
    (design, m), sweeping = next(iter(expected["D"])), f"{key}={','.join(map(str, values))}"
    for criterion, shares in expected.items():
        rows = masw_dist.sensitivity(
            sweeping, settings=settings, designs=[design], design_m=m, criterion=criterion, figures=False
        )
        assert len(rows) == 9
        for row in rows:
            assert row["efficiency"] == pytest.approx(shares[row["design"], row["m"]][row["point"] - 1], rel=1e-8)
        robust = [row for row in rows if row["role"] == "maximin"]
        best = max(each.min() for each in shares.values())
        assert min(row["efficiency"] for row in robust) == pytest.approx(best, rel=1e-8) and robust[0]["proved"]


SPACE = {"space.arms": 2, "space.periods": [3], "space.clusters": [4], "space.m": [3], "model.icc": 0.1}
BINARY = SPACE | {"model.outcome": "binary", "test.treated": [0.05], "test.df": "clusters-2", "uncertain.icc": [0.3]}
WINDOWS = {"space.observe": "window", "space.observed": [2], "space.start": 0}


@pytest.mark.parametrize(
    ("settings", "key", "values"),
    [
        (BINARY | WINDOWS, "model.control", [[0.1], [0.5, 0.2], [0.9]]),
        (BINARY | {"model.control": [0.4], "model.relative_sizes": [1, 2]}, "test.treated", [[0.01], [0.5]]),
        (SPACE | {"test.delta": [1.5], "test.margin": -0.2, "uncertain.icc": [0.3]}, "test.df", [3, "kenward_roger"]),
    ],
)
def test_the_settings_of_real_trials_give_brute_forces_efficiencies_and_powers(settings, key, values):
    settings = {name: value for name, value in settings.items() if name != key}
    points = [settings | {key: value} for value in values]
    variances = [{design["design"]: design["crit_d"] for design in plain.brute_force(point)} for point in points]
    sweep = f"{key}={','.join(map(str, values))}".replace(" ", "")
    rows = masw_dist.sensitivity(sweep, settings=settings, designs=[next(iter(variances[0]))], figures=False)
    assert len(rows) == 3 * len(values)
    for row in rows:
        own, point = variances[row["point"] - 1], points[row["point"] - 1]
        assert row["efficiency"] == pytest.approx(min(own.values()) / own[row["design"]], rel=1e-8)
        assert row["power"] == pytest.approx(plain_trials.worst_power(point, [row])[0], abs=1e-8)
    best = max(min(min(own.values()) / own[design] for own in variances) for design in variances[0])
    assert min(row["efficiency"] for row in rows if row["role"] == "maximin") == pytest.approx(best, rel=1e-8)
    assert "in the worst of that point's scenarios" in " ".join(repr(rows).split())
    assert ("(GEE)" in " ".join(rows.notes)) == ("model.outcome" in settings)


def test_named_arms_and_unobserved_cells_are_in_the_tables_and_the_figure():
    settings = SPACE | WINDOWS | {"space.arm_names": ["$a$", "[b]"], "model.icc": [0.01, 0.5]}
    assert "0 = $a$; 1 = [b]; . = not observed" in repr(masw_dist.sensitivity(settings=settings, out="grid"))
    assert all(f">{name}<" in Path("grid/optimal_D.svg").read_text() for name in ("0: $a$", "1: [b]", "not observed"))


def test_a_space_too_large_to_enumerate_gives_a_maximin_design_that_is_labelled(monkeypatch):
    proved = masw_dist.sensitivity(*GRID, out="proved", figures=False)
    monkeypatch.setattr(plan, "_ENUMERATED_SECONDS", 0)
    found = masw_dist.sensitivity(*GRID, "ray.workers=0", out="searched", figures=False)
    optima, worst = (
        [[r for r in rows if r["role"] == role] for rows in (proved, found)] for role in ("optimal", "maximin")
    )
    assert [row["crit_d"] for row in optima[1]] == pytest.approx([row["crit_d"] for row in optima[0]])
    best, reached = (min(row["efficiency"] for row in rows) for rows in worst)
    assert 0.95 * best < reached <= best * (1 + 1e-9)
    assert not worst[1][0]["proved"] and "not proved" in repr(found)


def test_ray_gives_the_same_tables_and_the_figures_are_drawn(masw):
    alone = masw_dist.sensitivity(*GRID, settings={"model": {"time": ["none", "linear"]}}, out="alone", figures=False)
    assert masw("sensitivity ray.workers=2 --out ray --format json", *GRID, "model.time=none,linear").rows == list(
        alone
    )
    starts = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}
    for name in ("optimal_D", "efficiency_D"):
        assert all(Path(f"ray/{name}.{form}").read_bytes().startswith(start) for form, start in starts.items())
    assert masw("sql ray --format json 'SELECT count(*) AS n FROM grid'").rows == [{"n": 6 * 3 * 2}]


def test_a_damaged_table_is_named_and_then_recomputed(masw):
    first = masw_dist.sensitivity(*GRID, out="grid", figures=False)
    Path("grid/grid.parquet").write_bytes(b"cut")
    assert list(masw_dist.open_run("grid").verify()) == ["grid.parquet"]
    assert list(masw_dist.sensitivity(*GRID, out="grid", figures=False)) == list(first)
    assert masw("best grid").refuses("sensitivity")


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ("experiment=three_arms", "no grid"),
        ("experiment=three_arms space.m=4,8", "--multirun"),
        ("experiment=three_arms model.cluster_mean_correlation=0.5,1", "At model.cluster_mean_correlation=1:"),
        ("experiment=sohip uncertain.icc=0.1,0.2", "brackets"),
        ("experiment=sohip model.icc=0.1,0.2 cost.budget=100", "cost.budget"),
        (
            "space.periods=3 space.clusters=3 space.m=5 model.icc=0.1,0.2 model.outcome=binary model.link=identity "
            "model.control=0.3 test.delta=0.1 uncertain.control=[0.95]",
            "a mean of 1.05",
        ),
        ("experiment=sohip model.icc=0.1,0.2 --design 012|001", "--design-m"),
        ("experiment=three_arms model.time=none,linear --design 01|00", "not identifiable"),
    ],
)
def test_a_grid_without_meaning_is_refused_before_any_work(masw, tmp_path, arguments, phrase):
    assert masw(f"sensitivity {arguments}").refuses(phrase) and not list(tmp_path.iterdir())


def test_another_analysis_folder_is_refused(masw, small_run):
    assert re.search("another run", masw("sensitivity", *GRID, "--out", small_run.folder).err)
