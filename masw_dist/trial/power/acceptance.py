"""A floor on the chance that no test rejects, which is 1 less the combined power.

For any distribution Q on the box of acceptance, Jensen's inequality gives log P(box) >= E_Q log(density / Q). Here Q is
a product of truncated normals, each centred on its statistic's mean given the others' (a mean-field approximation).
The floor holds however few sweeps refine those centres.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv, ndtr

from masw_dist.trial.design import Floats

_SWEEPS = 3
_FAR = 8.0  # standard deviations: a centre stays this near to its limits, where tails keep their digits
_SINGULAR = 1e-8  # a determinant of the correlations
_SCORES = np.linspace(-3, 6, 181)  # normal scores of the s by which a t statistic is divided
_NODES = [0, 22, 38, 50, 62, 74, 87, 102, 125, 180]  # those at which a floor is computed


class Factors(NamedTuple):
    """Of Q, by statistic and design: normals before their truncation, and the means and masses after it."""

    centres: Floats
    deviations: Floats
    means: Floats
    masses: Floats


def acceptance_floor(shifts: Floats, critical: Floats, correlation: Floats, sides: int, df: float | None) -> Floats:
    """By design. Given s, the chance is increasing and log-concave in s (Prekopa), so chords are below its log."""
    determinant = np.linalg.det(correlation)
    sound = determinant > _SINGULAR
    precision = np.linalg.inv(np.where(sound[:, None, None], correlation, np.eye(shifts.shape[1]))).transpose(1, 2, 0)
    shifts = np.ascontiguousarray(shifts.T)
    precision = np.ascontiguousarray(precision)

    def log_floor(limit: Floats) -> Floats:
        centres, deviations, means, masses = mean_field(shifts, limit, precision, sides)
        own = np.log(masses * deviations) + ((means - centres) / deviations) ** 2 / 2
        quadratic = np.einsum("in,ijn,jn->n", means, precision, means)
        return own.sum(axis=0) - (quadratic + np.log(np.where(sound, determinant, 1))) / 2

    if df is None:
        return np.exp(log_floor(critical)) * sound
    s, chords, chances = divisors(df)
    return chances @ np.exp(chords @ [log_floor(critical * node) for node in s[_NODES]]) * sound


def mean_field(shifts: Floats, critical: Floats, precision: Floats, sides: int) -> Factors:
    """Designs are on the last axis. `precision` is the inverse of the correlations."""
    upper = critical - shifts
    lower = -critical - shifts if sides == 2 else np.full(shifts.shape, -np.inf)
    deviations = np.einsum("iin->in", precision) ** -0.5
    centres = np.empty_like(upper)
    means = np.minimum(upper, 0)
    masses = np.empty_like(upper)
    for i in list(range(len(shifts))) * _SWEEPS:
        given = means[i] - (precision[i] * means).sum(axis=0) * deviations[i] ** 2
        centres[i] = given.clip(lower[i], upper[i] + _FAR * deviations[i])
        low, high = ((limit[i] - centres[i]) / deviations[i] for limit in (lower, upper))
        masses[i] = np.maximum(ndtr(high) - ndtr(low) if sides == 2 else ndtr(high), 1e-300)
        means[i] = (centres[i] + deviations[i] * (density(low) - density(high)) / masses[i]).clip(lower[i], upper[i])
    return Factors(centres, deviations, means, masses)


def density(values: Floats) -> Floats:
    return np.exp(-0.5 * np.minimum(values * values, 1400)) / np.sqrt(2 * np.pi)


@lru_cache(maxsize=64)
def divisors(df: float) -> tuple[Floats, Floats, Floats]:
    """Values of s; the weights that interpolate them from the nodes; and the chance that s is from each to the next."""
    above = ndtr(-_SCORES)
    s = np.sqrt(gammainccinv(df / 2, above) / (df / 2))
    chords = np.array([np.interp(s, s[_NODES], unit) for unit in np.eye(len(_NODES))]).T
    return s, chords, above - np.append(above[1:], 0)
