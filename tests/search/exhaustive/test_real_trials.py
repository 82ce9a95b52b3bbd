"""Enumeration against brute force, on seeded spaces with the settings of real trials."""

import numpy as np
import pytest

from masw_dist.errors import MaswError
from masw_dist.trial.requirements import Requirements
from tests.real_spaces import SPACES, real_space
from tests.search.enumeration import assert_real_designs, enumerate_space
from tests.studies import study_of


@pytest.mark.parametrize(("kind", "seed"), SPACES)
def test_counts_extremes_and_the_best_at_every_target_equal_brute_force(kind, seed):
    settings, rows, _ = real_space(kind, seed)
    try:
        findings = enumerate_space(settings)
    except MaswError:
        assert all(row["power"] == 0 for row in rows)
        return
    assert findings.identifiable == len(rows)
    kept = assert_real_designs(findings.front, rows, settings)
    powers = {(row["design"], row["m"]): row["power"] for row in rows}
    for part in findings.front:
        expected = [powers[text.decode(), part.size.m] for text in part.design]
        assert part.attained(Requirements(study_of(settings))) == pytest.approx(expected, abs=1e-7)
    for name in ("cost", "crit_d", "crit_a", "crit_e") if rows else ():
        values = [row[name] for row in rows]
        assert findings.extremes[name] == pytest.approx((min(values), max(values)), rel=1e-9, abs=0)
    points = np.array([[r["cost"], r["crit_d"], r["crit_a"], r["crit_e"], 2 - r["power"]] for r in rows]).reshape(-1, 5)
    front = points[[(row["design"], row["m"]) in kept for row in rows]]
    assert (front[:, None] <= points * (1 + 1e-8)).all(axis=2).any(axis=0).all()
