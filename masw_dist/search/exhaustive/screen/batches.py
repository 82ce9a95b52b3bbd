"""The screen's interface: a problem's canonical designs, without those that are surely of no interest."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from masw_dist.problem import Problem
from masw_dist.search.exhaustive.collector import Collector
from masw_dist.search.exhaustive.listing import Batch
from masw_dist.search.exhaustive.ranking import Range
from masw_dist.search.exhaustive.screen.screening import Screening
from masw_dist.search.exhaustive.screen.seeds import seed
from masw_dist.search.exhaustive.screen.walk import Walk


def screened_designs(problem: Problem, ranges: list[Range]) -> tuple[Collector, Iterator[Batch]]:
    """Each batch must go to the collector before the next is asked for, since the screen learns from it."""
    collector, screening = _prepared(problem)
    collector.front.forget()
    return collector, _batches(collector, screening, ranges)


def compile_screen(pair: Problem, mirrored: bool) -> None:
    """From a problem of two clusters."""
    collector = Collector(pair)
    screening = Screening(pair, collector.front.ceiling, np.eye(pair.effects), mirrored)
    list(_batches(collector, screening, [([0, 0], [1, 1])]))


@lru_cache(maxsize=2)
def _prepared(problem: Problem) -> tuple[Collector, Screening]:
    """A process's shards of one problem share these, and so each starts with the rivals that the others found."""
    collector = Collector(problem)
    seeds = seed(problem, collector)
    collector.front.add(seeds)
    typical = seeds.covariance[0] if len(seeds.rows) else np.eye(problem.effects)
    return collector, Screening(problem, collector.front.ceiling, typical, problem.images is not None)


def _batches(collector: Collector, screening: Screening, ranges: list[Range]) -> Iterator[Batch]:
    screening.learn(collector.front.rivals(), collector.extremes)
    for batch in Walk(screening, ranges):
        yield batch
        screening.learn(collector.front.rivals(), collector.extremes)
