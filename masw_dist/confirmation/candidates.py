"""The designs worth simulating, by rising cost: in each size, those to which the formula gives the most power."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from masw_dist.query.rows import searched_identity
from masw_dist.store import views
from masw_dist.store.reader import Stored
from masw_dist.trial.power.hypotheses import POWER_ROUNDING
from masw_dist.trial.precision import Designs
from masw_dist.trial.requirements import Requirements
from masw_dist.trial.space import Size
from masw_dist.trial.stored_columns import attained, deciding_column
from masw_dist.trial.study import Study

LAYOUTS = 4  # of one size and cost
_IMAGES = 4  # a layout, reversed in time, with its arms exchanged, and both: their figures are often the same
_DIGITS = 9  # to which figures that tie agree


class Candidate(NamedTuple):
    design: str
    size: Size
    observations: int
    cost: float
    is_stored: bool  # or else only its layout is, at another m

    @property
    def tier(self) -> tuple[float, Size]:
        """Designs of one tier differ only in their layout."""
        return round(self.cost, _DIGITS), self.size


def candidates(stored: Stored) -> Iterator[Candidate]:
    """Each reaches the power by the formula. Within a tier, the most powerful comes first."""
    study = stored.manifest.study
    found = _shortlist(stored)
    if tries_other_m(stored):
        found += _at_other_m(study, found)
    found.sort(key=lambda candidate: (candidate.tier, not candidate.is_stored, candidate.design))
    for _, tier in groupby(found, key=lambda candidate: candidate.tier):
        yield from _strongest(study, list(tier))


def tries_other_m(stored: Stored) -> bool:
    """A frontier leaves out most sizes. A custom cost cannot fill them in, since opening a run executes no code."""
    return stored.manifest.keep != "all" and stored.manifest.study.cost.custom is None


def _shortlist(stored: Stored) -> list[Candidate]:
    """Where a size has several costs, a dearer tier must have more power than every cheaper one."""
    study = stored.manifest.study
    query = f"""
        WITH rated AS (SELECT *, round({_rating(study)}, {_DIGITS + 3}) AS rating FROM designs),
        tiers AS (
            SELECT periods, clusters, m, round(cost, {_DIGITS}) AS price, max(rating) AS best,
                min((-rating, crit_a, design, observations, cost), {LAYOUTS * _IMAGES}) AS layouts
            FROM rated WHERE rating >= {views.number(study.target - POWER_ROUNDING)} GROUP BY ALL
        )
        SELECT periods, clusters, m, layouts FROM tiers
        QUALIFY best > coalesce(max(best) OVER (
            PARTITION BY periods, clusters, m ORDER BY price ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        ), 0)"""
    with views.connect() as connection:
        views.create_designs(connection, stored, study.test, scan=stored.manifest.keep == "all")
        tiers = connection.execute(query).fetchall()
    return [
        Candidate(design, Size(*size), observations, cost, is_stored=True)
        for *size, layouts in tiers
        for _, _, design, observations, cost in layouts
    ]


def _rating(study: Study) -> str:
    """SQL for the power that must reach the target. Where that is not a column, it is an upper bound."""
    if column := deciding_column(study):
        return column
    if Requirements(study).each[0].is_pooled:
        return " + ".join(f"power_{number}" for number in range(1, study.hypotheses + 1))
    return "power_individual"


def _at_other_m(study: Study, stored: Sequence[Candidate]) -> list[Candidate]:
    """Each stored layout at every other m that the space and the budget allow, and that gives it the power."""
    allowed: dict[tuple[int, int], list[Size]] = {}
    for size in study.space.all_sizes:
        allowed.setdefault((size.periods, size.clusters), []).append(size)
    known = {(candidate.design, candidate.size) for candidate in stored}
    found = []
    for design in {candidate.design for candidate in stored}:
        rows = design.split("|")
        for size in _adequate(study, design, allowed[len(rows[0]), len(rows)]):
            row = searched_identity(study, design, size.m)
            if (design, size) not in known and row["cost"] <= study.cost.most:
                found.append(Candidate(design, size, row["observations"], row["cost"], is_stored=False))
    return found


def _adequate(study: Study, design: str, sizes: list[Size]) -> list[Size]:
    """By bisection, since power rises with m."""

    def reaches(size: Size) -> bool:
        return bool(_attained(study, [design], size.m)[0] >= study.target - POWER_ROUNDING)

    return sizes[bisect_left(sizes, True, key=reaches) :]


def _strongest(study: Study, tier: Sequence[Candidate]) -> list[Candidate]:
    """Of layouts with the same power, the first stands for all."""
    powers = _attained(study, [candidate.design for candidate in tier], tier[0].size.m)
    by_power: dict[float, Candidate] = {}
    for candidate, power in zip(tier, powers.tolist(), strict=True):
        if power >= study.target - POWER_ROUNDING:
            by_power.setdefault(round(power, _DIGITS), candidate)
    return [by_power[power] for power in sorted(by_power, reverse=True)[:LAYOUTS]]


def _attained(study: Study, designs: Sequence[str], m: int) -> np.ndarray:
    """By design: the formula's figure that must reach `Study.target`."""
    layouts = Designs(study, designs, m)
    return attained(study, [layouts.estimates(block) for block in study.blocks])
