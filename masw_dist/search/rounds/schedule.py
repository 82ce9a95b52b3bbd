"""Plan the rounds: which goals to work on next, and how hard.

Each round works on the open goals that have had the fewest attempts. An attempt goes on from the nodes that the last
left open. The first three each take four times as long as the last, and later ones double. From the third on they
climb. The two ends of a frontier get at least as much work as all its edges. Once half of the time is gone, the climbs
favour the widest gaps, and the rest of the work searches under the incumbents. Only such a shortage of time makes a
round depend on the workers.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, groupby

import numpy as np

from masw_dist.problem import Family
from masw_dist.results.bounds import Bound, regions
from masw_dist.results.stages import Attempt, Enumeration, Round, SearchMethod, Stage, Survey
from masw_dist.results.trees import Forest
from masw_dist.search.merging import Merged
from masw_dist.search.rounds.frontier import Gap
from masw_dist.search.rounds.gaps import History, open_gaps
from masw_dist.search.rounds.packing import FIRST_WORK, LAST_EARLY, fitted, packed, survey_of
from masw_dist.search.rounds.sharing import MOST_WORK, sliced
from masw_dist.search.sharding import enumeration_seconds, enumerations
from masw_dist.trial.space import Size

# Work is in nominal seconds of one core.
_ROUND_WORK = 2.0  # the least that a round aims at
_MOST_WORK_AT_FIRST = 18.0
_RESTARTS = 4  # at the second and last level of stochastic search
_RESTART_WORK = 0.25
_ALL_RESTARTS_WORK = 20.0
_LONGEST_WAIT = 4  # levels
_LEAST_SECONDS = 0.05  # not worth a round
_LAST_SECONDS = 1.5  # with more left, a round takes at most a third of them
_CLIMBING_SHARE = 0.7  # of a late round
_ANNEALING_SHARE = 1 / 32  # of a climb's work, beside it
_MOST_SIZES_LISTED = 2000
_LARGE_TABLE = 200_000  # entries


def first_survey(family: Family, sizes: Sequence[Size]) -> Survey:
    method: SearchMethod = "stochastic" if family.search.method == "stochastic" else "exact"
    return survey_of(sizes, method, family.search.time_limit / 2, workers=1)


def next_stages(
    family: Family,
    stages: Sequence[Stage],
    known: Merged,
    seconds_left: float,
    workers: int,
    cheapest_only: bool = False,
) -> list[Stage]:
    """The next round, or none once nothing is open or the time is up. One round always looks for designs."""
    surveys = [stage for stage in stages if isinstance(stage, Survey)]
    rounds = [stage for stage in stages if isinstance(stage, Round)]
    method = surveys[0].method
    if rounds and seconds_left < _LEAST_SECONDS:
        return []
    unsurveyed = [size for size in surveys[0].sizes if size not in known.bounds]
    if unsurveyed and rounds:
        return [survey_of(unsurveyed, method, seconds_left / 2, workers)]
    # The frontier only falls and bounds only rise, so a size that was closed stays closed.
    sizes = rounds[-1].open_sizes if rounds and rounds[-1].open_sizes is not None else sorted(known.bounds)
    enumerated = {size for stage in stages if isinstance(stage, Enumeration) for size in stage.sizes}
    bounds = [bound for size in sizes if size not in enumerated for bound in known.bounds[size]]
    made = History(attempt for stage in rounds for errand in stage.errands for attempt in errand.attempts)
    front = known.front
    gaps = open_gaps(family, front, bounds, made, cheapest_only)
    known.forest.keep_only({gap.attempt.goal for gap in gaps})
    attempts = _proofs(family, gaps) if method == "exact" else _restarts(family, gaps, made)
    if not attempts and unsurveyed and seconds_left >= _LEAST_SECONDS:
        return [survey_of(unsurveyed, method, seconds_left / 2, workers)]
    if not attempts and not front and not cheapest_only:
        attempts = _nearest_misses(family, known.findings().bounds, made, method)
    listed = _sooner_enumerated(family, attempts, seconds_left * workers) if family.search.method == "auto" else []
    more: list[Stage] = [*enumerations(family, listed, "frontier", timed=True)]
    if not (attempts := [attempt for attempt in attempts if attempt.size not in listed]):
        return more
    seconds = max(min(seconds_left, _LAST_SECONDS), seconds_left / 3) if method == "exact" else seconds_left
    if method == "exact" and seconds_left < family.search.time_limit / 2:
        climbs = fitted(_climbs(family, gaps, made), _CLIMBING_SHARE * seconds, workers)
    else:
        climbs = []
        attempts = [own for attempt in attempts for own in _as_climb(attempt, made, known.forest)]
    attempts = fitted(attempts, seconds - sum(attempt.work for attempt in climbs) / workers, workers) + climbs
    slices = [own for attempt in attempts for own in sliced(attempt, known.forest, _work(family, attempt.size, 0))]
    stage = replace(packed(method, slices, seconds_left, workers), least_ratio=gaps[0].ratio if gaps else None)
    open_sizes = sorted({gap.attempt.size for gap in gaps})
    if rounds and len(open_sizes) <= _MOST_SIZES_LISTED and not unsurveyed:
        stage = replace(stage, open_sizes=tuple(open_sizes))
    return [*more, stage]


def _work(family: Family, size: Size, level: int) -> float:
    """With a large table, the root alone takes longer."""
    entries = len(family.variables(size.periods)) * (size.periods + family.effects) ** 2
    growth = 2.0 ** min(2 * level, level + 2, 64)
    return min(FIRST_WORK * max(1, entries / _LARGE_TABLE) * growth, MOST_WORK)


def _proofs(family: Family, gaps: list[Gap]) -> list[Attempt]:
    """The most urgent first."""
    ends = _lowest_levels(family, [gap for gap in gaps if gap.turn == "end"])
    edges = _lowest_levels(family, [gap for gap in gaps if gap.turn == "edge"])
    if ends and edges:
        least = _ROUND_WORK if edges[0].level else _MOST_WORK_AT_FIRST / 2
        edges = _within(edges, max(least, sum(attempt.work for attempt in ends)))
    return _interleaved(ends, edges)


def _as_climb(attempt: Attempt, made: History, forest: Forest) -> list[Attempt]:
    """A goal that has resisted its first attempts is climbed, and annealed meanwhile."""
    last = forest.tree(attempt.goal, "climb")
    is_stuck = last is not None and not last.rung
    if attempt.task == "anneal" or attempt.level <= LAST_EARLY or attempt.to_beat is None or is_stuck:
        return [attempt]
    annealing = attempt._replace(task="anneal", work=min(attempt.work * _ANNEALING_SHARE, _RESTART_WORK))
    return [annealing, attempt._replace(task="climb", level=made.climbs[attempt.goal])]


def _climbs(family: Family, gaps: list[Gap], made: History) -> list[Attempt]:
    """A goal's work is in proportion to the square of its gap. With nothing to beat, there is nothing to climb to."""
    due = []
    for gap in gaps:
        if gap.attempt.level and gap.attempt.to_beat is not None:
            level = made.climbs[gap.attempt.goal]
            attempt = gap.attempt._replace(task="climb", level=level, work=_work(family, gap.attempt.size, level + 1))
            due.append((attempt.work / max(1 - gap.ratio, 1e-9) ** 2, attempt))
    due.sort(key=lambda pair: pair[0])
    attempts = [attempt for _, attempt in due]
    return max([own for urgency, own in due if urgency <= 4 * due[0][0]], _within(attempts, _ROUND_WORK), key=len)


