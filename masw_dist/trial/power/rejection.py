"""How often the planned tests reject: against the normal distribution, or against t where test.df is set.

`critical` is always what `critical_values` gives. Where a function takes `effects`, they are the true ones in place of
test.delta, by effect or by design and effect. Each test still looks in the direction that was planned.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from masw_dist.trial.design import Floats
from masw_dist.trial.power.hypotheses import Hypotheses
from masw_dist.trial.power.statistics import Statistics, each_passing
from masw_dist.trial.power.verdicts import verdict_chances

_AT_MARGIN = 1e-9  # standard errors


class Estimates(NamedTuple):
    """All that the tests need to know of a stack of designs."""

    covariance: Floats  # Lambda, of the effects
    adjusted: Floats  # what the tests take it to be: Lambda again, except under Kenward and Roger's adjustment
    df: Floats | None  # by design and hypothesis; None for the normal reference; 0 where a design allows no test

    def take(self, designs: np.ndarray) -> "Estimates":
        return Estimates(
            self.covariance[designs], self.adjusted[designs], None if self.df is None else self.df[designs]
        )


def joined(parts: Sequence[Estimates]) -> Estimates:
    covariance, adjusted, df = zip(*parts, strict=True)
    return Estimates(
        np.concatenate(covariance), np.concatenate(adjusted), None if df[0] is None else np.concatenate(df)
    )


def estimates_from(test: Hypotheses, covariance: Floats, clusters: int | np.ndarray) -> Estimates:
    """Under any reference but Kenward and Roger's, which needs the designs themselves."""
    assert test.df != "kenward_roger"
    if test.df is None:
        return Estimates(covariance, covariance, None)
    df = np.maximum(np.reshape(clusters, (-1, 1)) - 2.0, 0) if test.df == "clusters-2" else test.df
    return Estimates(covariance, covariance, np.full(_shape(test, covariance), df, float))


def critical_values(test: Hypotheses, estimates: Estimates) -> Floats:
    """By design and hypothesis: those of the procedure's first step. Infinite where there is no test."""
    low, high = test.first_range(estimates.adjusted.shape[1])
    quantiles = high if low == high else test.procedure.boundary(_at_margins(test, estimates), test.alpha)[:, None]
    return _at_level(test, estimates, quantiles)


def powers(test: Hypotheses, estimates: Estimates, critical: Floats, effects: Floats | None = None) -> Floats:
    """By design and hypothesis: the chance that it is rejected."""
    if test.procedure.is_stepwise and critical.shape[1] > 1:
        return _joint_powers(test, estimates, critical, effects)[:, :-1]
    return own_powers(test, estimates, critical, effects)


def own_powers(test: Hypotheses, estimates: Estimates, critical: Floats, effects: Floats | None = None) -> Floats:
    """By design and hypothesis: the chance that it passes these critical values, whatever the other tests do."""
    shifts = _shifts(test, estimates, effects)
    return each_passing(np.abs(shifts) if test.sides == 2 else shifts, critical, estimates.df, test.sides)


def any_rejection(
    test: Hypotheses, estimates: Estimates, critical: Floats, effects: Floats | None = None, null: bool = False
) -> Floats:
    """By design: combined power, or with every contrast at its margin (`null`) the familywise error."""
    statistics = _at_margins(test, estimates) if null else _statistics(test, estimates, effects)
    opening = test.procedure.opening(critical.shape[1])
    return statistics.among(range(opening)).any_passing(critical[:, :opening])


def every_rejection(test: Hypotheses, estimates: Estimates, critical: Floats, effects: Floats | None = None) -> Floats:
    """By design: the chance of rejecting every hypothesis."""
    if critical.shape[1] == 1:
        return own_powers(test, estimates, critical, effects)[:, 0]
    return _joint_powers(test, estimates, critical, effects)[:, -1]


def false_rejection(
    test: Hypotheses, estimates: Estimates, critical: Floats, effects: Floats, real: Floats | None = None
) -> Floats:
    """By design: the chance of rejecting any hypothesis that is true at these effects, which all designs share.

    Where the estimates are biased, `effects` are their means, and the `real` ones say which hypotheses are true.
    """
    true = np.flatnonzero(are_true(test, estimates, effects if real is None else real)).tolist()
    if len(true) == critical.shape[1]:
        return any_rejection(test, estimates, critical, effects)
    if not true:
        return np.zeros(len(critical))
    statistics = _statistics(test, estimates, effects)
    if not test.procedure.is_stepwise:
        return statistics.among(true).any_passing(critical[:, true])
    return verdict_chances(test.procedure, statistics, _steps(test, estimates, critical), tuple(true))[:, -1]


def are_true(test: Hypotheses, estimates: Estimates, effects: Floats) -> np.ndarray:
    """By hypothesis: whether to reject it at these effects would be an error."""
    shifts = _shifts(test, estimates, effects)[0]
    return (np.abs(shifts) if test.sides == 2 else shifts) <= _AT_MARGIN


