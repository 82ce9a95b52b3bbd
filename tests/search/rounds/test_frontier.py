import numpy as np

from masw_dist.results.bounds import Region
from masw_dist.search.rounds.frontier import Frontier
from masw_dist.trial.space import Size


def test_what_an_attempt_takes_as_known_holds_over_its_whole_budget():
    """A steep line falls within the width of a tie in cost."""
    region, frontier = Region([(1e9, 0.1)], [(1.0, 1e9 + 9)]), Frontier("A", np.array([1e9]), np.array([10.0]))
    (attempt,) = (gap.attempt for gap in frontier.gaps(Size(2, 2, 1), region) if gap.attempt.budget)
    assert 0 < attempt.known <= 1e9 + 9 - attempt.budget
