"""Named sites, in words."""

from collections.abc import Sequence

from masw_dist.errors import brief
from masw_dist.report.words.names import listing, those_that_apply
from masw_dist.trial.deals import Deal, deals_of
from masw_dist.trial.groups import groups_of
from masw_dist.trial.sites import Sites
from masw_dist.trial.study import Study

_MOST_NAMED = 12

ROUNDED_SIZES = "A simulated site has a whole number of observations, so the sizes are rounded."
NOT_YET_RANDOMISED = (
    "The sites are not yet randomised. The search chooses the sequences of each group (sites with the same "
    "stratum and the same choices), and lists them in order: chance must decide which site gets which."
)
REPLAN = (
    "Settled cells stay as they are. A re-plan of a trial under way must not look at outcomes: if the estimated "
    "effects guide it or its settings, the tests may no longer keep their level."
)


def site_labels(study: Study, design: str, m: int) -> list[str]:
    """For a searched design: each site's name, with its size and its group where those differ."""
    deals = deals_of(study, design, m)
    groups = {place: number for number, deal in enumerate(deals, 1) for place in deal.places}
    sizes = study.space.cluster_sizes(len(groups), m)
    labels = []
    for place, name in enumerate(study.space.site_names):
        about = those_that_apply((len(set(sizes)) > 1, f"m = {size_text(sizes[place])}"))
        about += those_that_apply((len(deals) > 1, f"group {groups[place]}"))
        labels.append(f"{name} ({'; '.join(about)})" if about else name)
    return labels


def size_text(size: float) -> str:
    return str(size) if isinstance(size, int) else f"{size:.2f}".rstrip("0").rstrip(".")


def sites_words(sites: Sites) -> str:
    """One sentence."""
    strata = len({site.stratum for site in sites.each})
    sizes = [site.size or 0 for site in sites.each]
    late = sum(site.earliest > 1 for site in sites.each)
    settled = sum(cell != "?" for site in sites.each for cell in site.cells)
    facts = those_that_apply(
        (strata > 1, f"in {strata} strata"),
        (sites.sizes_differ, f"with sizes of {size_text(min(sizes))} to {size_text(max(sizes))} as listed"),
        (late, f"of which {late} cannot start at once"),
        (settled, f"with {settled:,} cells settled"),
    )
    return ", ".join(["The clusters are named sites", *facts]) + "."


def stored_site_notes(study: Study) -> list[str]:
    """For a reader of a run's bare designs."""
    sites = study.space.sites
    if sites is None:
        return []
    order = (
        "`design` has a sequence for each site, in the order of space.sites. It is sorted within each group of sites, "
        "and not randomised. Figures use each group's mean information and mean size."
    )
    return those_that_apply((sites.has_past, REPLAN), (True, order))


def site_notes(study: Study, designs: Sequence[tuple[str, int]]) -> list[str]:
    """On searched designs, each with its m."""
    sites = study.space.sites
    if sites is None or not designs:
        return []
    deals = [deal for design, m in designs for deal in deals_of(study, design, m)]
    groups = [group for design, _ in designs for group in groups_of(study, design.index("|"))]
    open_deals = [deal for deal, group in zip(deals, groups, strict=True) if len(group.sequences) > 1]
    alone = _names(sites, [deal for deal in open_deals if len(deal.places) == 1])
    alike = _names(sites, [deal for deal in open_deals if len(set(deal.sequences)) == 1 < len(deal.places)])
    some = " in some of these designs" if len(designs) > 1 else ""
    return those_that_apply(
        (sites.has_past, REPLAN),
        (
            sites.has_past and len({size.m for size in study.space.all_sizes}) > 1,
            "Each value of space.m is taken to hold in the settled periods too.",
        ),
        (
            any(len(set(deal.sequences)) > 1 for deal in deals),
            NOT_YET_RANDOMISED,
        ),
        (
            any(deal.is_chancy for deal in deals),
            "Figures use each group's mean information and mean size. Once the sites are randomised, "
            "`masw evaluate` gives the figures at their own sizes.",
        ),
        (alone, f"A group of one is not randomised: the search itself chose the sequence of {alone}."),
        (alike, f"Nothing is left to chance for {alike}{some}, since their whole group follows one sequence."),
    )


def _names(sites: Sites, deals: Sequence[Deal]) -> str:
    names = [brief(sites.each[place].name) for place in sorted({place for deal in deals for place in deal.places})]
    if len(names) == len(sites):
        return "every site"
    more = [f"{len(names) - _MOST_NAMED} more"] if len(names) > _MOST_NAMED else []
    return listing([*names[:_MOST_NAMED], *more]) if names else ""