def achieved(test: Hypotheses, estimates: Estimates, critical: Floats | None = None) -> Floats:
    """By design: the figure that must reach `test.target`. With one target, it is the power that this refers to."""
    critical = critical_values(test, estimates) if critical is None else critical
    if test.power_type == "combined":
        return any_rejection(test, estimates, critical)
    if test.power_type == "all":
        return every_rejection(test, estimates, critical)
    return least_against_targets(test, powers(test, estimates, critical))


def reached(test: Hypotheses, estimates: Estimates) -> Floats:
    """By design: the power that the target refers to. Of several targets, it is the least power that has one."""
    if not test.has_several_targets:
        return achieved(test, estimates)
    return powers(test, estimates, critical_values(test, estimates))[:, test.targets > 0].min(axis=1)


def least_against_targets(test: Hypotheses, each: Floats) -> Floats:
    """By design, from each hypothesis's power: the highest target, plus the least by which a power exceeds its own."""
    return (each + test.allowances(test.targets) if test.has_several_targets else each).min(axis=1)


def rejections(test: Hypotheses, estimates: Estimates, estimated: Floats) -> np.ndarray:
    """By trial and hypothesis: the verdicts, from each trial's estimated effects and its own `estimates`.

    A boundary that depends on the correlations is found only for the trials whose verdict depends on it.
    """
    values = _shifts(test, estimates, estimated)
    values = np.abs(values) if test.sides == 2 else values
    low, critical = (_at_level(test, estimates, end) for end in test.first_range(estimated.shape[1]))
    in_doubt = np.flatnonzero(((low < values) & (values <= critical)).any(axis=1))
    if len(in_doubt):
        critical = critical.copy()
        critical[in_doubt] = critical_values(test, estimates.take(in_doubt))
    passed = (values > _steps(test, estimates, critical)).sum(axis=0)
    return test.procedure.rejected(passed.T).T


def _shape(test: Hypotheses, covariance: Floats) -> tuple[int, int]:
    return len(covariance), test.count(covariance.shape[1])


def _at_level(test: Hypotheses, estimates: Estimates, quantiles: Floats | float) -> Floats:
    """By design and hypothesis: the critical values with the level of these normal quantiles."""
    df = estimates.df
    if df is not None and df.size:
        from masw_dist.trial.power.student import at_same_level

        quantiles = at_same_level(quantiles, df[0, 0] if df.min() == df.max() else df)
    return np.broadcast_to(quantiles, _shape(test, estimates.adjusted))


def _steps(test: Hypotheses, estimates: Estimates, critical: Floats) -> Floats:
    """Every critical value, by step, design and hypothesis."""
    later = test.later_quantiles(estimates.adjusted.shape[1])
    return np.stack([critical, *(_at_level(test, estimates, quantile) for quantile in later)])


def _shifts(test: Hypotheses, estimates: Estimates, effects: Floats | None) -> Floats:
    """In standard errors, from each margin in the direction of its test."""
    if effects is None:
        return test.shifts(estimates.adjusted)
    distances = test.differences(np.asarray(effects, float)) - np.array(test.margin or 0.0)
    return distances * test.directions / np.sqrt(test.variances(estimates.adjusted))


def _at_margins(test: Hypotheses, estimates: Estimates) -> Statistics:
    shifts = np.zeros(_shape(test, estimates.adjusted))
    return Statistics(shifts, test.correlations(estimates.adjusted), estimates.df, test.sides, test.weights)


def _statistics(test: Hypotheses, estimates: Estimates, effects: Floats | None) -> Statistics:
    statistics = _at_margins(test, estimates)._replace(shifts=_shifts(test, estimates, effects))
    if test.sides == 1 or effects is None:
        return statistics
    signs = np.where(statistics.shifts < 0, -1, 1)
    turned = statistics.correlation * signs[:, :, None] * signs[:, None]
    return statistics._replace(shifts=statistics.shifts * signs, correlation=turned)


def _joint_powers(test: Hypotheses, estimates: Estimates, critical: Floats, effects: Floats | None) -> Floats:
    """By design: each hypothesis's, and then that of all.

    They are held within the bounds that each test's own power sets, so that no error of integration breaks a cap.
    """
    steps = _steps(test, estimates, critical)
    procedure = test.procedure
    chances = verdict_chances(procedure, _statistics(test, estimates, effects), steps, ())
    strictest = own_powers(test, estimates, steps[0], effects)
    laxest = strictest if len(steps) == 1 else own_powers(test, estimates, steps[-1], effects)
    needs = procedure.needs(critical.shape[1])
    needs = np.vstack([needs, needs.any(axis=0)])
    most = np.where(needs, laxest[:, None], 1).min(axis=2)
    least = 1 - np.where(needs, 1 - strictest[:, None], 0).sum(axis=2)
    chances = chances[:, :-1].clip(least, most)
    chances[:, -1] = chances.min(axis=1)
    return chances
