"""A randomisation's rule, steps and warnings, in words."""

from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter

from masw_dist.errors import brief
from masw_dist.quantities import quantity
from masw_dist.query.question import Row
from masw_dist.randomisation.covariates import Covariate
from masw_dist.randomisation.pool import Pool
from masw_dist.randomisation.predictability import certainties
from masw_dist.report.document import SITE, Block, Grid, Paragraph, Table, layout_key
from masw_dist.report.words.names import listing, power_name, target_name, those_that_apply
from masw_dist.report.words.sites import REPLAN, site_labels

_FEW = 100  # allocations
_MOST_NAMED = 12


def list_blocks(pool: Pool, rows: Sequence[str], power: float | None) -> list[Block]:
    design = "|".join(rows)
    found: list[Block] = [
        Paragraph(f"{len(rows)} sites, randomised with seed {pool.rule.seed}"),
        Grid(SITE, list(zip(site_labels(pool.study, design, pool.m), rows, strict=True))),
        *layout_key(pool.study.space, [design]),
        _steps(pool),
    ]
    if power is not None:
        found.append(Paragraph(f"This allocation's {_power_name(pool)}", f"{power:.4f}"))
    return [*found, Paragraph("Rule", rule_words(pool))]


def chance_blocks(pool: Pool, chances: Sequence[Row]) -> list[Block]:
    lines = []
    for name, own in groupby(chances, itemgetter("site")):
        lines.append([name, "; ".join(f"{row['sequence']}: {row['chance']:.3f}" for row in own)])
    return [Table([SITE, "chance of each sequence"], lines), _steps(pool), Paragraph("Rule", rule_words(pool))]


def _steps(pool: Pool) -> Table:
    candidates = pool.candidates
    lines = [["possible", quantity(candidates.possible)]]
    if candidates.is_sample:
        lines.append(["in the sample", quantity(len(candidates.allocations))])
    if pool.powers is not None:
        lines.append([f"with {target_name(pool.study)}", quantity(len(pool.powered))])
    if pool.covariates:
        lines.append(["and best balanced", quantity(len(pool.kept))])
    return Table(["allocations", "number"], lines)


def _power_name(pool: Pool) -> str:
    study = pool.study
    name = power_name(study, study.test)
    if study.outcomes:
        name += " on the weakest outcome"
    return f"{name} in the worst scenario" if study.has_scenarios else name


def rule_words(pool: Pool) -> str:
    candidates = pool.candidates
    groups = len(pool.deals)
    within = f", within {groups} groups that share a stratum and the same choices" if groups > 1 else ""
    scenarios = ", in any scenario," if pool.study.has_scenarios else ""
    balanced = listing([_covariate_words(covariate) for covariate in pool.covariates])
    return " ".join(
        those_that_apply(
            (True, f"The candidates are the distinct ways to deal the design's sequences to the sites{within}."),
            (
                candidates.is_sample,
                f"A simple random sample of {len(candidates.allocations):,} stands in for them all.",
            ),
            (
                pool.powers is not None,
                f"Those that{scenarios} do not reach {target_name(pool.study)} at the sites' own sizes are dropped.",
            ),
            (
                pool.covariates,
                f"The {100 * pool.rule.keep:g}% that best balance {balanced} between the arms are kept, with any ties.",
            ),
            (True, "Each that remains has the same chance of being drawn."),
        )
    )


def _covariate_words(covariate: Covariate) -> str:
    return f"{covariate.name} ({len(covariate.levels)} categories)" if covariate.levels else covariate.name


def warnings_of(pool: Pool) -> list[str]:
    found = certainties(pool)
    names = [brief(name) for name in pool.sites.names]
    count = len(pool.kept)
    remedies = those_that_apply(
        (pool.candidates.is_sample, "raise --candidates"),
        (count < len(pool.powered), "raise --keep"),
        (len(pool.powered) < len(pool.candidates.allocations), "choose a design with more power"),
        (len(pool.deals) > 1, "use fewer groups"),
    )
    remedy = f" To leave more to chance, {listing(remedies, 'or')}." if remedies else ""
    certain = _some([names[site] for site in found.sites])

    def pairs(numbers: Sequence[Sequence[int]]) -> str:
        return _some([f"{names[first]} and {names[second]}" for first, second in numbers])

    return those_that_apply(
        (count == 1, f"Only 1 allocation remains, so nothing is randomised.{remedy}"),
        (
            1 < count < _FEW,
            f"Only {count} allocations remain, which is few: the list is easier to foresee, and a randomisation "
            f"test cannot give a p-value below 1/{count}.{remedy}",
        ),
        (
            found.sites,
            f"These sites are not randomised, since their sequence is certain: {certain}.",
        ),
        (found.always_together, f"These sites are always together on one sequence: {pairs(found.always_together)}."),
        (found.never_together, f"These sites are never together on one sequence: {pairs(found.never_together)}."),
    )


def _some(items: Sequence[str]) -> str:
    more = [f"and {len(items) - _MOST_NAMED:,} more"] if len(items) > _MOST_NAMED else []
    return "; ".join([*items[:_MOST_NAMED], *more])


def advice(pool: Pool) -> list[str]:
    sites = pool.sites
    candidates = pool.candidates
    factors = [covariate.name for covariate in pool.covariates]
    factors += those_that_apply(
        (len({site.stratum for site in sites.each}) > 1, "the strata"),
        (len({site.earliest for site in sites.each}) > 1, "the earliest starts"),
        (len(pool.powered) < len(candidates.allocations) and "size" not in factors, "the sites' sizes"),
    )
    return those_that_apply(
        (sites.has_past, REPLAN),
        (
            candidates.is_sample,
            f"The counts, chances and warnings are those of a random sample of {len(candidates.allocations):,} of "
            f"the {quantity(candidates.possible)} allocations, made with seed {pool.rule.seed}.",
        ),
        (pool.powers is None, "No allocation is dropped for its power, since there is no power target."),
        (
            factors,
            f"The analysis should allow for what was balanced or restricted: {listing(factors)}. Adjust for each in "
            "the model, or use a randomisation test over the allocations that remain.",
        ),
    )
