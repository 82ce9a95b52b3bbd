"""How evenly a candidate spreads the covariates over the arms.

With z a standardised covariate, and s(a) a site's share of its observed periods on arm a, the score is the sum over
covariates and arms after control of (sum over sites of z s(a))^2. With two parallel arms it is proportional to that of
Raab and Butcher (2001).

Sums are taken a term at a time in a fixed order, and not as matrix products, so that every platform rounds them alike.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from masw_dist.randomisation.covariates import Covariate
from masw_dist.trial.design import Floats, Ints

_TIED = 1e-9  # relative to the last score kept
_ZERO = 1e-18


def balance_scores(covariates: Sequence[Covariate], sequences: Sequence[str], allocations: Ints) -> Floats:
    by_site = np.ascontiguousarray(allocations.T)
    columns = [column for covariate in covariates for column in covariate.columns]
    scores = np.zeros(len(allocations))
    for arm in sorted(set("".join(sequences)) - set("0.")):
        shares = np.array([sequence.count(arm) / len(sequence.replace(".", "")) for sequence in sequences])
        for column in columns:
            imbalance = np.zeros(len(allocations))
            for value, followed in zip(column, by_site, strict=True):
                imbalance += (value * shares)[followed]
            scores += imbalance * imbalance
    return scores


def best_share(scores: Floats, keep: float) -> np.ndarray:
    """Whether each is among the best share `keep`, rounded up and with any ties."""
    count = math.ceil(Fraction(repr(keep)) * len(scores))  # as floats, 0.07 x 100 is over 7
    last = np.sort(scores)[count - 1]
    return scores <= last + (last * _TIED + _ZERO)
