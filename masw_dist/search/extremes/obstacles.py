"""Why the ends of a size may be out of reach."""

from typing import Literal

from masw_dist.problem import Problem
from masw_dist.trial.space import Size

Obstacle = Literal["groups", "cores", "singular", "constraints", "budget"]


class OutOfReach(Exception):
    """An end of this size can be neither deduced nor enumerated."""

    def __init__(self, obstacle: Obstacle, size: Size) -> None:
        super().__init__(obstacle, size)
        self.obstacle = obstacle
        self.size = size


def obstacle_of(problem: Problem, is_too_large: bool) -> Obstacle:
    """What would leave this problem in doubt."""
    groups = len(problem.variables.groups)
    if is_too_large:
        return "groups" if groups > 1 else "cores"
    constraints = problem.constraints
    has_limits = constraints.least.any() or (constraints.most < constraints.totals[problem.variables.group_of]).any()
    if has_limits or len(constraints.matrix) > (groups if groups > 1 else 0):
        return "constraints"
    return "budget" if problem.costs.greatest > problem.budget else "singular"
