"""The least precise designs of one problem.

A design is a core and some other clusters. Every criterion is convex in the counts, so it is greatest where those
others all follow one sequence in each group. More clusters never raise it, so a core alone bounds its designs.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from masw_dist.problem import Problem
from masw_dist.search.scoring import score
from masw_dist.trial.criteria import criterion_values
from masw_dist.trial.design import Floats, Ints

_ENTRIES_AT_ONCE = 200_000
_MOST_ENTRIES = 2e8  # of the designs scored for one problem: about ten seconds


def worst_designs(problem: Problem, cores: list[Ints], found: Floats) -> tuple[Floats, Floats | None]:
    """By criterion: `found`, raised by the designs met here; and a bound on this problem's designs that exceed it.

    The bound is the greater only where the worst design breaks a constraint. It is infinite where a design is so
    nearly singular that the rule of identifiability may drop it, and None where there are too many to score.
    """
    is_usable = problem.constraints.most > 0
    group_of = problem.variables.group_of
    choices = [np.flatnonzero(is_usable & (group_of == group)) for group in range(len(problem.variables.groups))]
    if math.prod(map(len, choices)) * problem.units > _MOST_ENTRIES:
        return found, None
    bound = found
    entries = 0
    for own in possible_cores(problem, cores):
        alone = criteria(problem, own)
        order = np.argsort(-alone[:, 0], kind="stable")
        while len(order := order[(alone[order] > found).any(axis=1)]):
            length = max(1, _ENTRIES_AT_ONCE // (math.prod(map(len, choices)) * problem.units))
            for rows in _every_filling(problem, own[order[:length]], choices):
                values = criteria(problem, rows)
                counted = is_allowed(problem, rows) & np.isfinite(values[:, 0])
                found = np.maximum(found, values[counted].max(axis=0, initial=0))
                bound = np.maximum(bound, values.max(axis=0))
                entries += rows.size
                if entries > _MOST_ENTRIES:
                    return found, None
            order = order[length:]
    return found, bound


def _every_filling(problem: Problem, cores: Ints, choices: Sequence[Ints]) -> Iterator[Ints]:
    """In batches."""
    shape = (len(cores), *map(len, choices))
    length = max(1, _ENTRIES_AT_ONCE // problem.units)
    for first in range(0, math.prod(shape), length):
        core, *chosen = _digits(np.arange(first, min(first + length, math.prod(shape))), shape)
        others = np.column_stack([own[place] for own, place in zip(choices, chosen, strict=True)])
        yield filled(problem, cores[core], others)


def _digits(numbers: Ints, shape: tuple[int, ...]) -> list[Ints]:
    """As `np.unravel_index`, which takes fewer dimensions than there may be groups."""
    digits = []
    for base in reversed(shape):
        numbers, digit = np.divmod(numbers, base)
        digits.append(digit)
    return digits[::-1]


def criteria(problem: Problem, rows: Ints) -> Floats:
    """D, A and E by design, however many clusters it has. Infinite where it is not identifiable."""
    covariance, determinant = score(problem.table.blocks[0], rows, problem.copies)
    return np.where(determinant[:, None] > 0, criterion_values(covariance, determinant), np.inf)


def filled(problem: Problem, cores: Ints, others: Ints) -> Ints:
    """Each core, with all the rest of each group on one variable. `others` is by design and group."""
    totals = problem.constraints.totals
    rows = np.repeat(others.astype(np.int16), totals, axis=1)
    groups = problem.variables.group_of[cores]
    places = (np.cumsum(totals) - totals)[groups]
    for member in range(1, cores.shape[1]):
        places[:, member] = np.maximum(places[:, member], places[:, member - 1] + 1)
    np.put_along_axis(rows, places, cores, axis=1)
    return np.sort(rows, axis=1)


def is_allowed(problem: Problem, rows: Ints) -> np.ndarray:
    return problem.constraints.hold(rows) & (problem.cost_of(rows) <= problem.budget)


def possible_cores(problem: Problem, cores: list[Ints]) -> list[Ints]:
    return [own[_is_possible(problem, own)] for own in cores if own.shape[1] <= problem.units]


def _is_possible(problem: Problem, cores: Ints) -> np.ndarray:
    """False where a core alone is past an upper limit, or leaves too little of the budget."""
    constraints = problem.constraints
    costs = problem.costs
    possible = (constraints.most[cores] > 0).all(axis=1)
    for row, upper in zip(constraints.matrix, constraints.upper, strict=True):
        possible &= row[cores].sum(axis=1) <= upper
    least = costs.least + problem.copies * costs.extras[cores].sum(axis=1)
    return possible & (least <= problem.budget * (1 + 1e-12))
