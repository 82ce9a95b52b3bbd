"""Search where enumeration cannot go: stochastic and exact, both with bounds from the convex relaxation.

A run goes in rounds. The first bounds every size; each later one works on the sizes that could still change a frontier.
"""

from masw_dist.search.rounds.compilation import warm_up
from masw_dist.search.rounds.schedule import first_survey, next_stages
from masw_dist.search.rounds.shard import solve

__all__ = ["first_survey", "next_stages", "solve", "warm_up"]
