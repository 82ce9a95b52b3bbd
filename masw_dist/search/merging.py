"""What a search's shards have found so far. Taking the same findings twice changes nothing."""

import math
from dataclasses import dataclass

from masw_dist.problem import Family
from masw_dist.results.bounds import Bound
from masw_dist.results.findings import CostNeeded, Extremes, Findings, Scored, widen
from masw_dist.results.stages import Round, Stage
from masw_dist.results.trees import Forest, Share
from masw_dist.search.claims import claim
from masw_dist.trial.space import Size


@dataclass(frozen=True)
class Assignment:
    """All that one shard needs."""

    stage: Stage
    part: int
    seconds_left: float = math.inf  # of the time limit. With none left, a search's shard does nothing
    shares: tuple[Share, ...] = ()  # the open nodes dealt to it


class Merged:
    def __init__(self, family: Family) -> None:
        self._family = family
        self._front: dict[Size, Scored] = {}
        self._unmerged: list[Scored] = []
        self._extremes: Extremes = {}
        self._cost_needed: CostNeeded | None = None
        self.bounds: dict[Size, dict[Bound, None]] = {}  # ordered sets
        self.forest = Forest()

    def take(self, findings: Findings) -> None:
        self._unmerged += findings.front
        widen(self._extremes, findings.extremes)
        self._cost_needed = findings.cost_needed or self._cost_needed
        bounds = list(findings.bounds)
        for share in findings.shares:
            if (tree := self.forest.take(share)) is not None:
                bounds.append(claim(self._family, share.goal, tree.targeted, tree.bound))
        for bound in bounds:
            self.bounds.setdefault(bound.size, {})[bound] = None

    @property
    def front(self) -> list[Scored]:
        if self._unmerged:
            from masw_dist.search.dominance import reduce

            touched = [self._front[size] for size in {part.size for part in self._unmerged} & set(self._front)]
            self._front |= {part.size: part for part in reduce(touched + self._unmerged, self._family.requirements)}
            self._unmerged = []
        return [self._front[size] for size in sorted(self._front)]

    def findings(self) -> Findings:
        """Without the counts."""
        return Findings(
            self.front,
            extremes=dict(sorted(self._extremes.items())),
            bounds=[bound for size in sorted(self.bounds) for bound in sorted(self.bounds[size])],
            cost_needed=self._cost_needed,
            shares=self.forest.shares(),
        )

    def assignment(self, stage: Stage, part: int, seconds_left: float = math.inf) -> Assignment:
        """However short the time, a stage's first shard surveys one table or makes one attempt."""
        if part == 0:
            seconds_left = max(seconds_left, 1e-9)
        if not isinstance(stage, Round):
            return Assignment(stage, part, seconds_left)
        errand = stage.errands[part]
        shares = [
            self.forest.deal(attempt.goal, attempt.task, attempt.level, attempt.restart, attempt.parts)
            for attempt in errand.attempts
            if attempt.task == "prove" or attempt.task == "climb"
        ]
        return Assignment(Round(stage.method, (errand,)), 0, seconds_left, tuple(filter(None, shares)))
