import numpy as np
import pytest

import masw_dist
from tests.reference import PEERS


@pytest.mark.parametrize("case", PEERS["cases"], ids=lambda case: case["name"])
def test_power_agrees_with_other_software(case):
    design = [row for row, count in zip(case["sequences"], case["clusters"], strict=True) for _ in range(count)]
    arguments, _, sizes = case["config"].partition("--sizes ")
    sizes, _, rest = sizes.partition(" ")
    (row,) = masw_dist.evaluate(design, *arguments.split(), *rest.split(), sizes=sizes or None)
    powers = [row[f"power_{effect}"] for effect in range(1, len(case["powers"]) + 1)]
    assert powers == pytest.approx(case["powers"], abs=case["tolerance"], rel=0)


@pytest.mark.parametrize("same_subclusters", [True, False])
def test_subclusters_average_into_the_components_as_the_manual_says(same_subclusters):
    k, n, design = 5, 8, ["0111", "0011", "0001"] * 4
    period, subcluster = (np.equal.outer(own, own) for own in np.indices((4, k, n)).reshape(3, -1)[:2])
    covariance = 0.02 + 0.01 * period + 0.015 * (period & subcluster) + 0.925 * np.eye(4 * k * n)
    covariance += 0.03 * (subcluster if same_subclusters else period & subcluster)
    fixed = [np.c_[np.eye(4), [int(arm) for arm in row]].repeat(k * n, axis=0) for row in design]
    expected = np.linalg.inv(sum(x.T @ np.linalg.solve(covariance, x) for x in fixed))[-1, -1]
    parts = {"var_cluster": 0.02, "var_cluster_period": 0.01 + 0.015 / k, "var_residual": 0.925}
    parts["var_cluster" if same_subclusters else "var_cluster_period"] += 0.03 / k
    assert masw_dist.evaluate(design, settings={"model": parts, "space.m": k * n})[0]["var_1"] == pytest.approx(
        expected
    )


@pytest.mark.parametrize("binary", [False, True])
def test_swcrtdesigns_correlations_map_as_the_manual_says(binary):
    """The components are those that swPwr 4.0 derives from icc, cac and iac."""
    icc, cac, iac, residual = 0.05, 0.8, 0.6, 0.21
    individual = residual * iac / (1 - iac)
    between = (residual + individual) * icc / (1 - icc)
    parts = {"var_cluster": cac * between, "var_cluster_period": (1 - cac) * between, "var_individual": individual}
    shares = {"icc": icc, "cac": cac, "iac": iac}
    if binary:
        outcome = {"outcome": "binary", "link": "identity", "mean": 0.3}
        models = parts | outcome, shares | outcome | {"dispersion": 1 / (1 - iac)}
    else:
        models = parts | {"var_residual": residual}, shares | {"variance": residual / (1 - icc) / (1 - iac)}
    theirs, ours = (masw_dist.evaluate("011|001", "space.m=9", settings={"model": model})[0] for model in models)
    assert ours["var_1"] == pytest.approx(theirs["var_1"])
