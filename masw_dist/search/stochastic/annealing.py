"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) over moves of one or two clusters."""

from functools import lru_cache

import numpy as np
from numba import uint64

from masw_dist.search.jit import kernel
from masw_dist.search.stochastic.objective import Objective, assess
from masw_dist.trial.design import UNOBSERVED, Ints, allocation

_NEIGHBOURS = 10
_WINDOW = 1500  # neighbours are sought this far either way in the table
_JUMPS, _DOUBLES = 0.2, 0.4  # shares of the moves: to any variable of the group, and of two clusters to neighbours
_STAGE = 64  # moves between changes of the temperature and the penalty


@lru_cache(maxsize=16)
def neighbours(sequences: tuple[str, ...]) -> Ints:
    """For each sequence, the most similar others."""
    cells = allocation(sequences).astype(float)
    if (cells == UNOBSERVED).any():  # hiding a cell is then one step, whatever its arm
        cells = np.hstack([cells == arm for arm in range(int(cells.max()) + 1)]).astype(float)
    count = min(_NEIGHBOURS, max(1, len(cells) - 1))
    nearest = []
    for first in range(0, len(cells), 500):
        low = max(0, first - _WINDOW)
        own = cells[first : first + 500]
        others = cells[low : first + 500 + _WINDOW]
        distance = (others**2).sum(axis=1) - 2 * own @ others.T
        distance[np.arange(len(own)), first - low + np.arange(len(own))] = np.inf
        order = distance * len(others) + np.arange(len(others))  # no ties, so the same on every machine
        nearest.append(low + np.sort(np.argpartition(order, count - 1, axis=1)[:, :count], axis=1))
    return np.concatenate(nearest)


@kernel
def anneal(
    objective: Objective, near: Ints, rows: Ints, moves: int, hot: float, cold: float, random: np.random.Generator
) -> None:
    """Replace `rows`, the variable of each unit, by the best design met on the way from `hot` to `cold`.

    Broken constraints are charged for, at a price that rises while they are broken and falls while they hold.
    """
    features, start, weights, rules, (room, group_first, group_count) = objective
    variables, width = features.shape
    units = len(rows)
    current = np.empty(len(rows), np.int64)
    used = np.zeros(variables, np.int64)
    sums = np.empty(width)
    trial = np.empty(width)
    work = np.empty((rules.size + 1, rules.size))
    for entry in range(width):
        sums[entry] = start[entry]
    for unit in range(units):
        current[unit] = rows[unit]
        used[rows[unit]] += 1
        for entry in range(width):
            sums[entry] += features[rows[unit], entry]
    value = excess = best_value = best_excess = np.inf
    temperature = hot
    cooling = (cold / hot) ** (_STAGE / moves)
    price = 1.0
    for move in range(moves):
        if move % _STAGE == 0:
            temperature *= cooling
            price = min(price * 1.1, 1e3) if excess > 0 else max(price / 1.1, 1e-2)
        kind = random.random()
        draw = random.random() * units
        first = second = int(draw)
        old = current[uint64(first)]
        gone = 0
        come = 0
        if move == 0:
            new = old
        elif kind < _JUMPS:
            new = group_first[uint64(old)] + int((draw - first) * group_count[uint64(old)])
        else:
            new = near[uint64(old), uint64((draw - first) * near.shape[1])]
        if kind > 1 - _DOUBLES and move:
            draw = random.random() * units
            second = int(draw)
            if second != first:
                gone = current[uint64(second)]
                come = near[uint64(gone), uint64((draw - second) * near.shape[1])]
        if move and (used[new] >= room[new] or (second != first and used[come] + (come == new) >= room[come])):
            continue
        for entry in range(width):
            trial[uint64(entry)] = (
                sums[uint64(entry)]
                + (features[uint64(new), uint64(entry)] - features[uint64(old), uint64(entry)])
                + (features[uint64(come), uint64(entry)] - features[uint64(gone), uint64(entry)])
            )
        trial_value, trial_excess = assess(rules, weights, trial, work)
        record = trial_excess < best_excess or (trial_excess == best_excess and trial_value < best_value)
        rise = (trial_value - value + price * (trial_excess - excess)) / temperature
        if not (record or rise <= 0 or (rise < 12 and random.random() < np.exp(-rise))):
            continue
        value = trial_value
        excess = trial_excess
        current[uint64(first)] = new
        if second != first:
            current[uint64(second)] = come
        used[old] -= 1
        used[new] += 1
        used[gone] -= 1
        used[come] += 1
        for entry in range(width):
            sums[uint64(entry)] = trial[uint64(entry)]
        if record:
            best_value = value
            best_excess = excess
            for unit in range(units):
                rows[unit] = current[unit]
