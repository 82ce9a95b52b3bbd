"""The allocations from which one is drawn, and the chances that they leave."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from masw_dist.errors import NoDesignError, require
from masw_dist.quantities import rounded_down
from masw_dist.query.question import Row
from masw_dist.randomisation.balance import balance_scores, best_share
from masw_dist.randomisation.candidates import Candidates, candidates_of
from masw_dist.randomisation.covariates import Covariate, covariates_of
from masw_dist.randomisation.power import attained_powers
from masw_dist.report.words.names import target_name
from masw_dist.trial.deals import Deal, deals_of
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.groups import groups_of
from masw_dist.trial.power.hypotheses import POWER_ROUNDING
from masw_dist.trial.sites import Sites
from masw_dist.trial.study import Study


class Rule(NamedTuple):
    seed: int | None
    balance: Sequence[str]
    keep: float
    candidates: int  # the most that are considered


@dataclass(frozen=True)
class Pool:
    study: Study
    rule: Rule
    m: int
    deals: list[Deal]
    covariates: list[Covariate]
    candidates: Candidates
    powers: Floats | None  # by candidate, where there is a target
    powered: Ints  # the numbers of the candidates that reach it
    scores: Floats | None  # of those, where there are covariates
    kept: Ints  # the numbers of those that are balanced too

    @property
    def sites(self) -> Sites:
        assert self.study.space.sites is not None
        return self.study.space.sites

    @property
    def allocations(self) -> Ints:
        """Those that are kept."""
        return self.candidates.allocations[self.kept]

    @property
    def groups(self) -> list[int]:
        """By site, from 1."""
        numbers = {place: number for number, deal in enumerate(self.deals, 1) for place in deal.places}
        return [numbers[place] for place in range(len(numbers))]

    @property
    def design(self) -> str:
        """As a search writes it: sorted within each group."""
        rows = {
            place: row for deal in self.deals for place, row in zip(deal.places, sorted(deal.sequences), strict=True)
        }
        return "|".join(rows[place] for place in range(len(rows)))


def pool_of(study: Study, rows: Sequence[str], m: int, rule: Rule) -> Pool:
    """For an identifiable design with a sequence for each of the study's sites."""
    assert study.space.sites is not None
    _check_swaps(study, study.space.sites, rows)
    covariates = covariates_of(study.space.sites, rule.balance)
    deals = deals_of(study, "|".join(rows), m)
    candidates = candidates_of(deals, rule.candidates, rule.seed)
    powers = None
    powered = np.arange(len(candidates.allocations))
    if study.has_target:
        powers = attained_powers(study, candidates, study.space.cluster_sizes(len(rows), m))
        powered = np.flatnonzero(powers >= study.target - POWER_ROUNDING)
        if not len(powered):
            raise NoDesignError(_shortfall(study, candidates, float(powers.max())))
    scores = None
    kept = powered
    if covariates:
        scores = balance_scores(covariates, candidates.sequences, candidates.allocations[powered])
        kept = powered[best_share(scores, rule.keep)]
    return Pool(study, rule, m, deals, covariates, candidates, powers, powered, scores, kept)


def chances_in(pool: Pool) -> list[Row]:
    """Each site's chance of each of its group's sequences."""
    sequences = pool.candidates.sequences
    rows = []
    for name, group, followed in zip(pool.sites.names, pool.groups, pool.allocations.T, strict=True):
        counts = dict(zip(sequences, np.bincount(followed, minlength=len(sequences)).tolist(), strict=True))
        for sequence in sorted(set(pool.deals[group - 1].sequences)):
            rows.append({"site": name, "sequence": sequence, "chance": counts[sequence] / len(followed)})
    return rows


def _check_swaps(study: Study, sites: Sites, rows: Sequence[str]) -> None:
    """A given design may go outside the space, and then need not suit every site of a group."""
    for group in groups_of(study, len(rows[0])):
        are_alike = len({(sites.each[place].earliest, sites.each[place].cells) for place in group.places}) == 1
        for place in group.places:
            require(
                are_alike or rows[place] in group.sequences,
                f"{sites.place(place, 'name')} follows {rows[place]}, which the settings of space do not allow, so "
                "it is not known which sites could take its place: allow it, or give the site its own stratum.",
            )


def _shortfall(study: Study, candidates: Candidates, best: float) -> str:
    count = len(candidates.allocations)
    among = f"a sample of {count:,} allocations" if candidates.is_sample else f"the {count:,} possible allocation(s)"
    nearest = f"falls short by {study.target - best:.2g}" if study.has_several_targets else f"has {rounded_down(best)}"
    return (
        f"None of {among} reaches {target_name(study)} at the sites' own sizes: the best {nearest}. "
        "Choose a stronger design, or lower the target."
    )
