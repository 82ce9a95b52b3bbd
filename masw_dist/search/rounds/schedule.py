"""Plan the rounds: which goals to work on next, and how hard.

A goal is open while a size's bound on it lies below the frontier of the designs found. Each round makes an attempt on
the open ones that have had the fewest, and each attempt on a goal is four times as long as the last. The two ends of a
frontier get at least as much work as all its edges. Only a shortage of time makes a round depend on the workers.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, groupby
from typing import Any

import numpy as np

from masw_dist.problem import Family
from masw_dist.results.bounds import Bound, Region, regions
from masw_dist.results.findings import Findings, Scored
from masw_dist.results.hull import lower_hull
from masw_dist.results.stages import Attempt, Enumeration, Round, SearchMethod, Stage, Survey
from masw_dist.search.rounds.frontier import SETTLED, Gap, frontiers
from masw_dist.search.rounds.packing import FIRST_WORK, packed, survey_of
from masw_dist.search.sharding import enumeration_seconds, enumerations
from masw_dist.trial.space import Size

# Work is in nominal seconds of one core.
_GROWTH = 4
_LAST_LEVEL = 12
_ROUND_WORK, _MOST_WORK_AT_FIRST = 2.0, 18.0  # the least that a round aims at, and the most of first attempts
_RESTARTS, _RESTART_WORK, _ALL_RESTARTS_WORK = 4, 0.25, 20.0  # the second and last level of stochastic search
_LEAST_SECONDS = 0.05  # not worth a round
_MOST_SIZES_LISTED = 2000
_LARGE_TABLE = 200_000  # entries
_MOST_FRUITLESS = 100  # sizes tried without an adequate design, before all are tried


def first_survey(family: Family, sizes: Sequence[Size]) -> Survey:
    method: SearchMethod = "stochastic" if family.search.method == "stochastic" else "exact"
    return survey_of(sizes, method, family.search.time_limit / 2, workers=1)


def next_stages(
    family: Family,
    stages: Sequence[Stage],
    known: Findings,
    seconds_left: float,
    workers: int,
    cheapest_only: bool = False,
) -> list[Stage]:
    """The next round, or none once nothing is open or the time is up. One round always looks for designs."""
    front = known.front
    bounds = known.bounds
    own = [stage for stage in stages if isinstance(stage, Survey | Round)]
    method = own[0].method
    made = [
        attempt for stage in own if isinstance(stage, Round) for errand in stage.errands for attempt in errand.attempts
    ]
    if made and seconds_left < _LEAST_SECONDS:
        return []
    unsurveyed = set(own[0].sizes) - {bound.size for bound in bounds}
    if unsurveyed and made:
        return [survey_of(list(unsurveyed), method, seconds_left / 2, workers)]
    # The frontier only falls and bounds only rise, so a size that was closed stays closed.
    listed_open = own[-1].open_sizes if isinstance(own[-1], Round) else None
    sizes = set(own[0].sizes if listed_open is None else listed_open)
    sizes -= {size for stage in stages if isinstance(stage, Enumeration) for size in stage.sizes}
    gaps = _open_gaps(family, front, [bound for bound in bounds if bound.size in sizes], made, cheapest_only)
    open_sizes = sorted({gap.attempt.size for gap in gaps})
    if method == "stochastic":
        gaps = [gap for gap in gaps if gap.attempt.level <= 1]
    ends, rest = (_lowest_levels([gap for gap in gaps if gap.turn == turn]) for turn in ("end", "edge"))
    if ends and rest:
        least = _ROUND_WORK if rest[0].level else _MOST_WORK_AT_FIRST / 2
        rest = _within(rest, max(least, sum(attempt.work for attempt in ends)))
    attempts = _interleaved(ends, rest)
    if method == "stochastic":
        attempts = _with_restarts(attempts, made)
    if not attempts and unsurveyed and seconds_left >= _LEAST_SECONDS:
        return [survey_of(list(unsurveyed), method, seconds_left / 2, workers)]
    if not attempts and not front and not cheapest_only:
        attempts = _nearest_misses(family, bounds, {attempt.size for attempt in made if not attempt.targeted})
    listed = _sooner_enumerated(family, attempts, seconds_left * workers) if family.search.method == "auto" else []
    more: list[Stage] = [*enumerations(family, listed, "frontier", timed=True)]
    if attempts := [attempt for attempt in attempts if attempt.size not in listed]:
        stage = packed(method, attempts, seconds_left, workers)
        if len(open_sizes) <= _MOST_SIZES_LISTED and not unsurveyed:
            stage = replace(stage, open_sizes=tuple(open_sizes))
        more.append(stage)
    return more


def _open_gaps(
    family: Family, front: list[Scored], bounds: list[Bound], made: list[Attempt], cheapest_only: bool
) -> list[Gap]:
    """With their levels and work, the widest first."""
    levels = Counter(attempt.goal for attempt in made if attempt.restart == 0)
    gaps: dict[tuple[Any, ...], Gap] = {}
    first_work = {periods: _first_work(family, periods) for periods in {bound.size.periods for bound in bounds}}
    for frontier in frontiers(family, front)[: 1 if cheapest_only else None]:
        known = regions(bounds, frontier.criterion, family.effects)
        if family.cost_varies:
            found = [gap for size, region in known.items() for gap in frontier.gaps(size, region)]
        else:
            found = list(frontier.gaps_at_one_cost(known))
            found = found if made and len(frontier.costs) else _most_promising(found, known, levels)
        degree = family.effects if frontier.criterion == "D" else 1
        for attempt, ratio, turn in found:
            level = levels[attempt.goal]
            wanted = not cheapest_only or attempt.aim == "cost" or not (family.cost_varies or attempt.to_beat)
            if (level == 0 or ratio < SETTLED or attempt.aim == "cost") and level <= _LAST_LEVEL and wanted:
                attempt = attempt._replace(level=level, work=first_work[attempt.size.periods] * _GROWTH**level)
                gaps[attempt.goal] = Gap(attempt, ratio ** (1 if attempt.aim == "cost" else 1 / degree), turn)
    ranked = sorted(gaps.values(), key=lambda gap: (round(gap.ratio, 9), gap.attempt.size, gap.attempt.price))
    if not family.cost_varies:
        return ranked
    # A new goal goes first to the size that promises most, whose design may change the frontier and so the goal.
    tried = {attempt.objective for attempt in made}
    widest = {gap.attempt.objective: gap for gap in reversed(ranked)}
    first = [gap.attempt.objective in tried or widest[gap.attempt.objective] is gap for gap in ranked]
    return [gap if own else gap._replace(turn="later") for gap, own in zip(ranked, first, strict=True)]


def _first_work(family: Family, periods: int) -> float:
    """With a large table, the root alone takes longer."""
    return FIRST_WORK * max(1, len(family.variables(periods)) * (periods + family.effects) ** 2 / _LARGE_TABLE)


def _most_promising(gaps: list[Gap], known: dict[Size, Region], levels: Counter[Any]) -> list[Gap]:
    """Of the sizes not yet tried, those on the frontier of the bounds go first. They settle most others unseen."""
    fresh = [gap for gap in gaps if not levels[gap.attempt.goal]]
    if not fresh or len(gaps) - len(fresh) > _MOST_FRUITLESS:
        return gaps
    costs, values = np.array([known[gap.attempt.size].corners[-1] for gap in fresh]).T
    chosen = {fresh[place].attempt.size for place in lower_hull(costs, values)}
    return [gap._replace(turn="edge" if gap.attempt.size in chosen else "later") for gap in gaps]


def _lowest_levels(gaps: list[Gap]) -> list[Attempt]:
    """Those of the lowest level, and of the next ones while the round would be short."""
    chosen: list[Attempt] = []
    attempts = sorted((gap.attempt for gap in gaps), key=lambda attempt: attempt.level)
    for level, peers in groupby(attempts, lambda attempt: attempt.level):
        if sum(attempt.work for attempt in chosen) >= _ROUND_WORK / 4:
            break
        chosen += _within(list(peers), _MOST_WORK_AT_FIRST if level == 0 else math.inf)
    return chosen


def _within(attempts: list[Attempt], work: float) -> list[Attempt]:
    """The first, and as many more as fit."""
    return attempts[: max(1, int(np.searchsorted(np.cumsum([attempt.work for attempt in attempts]), work, "right")))]


def _interleaved(*queues: list[Attempt]) -> list[Attempt]:
    """So that each queue has had about the same work, wherever a shortage of time cuts the list."""
    starts = [
        (done - own.work, own) for q in queues for done, own in zip(accumulate(a.work for a in q), q, strict=True)
    ]
    return [attempt for _, attempt in sorted(starts, key=lambda pair: pair[0])]


def _with_restarts(attempts: list[Attempt], made: list[Attempt]) -> list[Attempt]:
    first, second = ([attempt for attempt in attempts if attempt.level == level] for level in (0, 1))
    if first or not second:
        return first
    peers = len(second) + len({attempt.goal for attempt in made if attempt.level})
    work = max(FIRST_WORK, min(_RESTARTS * _RESTART_WORK, _ALL_RESTARTS_WORK / peers))
    restarts = math.ceil(work / _RESTART_WORK)
    return [own._replace(restart=restart, work=work / restarts) for own in second for restart in range(restarts)]


def _nearest_misses(family: Family, bounds: list[Bound], tried: set[Size]) -> list[Attempt]:
    """When nothing reaches the power, the most precise design still shows by how much.

    The restrictions may leave the most promising size empty, so each round tries as many more as have been tried.
    """
    known = regions((bound for bound in bounds if not bound.targeted and bound.size not in tried), "E", family.effects)
    most = np.array([min(family.budget, 1e300)])
    possible = sorted((region.floor(most)[0], size) for size, region in known.items() if region.corners)
    return [Attempt(size, "E", restart=1, work=FIRST_WORK, targeted=False) for _, size in possible[: len(tried) or 1]]


def _sooner_enumerated(family: Family, attempts: list[Attempt], seconds: float) -> list[Size]:
    """The sizes that have resisted, and whose next attempts would take about as long as visiting every design."""
    work: Counter[Size] = Counter()
    for attempt in attempts:
        work[attempt.size] += attempt.work * (attempt.level > 1)  # type: ignore[assignment]
    listed = []
    for size, own in work.items():
        if own and (needed := enumeration_seconds(family, size, False)) <= min(2 * own, seconds / 2):
            listed.append(size)
            seconds -= needed
    return sorted(listed, key=lambda size: (size.periods, size.m))
