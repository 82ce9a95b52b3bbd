"""The power of one t test, without SciPy, which takes longer to load than a whole query takes to answer.

The test rejects when a normal statistic passes s times the critical value, where df s^2 is chi-squared. So each
probability is a normal one averaged over s, here by the trapezoid rule in log s. `student` is the one for many designs.
"""

import math
from statistics import NormalDist

import numpy as np

from masw_dist.trial.power.tails import normal_cdf

FEWEST_DF = 0.25  # below it a critical value overflows, and there is no test
_NEGLECTED = 40.0  # a density below exp(-this) of its peak


def t_power(shift: float, level: float, df: float, sides: int) -> float:
    """`level` is that of one tail. The error is below 1e-6 up to a shift of 200, and below 0.01 past it."""
    if df < FEWEST_DF:
        return 0.0
    step = min(0.1, 0.3 / math.sqrt(df), 1 / min(max(shift, 1), 200))
    reach = math.sqrt(_NEGLECTED / df)
    logs = np.arange(-reach - _NEGLECTED / df, min(reach, 4), step)
    s = np.exp(logs)
    shares = np.exp(df * (logs - np.expm1(2 * logs) / 2))
    shares /= shares.sum()
    log_critical = math.log(-NormalDist().inv_cdf(level))
    for _ in range(50):  # Newton's method: the log of the tail is concave in the log of the critical value
        bound = np.minimum(math.exp(log_critical) * s, 40)
        tail = shares @ normal_cdf(-bound)
        slope = shares @ (bound * np.exp(-(bound**2) / 2)) / math.sqrt(2 * math.pi)
        move = min(math.log(tail / level) * tail / slope, 10)
        log_critical += move
        if abs(move) < 1e-10:
            break
    bound = math.exp(log_critical) * s
    return min(1.0, sum(float(shares @ normal_cdf(side * shift - bound)) for side in (1, -1)[:sides]))
