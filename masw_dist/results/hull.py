"""The trade of cost against a criterion: its lower convex hull."""

import numpy as np

from masw_dist.trial.criteria import TIE
from masw_dist.trial.design import Floats, Ints


def staircase(cost: Floats, value: Floats) -> Ints:
    """Indices, by rising cost, of one point for each step at which paying more buys a lower criterion."""
    order = np.lexsort((value, cost))
    lowest = np.minimum.accumulate(value[order])
    steps: list[int] = []
    for index in order[value[order] <= lowest]:
        if steps and value[index] >= value[steps[-1]] * (1 - TIE):
            continue
        if steps and cost[index] <= cost[steps[-1]] * (1 + TIE):
            steps.pop()
        steps.append(index)
    return np.array(steps, np.int64)


def lower_hull(cost: Floats, value: Floats) -> Ints:
    """Indices, by rising cost, of the points that are best for some weight, those along an edge included."""
    hull: list[int] = []
    for right in staircase(cost, value):
        while len(hull) > 1:
            left, middle = hull[-2:]
            share = (cost[middle] - cost[left]) / (cost[right] - cost[left])
            if value[middle] <= ((1 - share) * value[left] + share * value[right]) * (1 + TIE):
                break
            hull.pop()
        hull.append(right)
    return np.array(hull, np.int64)
