"""The standard normal distribution function."""

import math
import sys

import numpy as np

from masw_dist.trial.design import Floats

_FEW = 50_000


def normal_cdf(values: Floats) -> Floats:
    """SciPy takes longer to load than a whole query takes to answer, so a few values do without it."""
    if values.size <= _FEW and "scipy.special" not in sys.modules:
        return np.fromiter(map(math.erfc, (values / -math.sqrt(2)).flat), float).reshape(values.shape) / 2
    from scipy.special import ndtr

    return ndtr(values)
