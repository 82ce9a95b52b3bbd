"""The plain twins of what real trials add: scenarios, and Kenward and Roger's test on individual observations."""

from functools import cache
from itertools import product

import numpy as np
from scipy.stats import nct, norm, t

from masw_dist.trial.power.rejection import Estimates, achieved
from tests import plain
from tests.studies import study_of

PARTS = [f"model.var_{name}" for name in ("cluster", "cluster_period", "individual", "residual")]


def scenarios(settings):
    keys = [key.replace("uncertain.", "model.") for key in settings if key.startswith("uncertain.")]
    values = [[settings[key], *settings[key.replace("model.", "uncertain.")]] for key in keys]
    return [settings | dict(zip(keys, chosen, strict=True)) for chosen in product(*values)]


def kenward_roger(settings, weights=None):
    """A function from a design's rows and m to the adjusted covariance and degrees of freedom; those are 0 if none.

    They are by effect, or by row of `weights`.
    """

    @cache
    def cluster(sequence, m):
        own = {key: value for key, value in settings.items() if key not in plain.CORRELATIONS}
        own |= zip(PARTS, plain.components(settings, m, len(sequence)), strict=True)
        keys = [key for key in (*PARTS, "model.var_treatment") if own.get(key, 0) > 1e-14 * own[PARTS[3]]]
        keys += [
            f"model.{k}_decay"
            for k in ("cluster", "individual")
            if own.get(f"model.{k}_decay", 1) < 1 and f"model.var_{k}" in keys
        ]
        terms = []
        for size in plain.size_mix(settings, m):
            x, v, contrast = plain.cluster_matrices(own, sequence, size)
            d = [
                plain.cluster_matrices(own | {key: own[key] * (1 + 1e-20j)}, sequence, size)[1].imag * 1e20
                for key in keys
            ]
            w = np.linalg.inv(v)
            p = [x.T @ w @ a @ w @ x for a in d]
            q = [[x.T @ w @ a @ w @ b @ w @ x for b in d] for a in d]
            j = np.array([[np.trace(w @ a @ w @ b) / 2 for b in d] for a in d])
            for last, number in plain.people(own, sequence, size):
                if number != 1:
                    j += (number - 1) * _one_person(own, keys, sequence[: last + 1])
            terms.append((x.T @ w @ x, x.T @ x, p, q, j))
        return [np.mean(term, axis=0) for term in zip(*terms, strict=True)], contrast

    def adjusted(rows, m):
        information, pattern, p, q, first = map(sum, zip(*(cluster(row, m)[0] for row in rows), strict=True))
        contrast, (values, vectors) = cluster(rows[0], m)[1], np.linalg.eigh(pattern)
        basis = vectors[:, values > 1e-11 * values.max()]
        phi = basis @ np.linalg.inv(basis.T @ information @ basis) @ basis.T
        around = p[:, None] @ phi @ p
        j = first - np.trace(phi @ (q - around / 2), axis1=2, axis2=3)
        unit = np.sqrt(np.diag(first))
        tested = contrast if weights is None else weights @ contrast
        if unit.min() == 0 or np.linalg.eigvalsh(j / np.outer(unit, unit))[0] < 1e-9:
            return contrast @ phi @ contrast.T, np.zeros(len(tested))
        w, side = np.linalg.inv(j), contrast @ phi
        g = np.diagonal(tested @ phi @ p @ phi @ tested.T, axis1=1, axis2=2)
        df = 2 * np.diag(tested @ phi @ tested.T) ** 2 / np.diag(g.T @ w @ g)
        return side @ contrast.T + 2 * side @ np.tensordot(w, q - around, 2) @ side.T, df

    return adjusted


def _one_person(settings, keys, sequence):
    """What one contrast between people who are seen in these periods tells of the parameters."""
    alone = settings | dict.fromkeys([*PARTS[:2], "model.var_treatment", "model.attrition"], 0)
    w = np.linalg.inv(plain.cluster_matrices(alone, sequence, 1)[1])
    moved = [alone | {key: alone[key] * (1 + 1e-20j)} for key in keys]
    d = [plain.cluster_matrices(own, sequence, 1)[1].imag * 1e20 for own in moved]
    return np.array([[np.trace(w @ a @ w @ b) / 2 for b in d] for a in d])


def estimates(settings, designs):
    """Each design's tested covariance, and its degrees of freedom or None."""
    rows, df = [design["design"].split("|") for design in designs], settings.get("test.df")
    if df == "kenward_roger":
        adjusted = kenward_roger(settings)
        return map(np.array, zip(*(adjusted(r, d["m"]) for r, d in zip(rows, designs, strict=True)), strict=True))
    gls = plain.gls(settings)
    covariance = np.array([gls(r, [d["m"]] * len(r)) for r, d in zip(rows, designs, strict=True)])
    own = [[len(r) - 2 if df == "clusters-2" else df] for r in rows]
    return covariance, df and np.full(covariance.shape[:2], own, float)


def powers(settings, covariance, df):
    """By design and effect, under Bonferroni's correction or none."""
    sides, tests = (
        settings.get("test.sides", 1),
        1 if settings.get("test.correction") == "none" else covariance.shape[1],
    )
    level = settings.get("test.alpha", 0.05) / sides / tests
    shift = np.abs(plain.delta(settings) - settings.get("test.margin", 0)) / np.sqrt(np.diagonal(covariance, 0, 1, 2))
    if df is None:
        return sum(norm.sf(norm.isf(level) - side * shift) for side in (1, -1)[:sides])
    known = np.maximum(df, 0.25)
    tails = (np.nan_to_num(nct.sf(t.isf(level, known), known, side * shift)) for side in (1, -1)[:sides])
    return sum(tails) * (df >= 0.25)


def worst_power(settings, designs):
    """What the target refers to. Joint powers, which have their own tests, come from the product."""
    found = []
    for scenario in scenarios(settings):
        covariance, df = estimates(scenario, designs)
        if settings.get("test.power_type") == "combined" or settings.get("test.correction") == "dunnett":
            found.append(achieved(study_of(scenario).test, Estimates(covariance, covariance, df)))
        else:
            found.append(powers(scenario, covariance, df).min(axis=1))
    return np.min(found, axis=0)
