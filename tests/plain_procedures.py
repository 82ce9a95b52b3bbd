"""Each testing procedure as a textbook states it, on p-values, and its rates by counting. It uses nothing of masw."""

from functools import cache

import numpy as np
from scipy import stats
from scipy.stats import qmc


def rejected(correction, p, alpha, level=None):
    """By trial and hypothesis. `level` is that of each of Dunnett's tests."""
    count = p.shape[1]
    if correction in ("none", "bonferroni", "dunnett"):
        return p < {"none": alpha, "bonferroni": alpha / count, "dunnett": level}[correction]
    order = np.argsort(p, axis=1) if correction == "holm" else np.tile(np.arange(count), (len(p), 1))
    verdicts, going, trials = np.zeros(p.shape, bool), np.ones(len(p), bool), np.arange(len(p))
    for step in range(count):
        going &= p[trials, order[:, step]] < (alpha / (count - step) if correction == "holm" else alpha)
        verdicts[trials, order[:, step]] = going
    return verdicts


@cache
def _points(effects, exponent):
    uniform = qmc.Sobol(effects + 1, seed=1).random_base2(exponent).clip(1e-12, 1 - 1e-12)
    return stats.norm.ppf(uniform[:, :-1]), uniform[:, -1]


def rates(covariance, contrasts, delta, *, correction, alpha, sides, margin=0.0, df=None, truth=None, exponent=16):
    """Each hypothesis's power, the chances of any, all and any false rejection, and the error with no differences."""
    contrasts = np.array(contrasts, float)
    normal, quantiles = _points(len(covariance), exponent)
    errors = np.sqrt(np.diag(contrasts @ covariance @ contrasts.T))
    noise = normal @ np.linalg.cholesky(covariance).T @ contrasts.T / errors
    facing = np.where(contrasts @ delta - margin < -1e-12, -1, 1)
    shifts = (contrasts @ (delta if truth is None else truth) - margin) / errors
    s = 1.0
    if df is not None:
        grid = np.linspace(-6.5, 6.5, 400)
        roots = [np.sqrt(stats.chi2.ppf(stats.norm.cdf(grid), own) / own) for own in np.ones(len(errors)) * df]
        s = np.array([np.interp(stats.norm.ppf(quantiles), grid, own) for own in roots]).T

    def p_values(means):
        statistics = (noise + means) / s
        statistics = np.abs(statistics) if sides == 2 else statistics * facing
        return sides * (stats.norm.sf(statistics) if df is None else stats.t.sf(statistics, df))

    null = p_values(0)
    level = np.quantile(null.min(axis=1), alpha)
    verdicts = rejected(correction, p_values(shifts), alpha, level)
    is_true = (np.abs(shifts) if sides == 2 else shifts * facing) < 1e-9
    return {
        "each": verdicts.mean(axis=0),
        "any": verdicts.any(axis=1).mean(),
        "all": verdicts.all(axis=1).mean(),
        "false": verdicts[:, is_true].any(axis=1).mean(),
        "familywise": rejected(correction, null, alpha, level).any(axis=1).mean(),
    }
