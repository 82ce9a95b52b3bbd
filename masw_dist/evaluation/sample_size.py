"""What a given layout needs to reach the power: a larger m, more copies of itself, or a larger effect."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from masw_dist.errors import InputError
from masw_dist.evaluation.crossings import least_real, least_whole
from masw_dist.trial import limits
from masw_dist.trial.design import Floats
from masw_dist.trial.given import GivenDesign
from masw_dist.trial.power import rates
from masw_dist.trial.power.caps import needed_shift
from masw_dist.trial.power.hypotheses import POWER_ROUNDING
from masw_dist.trial.power.rates import Estimates
from masw_dist.trial.precision import design_estimates, design_sums, estimates_of
from masw_dist.trial.study import Study


def largest_m_tried(study: Study) -> int:
    """A user's own model may build a matrix with a row for every observation."""
    return 2**20 if study.model.custom is None else 2**8


def most_copies(clusters: int) -> int:
    return limits.CLUSTERS_EVALUATED // clusters


def smallest_m(study: Study, design: GivenDesign) -> int | None:
    """Common to all cells, in the worst scenario. None if no m tried reaches the power."""

    def power(m: int) -> float:
        sizes = [m] * len(design.rows)
        least = 1.0
        for scenario in study.scenarios:
            try:
                estimates = design_estimates(scenario, design.rows, sizes, design.batches)
            except InputError:  # the model does not hold at this m
                return 0.0
            least = min(least, 0.0 if estimates is None else rates.achieved(scenario.test, estimates)[0])
        return least

    return _least(study, power, largest_m_tried(study))


def smallest_copies(study: Study, design: GivenDesign) -> int | None:
    """Of every cluster, each in its own batch, in the worst scenario. All that adds over clusters grows alike."""
    if not study.test.has_target:
        return None
    sums = [design_sums(scenario, *design) for scenario in study.scenarios]

    def power(copies: int) -> float:
        def under(scenario: Study, terms: Sequence[Floats]) -> float:
            estimates = estimates_of(scenario, [copies * term for term in terms], copies * len(design.rows))
            return float(rates.achieved(scenario.test, estimates)[0])

        return min(map(under, study.scenarios, sums))

    return _least(study, power, most_copies(len(design.rows)))


def _least(study: Study, power: Callable[[int], float], most: int) -> int | None:
    """Variances only fall, but Kenward and Roger's degrees of freedom may fall too, and correlations may rise."""
    test = study.test
    rises = test.df != "kenward_roger" and (not test.uses_correlations or study.model.custom is not None)
    return least_whole(power, test.power - POWER_ROUNDING, most, rises) if test.has_target else None


def detectable(study: Study, design: GivenDesign, by_scenario: Sequence[Estimates]) -> list[float | None]:
    """By effect: the least distance from its margin, towards its delta, at which its own test has the target power
    in every scenario. The other effects stay as they are."""
    if not study.test.power:
        return [None] * study.effects
    if study.model.control is not None:
        return [_solved(study, design, by_scenario[0], effect) for effect in range(study.effects)]
    distances = np.max([*map(_distances, study.scenarios, by_scenario)], axis=0)
    return [distance if math.isfinite(distance) else None for distance in distances.tolist()]


def _distances(study: Study, estimates: Estimates) -> list[float]:
    """Where the variances do not depend on the effects."""
    test = study.test
    errors = np.sqrt(np.diag(estimates.adjusted[0]))
    quantiles = rates.critical_values(test, estimates)[0].tolist()
    dfs = [None] * study.effects
    if estimates.df is not None:
        from scipy.special import ndtri, stdtr

        dfs = estimates.df[0].tolist()
        quantiles = (-ndtri(stdtr(dfs, -np.array(quantiles)))).tolist()
    return [
        needed_shift(quantile, test.power, test.sides, df) * error if math.isfinite(quantile) else math.inf
        for quantile, df, error in zip(quantiles, dfs, errors, strict=True)
    ]


def _solved(study: Study, design: GivenDesign, stated: Estimates, effect: int) -> float | None:
    """A cell's variance follows its mean, so a larger effect can have less power, or leave the outcome's range."""
    margin = np.broadcast_to(study.test.margin or 0.0, study.effects)[effect]
    direction = -1 if study.test.delta and study.test.distances[effect] < 0 else 1

    def under(scenario: Study, distance: float) -> float:
        delta = list(scenario.test.delta or [0.0] * study.effects)
        delta[effect] = float(margin + direction * distance)
        try:
            test = replace(scenario.test, delta=tuple(delta), ratio=None, treated=None)
            estimates = design_estimates(replace(scenario, test=test), *design)
        except InputError:
            return 0.0
        if estimates is None:
            return 0.0
        return float(rates.powers(test, estimates, rates.critical_values(test, estimates))[0, effect])

    def power(distance: float) -> float:
        return min(under(scenario, distance) for scenario in study.scenarios)

    return least_real(power, study.test.power, math.sqrt(stated.covariance[0, effect, effect]))