def _lowest_levels(family: Family, gaps: list[Gap]) -> list[Attempt]:
    """Those of the lowest level, and of the next ones while the round would be short.

    After its first attempt a goal with a narrow gap waits, by a level for each halving of the gap's square.
    """
    widest = {gap.attempt.is_about_cost: 1 - gap.ratio for gap in reversed(gaps)}

    def rank(gap: Gap) -> int:
        narrower = max(widest[gap.attempt.is_about_cost], 1e-9) / max(1 - gap.ratio, 1e-9)
        wait = round(2 * math.log2(narrower)) if gap.attempt.level else 0
        return gap.attempt.level + min(wait, _LONGEST_WAIT)

    chosen: list[Attempt] = []
    for level, peers in groupby(sorted(gaps, key=rank), rank):
        if sum(attempt.work for attempt in chosen) >= _ROUND_WORK / 4:
            break
        with_work = [own._replace(work=_work(family, own.size, own.level)) for own, _, _ in peers]
        chosen += _within(with_work, _MOST_WORK_AT_FIRST if level == 0 else math.inf)
    return chosen


def _within(attempts: list[Attempt], work: float) -> list[Attempt]:
    """The first, and as many more as fit."""
    return attempts[: max(1, int(np.searchsorted(np.cumsum([attempt.work for attempt in attempts]), work, "right")))]


def _interleaved(*queues: list[Attempt]) -> list[Attempt]:
    """So that each queue has had about the same work, wherever a shortage of time cuts the list."""
    starts = [
        (done - attempt.work, attempt)
        for queue in queues
        for done, attempt in zip(accumulate(attempt.work for attempt in queue), queue, strict=True)
    ]
    return [attempt for _, attempt in sorted(starts, key=lambda pair: pair[0])]


def _restarts(family: Family, gaps: list[Gap], made: History) -> list[Attempt]:
    """Stochastic search: one short attempt on each goal, and then several longer ones on those still open."""
    attempts = [own._replace(task="anneal") for own in _proofs(family, [gap for gap in gaps if gap.attempt.level <= 1])]
    first = [attempt for attempt in attempts if attempt.level == 0]
    if first or not attempts:
        return first
    peers = len(attempts) + sum(level > 1 for level in made.levels.values())
    work = max(FIRST_WORK, min(_RESTARTS * _RESTART_WORK, _ALL_RESTARTS_WORK / peers))
    count = math.ceil(work / _RESTART_WORK)
    return [attempt._replace(restart=restart, work=work / count) for attempt in attempts for restart in range(count)]


def _nearest_misses(family: Family, bounds: list[Bound], made: History, method: SearchMethod) -> list[Attempt]:
    """When nothing reaches the power, the most precise design still shows by how much.

    The restrictions may leave the most promising size empty, so each round tries as many more as have been tried.
    """
    tried = {attempt.size for attempt in made.attempts if not attempt.targeted}
    known = regions((bound for bound in bounds if not bound.targeted and bound.size not in tried), "E", family.effects)
    most = np.array([min(family.budget, 1e300)])
    possible = sorted((region.floor(most)[0], size) for size, region in known.items() if region.corners)
    return [
        Attempt(size, "E", restart=1, work=FIRST_WORK, targeted=False, task="start" if method == "exact" else "anneal")
        for _, size in possible[: len(tried) or 1]
    ]


def _sooner_enumerated(family: Family, attempts: list[Attempt], seconds: float) -> list[Size]:
    """The sizes that have resisted, and whose next attempts would take about as long as visiting every design."""
    work: dict[Size, float] = {}
    for attempt in attempts:
        if attempt.level > 1:
            work[attempt.size] = work.get(attempt.size, 0) + attempt.work
    listed = []
    for size, own in work.items():
        if (needed := enumeration_seconds(family, size, False)) <= min(2 * own, seconds / 2):
            listed.append(size)
            seconds -= needed
    return sorted(listed, key=lambda size: (size.periods, size.m))
