"""How often the planned tests reject, rightly and wrongly, when the estimates may be biased."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from masw_dist.trial.bias import null_effects
from masw_dist.trial.design import Floats
from masw_dist.trial.power import rejection
from masw_dist.trial.power.hypotheses import Dependence, Hypotheses
from masw_dist.trial.power.rejection import Estimates
from masw_dist.trial.power.t_tails import FEWEST_DF, t_power
from masw_dist.trial.power.tails import normal_cdf

_FEW_TESTS = 16  # so few t tests take less time than SciPy takes to load


class Chances(NamedTuple):
    """By trial and hypothesis."""

    powers: Floats
    biases: Floats
    false_positives: Floats
    joint_power: Floats  # one column where test.power_type is about several hypotheses together, or else none


def chances(test: Hypotheses, estimates: Estimates, expected: Floats | None, estimand: float) -> Chances:
    """`expected` takes the true effects to the mean of their estimates, which aim at `estimand` times them."""
    count, effects = estimates.covariance.shape[:2]
    hypotheses = test.count(effects)
    joint = np.empty((count, 0))
    if expected is None:
        if _are_few_separate_t_tests(test, estimates):
            return _separate_t_tests(test, estimates)
        expected = np.broadcast_to(np.eye(effects), (count, effects, effects))
    delta = np.array(test.delta)
    means = expected @ delta
    critical = rejection.critical_values(test, estimates)
    false_positives = [
        rejection.powers(test, estimates, critical, expected @ null)[:, hypothesis]
        for hypothesis, null in enumerate(null_effects(test, effects, estimand))
    ]
    if hypotheses > 1 and test.power_type != "individual":
        joint_rejection = rejection.any_rejection if test.power_type == "combined" else rejection.every_rejection
        joint = joint_rejection(test, estimates, critical, means)[:, None]
    errors = means - estimand * delta
    errors[np.abs(errors) < 1e-10 * np.abs(delta).max()] = 0  # rounding
    powers = rejection.powers(test, estimates, critical, means)
    return Chances(powers, test.differences(errors), np.column_stack(false_positives), joint)


def _are_few_separate_t_tests(test: Hypotheses, estimates: Estimates) -> bool:
    if estimates.df is None or estimates.df.size > _FEW_TESTS:
        return False
    return replace(test, df=None).dependence is Dependence.VARIANCES


def _separate_t_tests(test: Hypotheses, estimates: Estimates) -> Chances:
    """The usual small-sample case, for which an answer need not load SciPy."""
    assert estimates.df is not None
    quantile = test.first_range(estimates.covariance.shape[1])[1]
    tail = float(normal_cdf(np.array([-quantile]))[0])
    power = np.vectorize(lambda shift, df: t_power(shift, tail, df, test.sides), otypes=[float])
    powers = power(test.shifts(estimates.adjusted), estimates.df)
    false_positives = np.where(estimates.df < FEWEST_DF, 0.0, tail * test.sides)
    return Chances(powers, np.zeros(powers.shape), false_positives, np.empty((len(powers), 0)))
