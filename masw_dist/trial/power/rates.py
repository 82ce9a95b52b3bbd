"""How often the planned tests reject: against the normal distribution, or against t where test.df is set."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from masw_dist.trial.design import Floats
from masw_dist.trial.power.hypotheses import Hypotheses


class Estimates(NamedTuple):
    """All that the tests need to know of a stack of designs."""

    covariance: Floats  # Lambda
    adjusted: Floats  # what the tests take it to be: Lambda again, except under Kenward and Roger's adjustment
    df: Floats | None  # by design and effect; None for the normal reference; 0 where a design allows no test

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
    return Estimates(covariance, covariance, np.full(covariance.shape[:2], df, float))


def critical_values(test: Hypotheses, estimates: Estimates) -> Floats:
    """By design and effect. Infinite where there is no test."""
    if estimates.df is None:
        return np.broadcast_to(test.critical_values(estimates.adjusted)[:, None], estimates.adjusted.shape[:2])
    from masw_dist.trial.power import student

    return student.critical_values(test, estimates.adjusted, estimates.df)


def powers(test: Hypotheses, estimates: Estimates, critical: Floats) -> Floats:
    """By design and effect."""
    if estimates.df is None:
        return test.powers(estimates.adjusted, critical[:, 0])
    from masw_dist.trial.power import student

    return student.powers(test.shifts(estimates.adjusted), critical, estimates.df, test.sides)


def any_rejection(test: Hypotheses, estimates: Estimates, critical: Floats, null: bool = False) -> Floats:
    """Combined power, or under the `null` the familywise error."""
    if estimates.df is None:
        return (test.familywise_error if null else test.combined_power)(estimates.adjusted, critical[:, 0])
    from masw_dist.trial.power import student

    shifts = np.zeros(critical.shape) if null else test.shifts(estimates.adjusted)
    return student.any_rejection(shifts, critical, estimates.df, test.sides, test.correlations(estimates.adjusted))


def achieved(test: Hypotheses, estimates: Estimates, critical: Floats | None = None) -> Floats:
    """The power that the target refers to."""
    critical = critical_values(test, estimates) if critical is None else critical
    if test.power_type == "combined":
        return any_rejection(test, estimates, critical)
    return powers(test, estimates, critical).min(axis=1)
