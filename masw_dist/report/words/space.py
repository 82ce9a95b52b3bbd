"""The designs allowed, and what they cost, in a statistician's words."""

from collections.abc import Sequence

from masw_dist.report.words.names import arm_name, listing, those_that_apply
from masw_dist.report.words.sites import sites_words
from masw_dist.trial.space import Space
from masw_dist.trial.study import Study

_MOVES = {
    "forward": "never go back",
    "stepwise": "move on one step at a time",
    "any": "may cross over freely",
    "single": "leave control at most once, for one arm",
}
_OBSERVED = {
    "window": "one unbroken run of {}periods",
    "staircase": "one unbroken run of {}periods that sees every arm of its roll-out",
    "any": "any {}of the periods",
}


def cost_words(study: Study) -> str:
    cost = study.cost
    budget = "" if cost.budget is None else f" The budget is {cost.budget:,.10g}."
    if cost.custom is not None:
        return f"Given by {cost.custom.target} with arguments {cost.custom.arguments}.{budget}"
    given = {"observation": cost.observation, "cluster": cost.cluster, "period": cost.period}
    given |= {"observed cluster-period": cost.cluster_period, "switch": cost.switch}
    given |= {"cluster-period": cost.arm or 0, "restart after a gap": cost.restart}
    units: list[tuple[float, str]] = []
    for name, unit in given.items():
        if isinstance(unit, tuple):
            units += [(own, f"{name} on {arm_name(study.space, arm)}") for arm, own in enumerate(unit)]
        else:
            units.append((unit, name))
    return f"{listing([f'{unit:,.10g} per {name}' for unit, name in units if unit]) or 'Nothing is charged'}.{budget}"


def space_words(space: Space) -> str:
    sizes = "; or ".join(
        f"{_values(grid.clusters)} clusters, {_values(grid.periods)} periods and m = {_values(grid.m)}"
        for grid in space.grids
    )
    restrictions = those_that_apply(
        (space.sequences, f"follow one of {len(set(space.sequences or ()))} listed sequences"),
        (not space.sequences, _MOVES[space.transitions]),
        (space.start is not None, f"start on {arm_name(space, space.start or 0)}"),
        (space.end is not None, f"end on {arm_name(space, space.end or 0)}"),
        (space.all_arms, "receive every arm"),
        (space.gap, f"are unobserved for {space.gap} period{'s' * (space.gap > 1)} at each switch"),
        (space.equal_allocation, "are spread equally over the sequences used"),
        (space.balanced, "are spread over all the allowed sequences, as evenly as can be"),
        (space.min_stay, _stay_words(space)),
        (space.min_switches_per_period, _switch_words("at least", space.min_switches_per_period)),
        (space.max_switches_per_period is not None, _switch_words("at most", space.max_switches_per_period)),
        (space.max_per_cluster, f"have m x periods at most {space.max_per_cluster}"),
    )
    names = f" ({listing(space.arm_names)})" if space.arm_names else ""
    words = f"{space.arms} arms{names}; {sizes} observations a cluster-period. Clusters {listing(restrictions)}."
    if space.sites:
        words += f" {sites_words(space.sites)}"
    if space.observe != "all":
        count = f"{_values(space.observed)} " if space.observed else ""
        words += f" Each is observed in {_OBSERVED[space.observe].format(count)}."
    return words + (f" Clusters x periods x m is at most {space.max_observations:,}." if space.max_observations else "")


def _stay_words(space: Space) -> str:
    if not isinstance(space.min_stay, tuple):
        return f"stay at least {space.min_stay} periods on any arm that they receive"
    stays = [f"{stay} on {arm_name(space, arm)}" for arm, stay in enumerate(space.min_stay)]
    return f"stay some periods on any arm that they receive (at least {listing(stays)})"


def _switch_words(side: str, limit: int | Sequence[int] | None) -> str:
    if isinstance(limit, Sequence):
        return f"switch {side} {listing(limit)} at a time in periods 2 to {len(limit) + 1}"
    return (
        f"switch {side} {limit} in each period after the first"
        if side == "at least"
        else f"switch {side} {limit} at a time"
    )


def _values(values: Sequence[int]) -> str:
    ordered = sorted(set(values))
    unbroken = len(ordered) > 2 and ordered[-1] - ordered[0] == len(ordered) - 1
    return f"{ordered[0]} to {ordered[-1]}" if unbroken else listing(ordered, "or")
