from itertools import product

import numpy as np
import pytest
from scipy.stats import nct, t

from masw_dist.trial.power.t_tails import t_power


@pytest.mark.parametrize("df", [0.25, 0.6, 1, 2, 4.5, 28, 1000, 1e6, 1e9])
def test_power_is_the_noncentral_ts(df):
    for shift, level, sides in product([0, 0.3, 2.8, 9, 150], [0.49, 0.025, 1e-4, 1e-10], [1, 2]):
        critical = t.isf(level, df)
        expected = sum(np.nan_to_num(nct.sf(critical, df, side * shift)) for side in (1, -1)[:sides])
        assert t_power(shift, level, df, sides) == pytest.approx(expected, abs=1e-6), (shift, level, sides)


def test_without_degrees_of_freedom_there_is_no_power():
    assert t_power(5, 0.05, 0, 1) == 0
