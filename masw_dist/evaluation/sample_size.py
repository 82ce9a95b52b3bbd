"""What a given layout needs to reach the power: a larger m, more copies of itself, or a larger effect."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from masw_dist.errors import InputError
from masw_dist.evaluation.crossings import least_real, least_whole
from masw_dist.trial import limits
from masw_dist.trial.covariance import M
from masw_dist.trial.deals import whole_sizes
from masw_dist.trial.design import Floats
from masw_dist.trial.given import GivenDesign
from masw_dist.trial.power import rejection
from masw_dist.trial.power.caps import needed_shift
from masw_dist.trial.power.hypotheses import POWER_ROUNDING, Dependence, Hypotheses
from masw_dist.trial.power.rejection import Estimates
from masw_dist.trial.precision import design_estimates, design_sums, estimates_of
from masw_dist.trial.stored_columns import attained
from masw_dist.trial.study import Study


def largest_m_tried(study: Study) -> int:
    """A user's own model may build a matrix with a row for every observation."""
    return 2**20 if study.model.custom is None else 2**8


def most_copies(clusters: int) -> int:
    return limits.CLUSTERS_EVALUATED // clusters


def smallest_m(study: Study, design: GivenDesign) -> int | None:
    """Common to all cells, for every outcome in every scenario. None if no m tried reaches the power.

    Sites keep their proportions, and m is their mean.
    """
    sites = study.space.sites

    def power(m: int) -> float:
        sizes: Sequence[M] = sites.scaled_to(m) if sites else [m] * len(design.rows)
        if study.model.custom is not None:
            sizes = whole_sizes(sizes)
        by_block = []
        for block in study.blocks:
            try:
                estimates = design_estimates(block, design.rows, sizes, design.batches)
            except InputError:  # the model does not hold at this m
                return 0.0
            if estimates is None:
                return 0.0
            by_block.append(estimates)
        return float(attained(study, by_block)[0])

    return _least(study, power, largest_m_tried(study))


def smallest_copies(study: Study, design: GivenDesign) -> int | None:
    """Of every cluster, each in its own batch. All that adds over clusters grows alike."""
    if not study.has_target:
        return None
    sums = [design_sums(block, *design) for block in study.blocks]

    def power(copies: int) -> float:
        def under(block: Study, terms: Sequence[Floats]) -> Estimates:
            return estimates_of(block, [copies * term for term in terms], copies * len(design.rows))

        return float(attained(study, list(map(under, study.blocks, sums)))[0])

    return _least(study, power, most_copies(len(design.rows)))


def _least(study: Study, power: Callable[[int], float], most: int) -> int | None:
    """Variances only fall, but Kenward and Roger's degrees of freedom may fall too, and correlations may rise."""
    dependence = max(block.test.dependence for block in study.blocks)
    is_dear = study.model.custom is not None
    rises = dependence is Dependence.VARIANCES or (dependence is Dependence.COVARIANCE and is_dear)
    return least_whole(power, study.target - POWER_ROUNDING, most, rises) if study.has_target else None


def detectable(study: Study, design: GivenDesign, by_scenario: Sequence[Estimates]) -> list[float | None]:
    """By hypothesis: the least distance from its margin, in its direction, at which its own test passes the
    procedure's first critical value with the target power, in every scenario. None where it has no target."""
    targets = np.broadcast_to(study.test.power, study.hypotheses).tolist()
    if study.model.control is not None:
        return [
            _solved(study, design, by_scenario[0], hypothesis, target) if target else None
            for hypothesis, target in enumerate(targets)
        ]
    pairs = zip(study.scenarios, by_scenario, strict=True)
    distances = np.max([_distances(scenario.test, estimates, targets) for scenario, estimates in pairs], axis=0)
    return [distance if math.isfinite(distance) else None for distance in distances.tolist()]


def _distances(test: Hypotheses, estimates: Estimates, targets: list[float]) -> list[float]:
    """Where the variances do not depend on the effects."""
    errors = np.sqrt(test.variances(estimates.adjusted))[0]
    quantiles = rejection.critical_values(test, estimates)[0].tolist()
    dfs = [None] * len(targets)
    if estimates.df is not None:
        from scipy.special import ndtri, stdtr

        dfs = estimates.df[0].tolist()
        quantiles = (-ndtri(stdtr(dfs, -np.array(quantiles)))).tolist()
    return [
        needed_shift(quantile, target, test.sides, df) * error if target and math.isfinite(quantile) else math.inf
        for quantile, target, df, error in zip(quantiles, targets, dfs, errors, strict=True)
    ]


def _solved(study: Study, design: GivenDesign, stated: Estimates, hypothesis: int, target: float) -> float | None:
    """A cell's variance follows its mean, so a larger effect can have less power, or leave the outcome's range."""

    def under(scenario: Study, distance: float) -> float:
        try:
            test = _moved(scenario, hypothesis, distance)
            estimates = design_estimates(replace(scenario, test=test), *design)
        except InputError:
            return 0.0
        if estimates is None:
            return 0.0
        return float(rejection.own_powers(test, estimates, rejection.critical_values(test, estimates))[0, hypothesis])

    def power(distance: float) -> float:
        return min(under(scenario, distance) for scenario in study.scenarios)

    return least_real(power, target, math.sqrt(study.test.variances(stated.covariance)[0, hypothesis]))


def _moved(study: Study, hypothesis: int, distance: float) -> Hypotheses:
    """Its test, with the least change in the effects that puts one hypothesis this far from its margin."""
    test = study.test
    contrast = test.contrasts(study.effects)[hypothesis]
    margins = np.broadcast_to(test.margin or 0.0, study.hypotheses)
    wanted = (margins + test.directions * distance)[hypothesis]
    delta = np.array(test.delta or [0.0] * study.effects)
    delta += contrast * (wanted - contrast @ delta) / (contrast @ contrast)
    unstated: dict[str, Any] = dict.fromkeys(["ratio", "treated", "margin_difference"])
    return replace(test, delta=tuple(delta.tolist()), margin=tuple(margins.tolist()), power=0.0, **unstated)
