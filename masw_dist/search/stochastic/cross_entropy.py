"""The cross-entropy method (Rubinstein, 1999), which the paper uses for large spaces.

Each cluster draws its sequence from its own distribution, which then moves towards the best designs drawn.
"""

import numpy as np

from masw_dist.search.jit import kernel
from masw_dist.search.stochastic.objective import Objective, assess
from masw_dist.trial.design import Ints

GENERATIONS = 40
_ELITE = 0.05  # of a generation
_SMOOTHING = 0.6  # the weight of the latest elite in the distribution


@kernel
def cross_entropy(objective: Objective, rows: Ints, draws: int, random: np.random.Generator) -> None:
    """Replace `rows`, the variable of each unit, by the best design in generations of this many draws.

    The smoothed distribution is a geometric mixture of the past elites and, before them, the uniform one.
    Sampling it that way needs no table of clusters by sequences.
    """
    features, start, weights, rules, (room, first, count) = objective
    variables, width = features.shape
    units = len(rows)
    members = max(2, int(_ELITE * draws))
    elites = np.zeros((GENERATIONS, members, units), np.int16)
    ranks = np.empty(members)
    drawn = np.empty(units, np.int64)
    used = np.zeros(variables, np.int64)
    sums = np.empty(width)
    work = np.empty((rules.size + 1, rules.size))
    best = np.inf
    for generation in range(GENERATIONS):
        worst = 0
        for member in range(members):
            ranks[member] = np.inf
        for _ in range(max(draws, members)):
            for entry in range(width):
                sums[entry] = start[entry]
            for unit in range(units):
                source = generation - 1
                while source >= 0 and random.random() > _SMOOTHING:
                    source -= 1
                draw = random.random()
                own = rows[unit]  # any variable of the unit's group
                variable = first[own] + int(draw * count[own])
                if source >= 0:
                    variable = elites[source, int(draw * members), unit]
                while used[variable] >= room[variable]:
                    variable = first[own] + int(random.random() * count[own])
                drawn[unit] = variable
                used[variable] += 1
                for entry in range(width):
                    sums[entry] += features[variable, entry]
            for unit in range(units):
                used[drawn[unit]] = 0
            value, excess = assess(rules, weights, sums, work)
            rank = 1e4 + excess if excess > 0 else value  # any design within the constraints comes first
            if rank < best:
                best = rank
                for unit in range(units):
                    rows[unit] = drawn[unit]
            if rank < ranks[worst]:
                ranks[worst] = rank
                for unit in range(units):
                    elites[generation, worst, unit] = drawn[unit]
                for member in range(members):
                    if ranks[member] > ranks[worst]:
                        worst = member
