"""The goals that are still open: those on which a size's bound lies below the frontier of the designs found."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from masw_dist.problem import Family
from masw_dist.results.bounds import Bound, Region, regions
from masw_dist.results.findings import Scored
from masw_dist.results.hull import lower_hull
from masw_dist.results.stages import Attempt, GoalId
from masw_dist.search.rounds.frontier import SETTLED, Gap, frontiers
from masw_dist.trial.space import Size

_MOST_STARTS = 20  # a goal that is still open after as many whole trees is too nearly singular to prove
_MOST_FRUITLESS = 100  # sizes tried without an adequate design, before all are tried


class History:
    """The attempts made so far."""

    def __init__(self, attempts: Iterable[Attempt]) -> None:
        self.attempts = list(attempts)
        self.levels: Counter[GoalId] = Counter()  # of each goal's next attempt at a proof
        self.climbs: Counter[GoalId] = Counter()  # and of its next climb
        self.starts: Counter[GoalId] = Counter()
        for attempt in self.attempts:
            if attempt.restart == 0:
                goal = attempt.goal
                (self.climbs if attempt.task == "climb" else self.levels)[goal] = attempt.level + 1
                self.starts[goal] += attempt.task == "start"


def open_gaps(
    family: Family, front: list[Scored], bounds: list[Bound], made: History, cheapest_only: bool
) -> list[Gap]:
    """With their levels, the widest first. Ratios are of costs, or on the scale of a variance.

    Before any attempt every size is open, so those that must wait for later may be left out.
    """
    gaps: dict[GoalId, Gap] = {}
    is_first = not (family.cost_varies or front or made.attempts)
    for frontier in frontiers(family, front)[: 1 if cheapest_only or is_first else None]:
        known = regions(bounds, frontier.criterion, family.effects)
        if is_first:
            known = {size: known[size] for size in _on_hull([size for size in known if known[size].corners], known)}
        if family.cost_varies:
            found = [gap for size, region in known.items() for gap in frontier.gaps(size, region)]
        else:
            found = list(frontier.gaps_at_one_cost(known))
            found = found if made.attempts and len(frontier.costs) else _most_promising(found, known, made)
        degree = family.effects if frontier.criterion == "D" else 1
        for attempt, ratio, turn in found:
            goal = attempt.goal
            level = made.levels[goal]
            is_wanted = not cheapest_only or attempt.aim == "cost" or not (family.cost_varies or attempt.to_beat)
            is_open = level == 0 or ratio < SETTLED or attempt.aim == "cost"
            if is_wanted and is_open and made.starts[goal] <= _MOST_STARTS:
                ratio = ratio if attempt.is_about_cost else ratio ** (1 / degree)
                gaps[goal] = Gap(attempt._replace(level=level), ratio, turn)
    ranked = sorted(gaps.values(), key=lambda gap: (round(gap.ratio, 9), gap.attempt.size, gap.attempt.price))
    if not family.cost_varies:
        return ranked
    # A new objective goes first to the size that promises most, whose design may change the frontier and so the price.
    tried = {goal.objective for goal in made.levels}
    widest = {gap.attempt.objective: gap for gap in reversed(ranked)}
    first = [gap.attempt.objective in tried or widest[gap.attempt.objective] is gap for gap in ranked]
    return [gap if own else gap._replace(turn="later") for gap, own in zip(ranked, first, strict=True)]


def _most_promising(gaps: list[Gap], known: dict[Size, Region], made: History) -> list[Gap]:
    """Of the sizes not yet tried, those on the frontier of the bounds go first. They settle most others unseen."""
    fresh = [gap for gap in gaps if not made.levels[gap.attempt.goal]]
    if not fresh or len(gaps) - len(fresh) > _MOST_FRUITLESS:
        return gaps
    chosen = set(_on_hull([gap.attempt.size for gap in fresh], known))
    return [gap._replace(turn="edge" if gap.attempt.size in chosen else "later") for gap in gaps]


def _on_hull(sizes: list[Size], known: dict[Size, Region]) -> list[Size]:
    costs, values = np.array([known[size].corners[-1] for size in sizes]).reshape(-1, 2).T
    return [sizes[place] for place in lower_hull(costs, values)]
