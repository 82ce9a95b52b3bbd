"""What a design promises, and whether simulated trials bear that out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from masw_dist.simulation import Simulation
from masw_dist.simulation.causes import Cause
from masw_dist.simulation.check import wilson_interval
from masw_dist.trial.study import Study

POWER_SLACK = 0.01  # that the power may fall below its target
ERROR_FACTOR = 1.2  # that the error rate may be, times its level
_ERROR = "familywise_error"
# The level of an interval that must leave out the limit. With more trials, a sound design is further inside it.
_CLEAR_EARLY = 0.99
_CLEAR_LATER = 0.9
_EARLY = 1_000  # trials
_FAR_IN_POWER = 0.04  # beyond the limit: more than another layout of the same size is likely to gain
_FAR_IN_ERROR = 1.5  # times the limit
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Promise:
    """One rate in one of `Study.blocks`, and how often it came about."""

    block: int
    quantity: str
    target: float  # the power to reach, or the level of the error
    formula: float
    count: int
    trials: int
    causes: tuple[Cause, ...]  # of a gap between the formula and the simulation

    @property
    def is_error(self) -> bool:
        return self.quantity == _ERROR

    @property
    def rate(self) -> float:
        return self.count / self.trials

    @property
    def interval(self) -> tuple[float, float]:
        return wilson_interval(self.count, self.trials)

    @property
    def limit(self) -> float:
        return self.target * ERROR_FACTOR if self.is_error else self.target - POWER_SLACK

    @property
    def excess(self) -> float:
        """How far the rate is beyond its limit, where 1 is far."""
        if self.is_error:
            return (self.rate / self.limit - 1) / (_FAR_IN_ERROR - 1)
        return (self.limit - self.rate) / _FAR_IN_POWER

    @property
    def is_kept(self) -> bool:
        return self.excess <= _ROUNDING

    @property
    def is_clearly_broken(self) -> bool:
        level = _CLEAR_EARLY if self.trials <= _EARLY else _CLEAR_LATER
        low, high = wilson_interval(self.count, self.trials, level)
        return low > self.limit if self.is_error else high < self.limit


class Evidence(NamedTuple):
    """Every promise of one design, over the same number of trials."""

    promises: tuple[Promise, ...]

    @property
    def trials(self) -> int:
        return self.promises[0].trials

    @property
    def power(self) -> Promise:
        """The one that is furthest below its target."""
        return max((own for own in self.promises if not own.is_error), key=lambda own: own.excess)

    @property
    def error(self) -> Promise:
        """The one that is greatest for its level."""
        return max((own for own in self.promises if own.is_error), key=lambda own: own.excess)

    @property
    def weakest(self) -> Promise:
        return max(self.promises, key=lambda own: own.excess)

    @property
    def is_clear_failure(self) -> bool:
        return any(own.is_clearly_broken for own in self.promises)


def evidence_of(study: Study, found: Sequence[Simulation]) -> Evidence:
    """From the simulation of each block."""
    promises = []
    for number, (block, simulation) in enumerate(zip(study.blocks, found, strict=True)):
        rates = {rate.quantity: rate for rate in simulation.rates}
        causes = {gap.rate.quantity: gap.causes for gap in simulation.gaps if gap.sure}
        for quantity, target in _targets(block, rates[_ERROR].formula).items():
            rate = rates[quantity]
            count = round(rate.empirical * simulation.trials)
            own_causes = causes.get(quantity, ())
            promises.append(Promise(number, quantity, target, rate.formula, count, simulation.trials, own_causes))
    return Evidence(tuple(promises))


def pooled(parts: Sequence[Evidence]) -> Evidence:
    """Of separate trials of one design."""
    return Evidence(
        tuple(
            replace(
                alike[0],
                formula=_mean_formula(alike),
                count=sum(own.count for own in alike),
                trials=sum(own.trials for own in alike),
                causes=next((own.causes for own in reversed(alike) if own.causes), ()),
            )
            for alike in zip(*(part.promises for part in parts), strict=True)
        )
    )


def _mean_formula(alike: Sequence[Promise]) -> float:
    """It differs between allocations of sites."""
    first = alike[0].formula
    return first + sum((own.formula - first) * own.trials for own in alike) / sum(own.trials for own in alike)


def _targets(block: Study, planned_error: float) -> dict[str, float]:
    """By quantity. Tests without a correction promise the familywise error that the formula gives them."""
    test = block.test
    if test.power_type == "individual":
        powers = {f"power_{number}": target for number, target in enumerate(test.targets.tolist(), 1)}
    else:
        powers = {f"power_{test.power_type}": test.target}
    level = (
        max(planned_error, test.alpha)
        if not test.procedure.holds_familywise_error and block.hypotheses > 1
        else test.alpha
    )
    return {quantity: target for quantity, target in powers.items() if target > 0} | {_ERROR: level}
