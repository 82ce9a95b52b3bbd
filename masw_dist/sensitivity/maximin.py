"""The design whose worst efficiency over a grid is highest.

The optima themselves give a first worst efficiency to beat. Nearly every other design falls short of it at one of a
few hard points, so only a handful are ever scored on the whole grid.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from masw_dist.problem import Family, Problem
from masw_dist.search.exhaustive.listing import canonical_designs
from masw_dist.search.exhaustive.ranking import ranking_of
from masw_dist.search.neighbourhood import allowed_rows, one_move_away
from masw_dist.search.scoring import score
from masw_dist.search.texts import design_texts
from masw_dist.sensitivity.optima import Best
from masw_dist.trial.criteria import CRITERIA, TIE, criterion_values, efficiency
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.space import Size
from masw_dist.trial.study import Study

_HARD_POINTS = 12
_MOST_SURVIVORS = 200_000  # held at once


class Cutoff(NamedTuple):
    """A design is dropped once its efficiency at any point falls below `to_beat` for every criterion."""

    optima: Floats  # by point and criterion
    to_beat: Floats  # a worst efficiency, by criterion
    hard: tuple[int, ...] = ()  # the points to try first


@dataclass(frozen=True)
class Contest:
    """Designs of one problem, against the optima. In its results, a value is minus the worst efficiency."""

    studies: Sequence[Study]
    cutoff: Cutoff
    size: Size
    copies: int

    def _problem(self, point: int) -> Problem:
        """In text order and without the mirror, which may hold at some points only."""
        study = self.studies[point]
        family = Family(replace(study, search=replace(study.search, mirror=False)))
        return next(problem for problem in family.problems(self.size) if problem.copies == self.copies)

    @cached_property
    def _first(self) -> Problem:
        """Its variables and constraints are those of every point."""
        return self._problem(0)

    def _sift(self, rows: Ints, problems: Iterable[tuple[int, Problem]]) -> tuple[Ints, Floats, Ints]:
        """The rows that stay in the running for some criterion, their worst efficiencies, and where those fall."""
        worst = np.full((len(rows), 3), np.inf)
        where = np.zeros((len(rows), 3), np.int64)
        for point, problem in problems:
            if not len(rows):
                break
            covariance, determinant = score(problem.table.blocks[0], rows, self.copies)
            covariance[determinant == 0] = 1
            values = np.where(determinant[:, None] > 0, criterion_values(covariance, determinant), np.inf)
            pairs = zip(self.cutoff.optima[point], values.T, CRITERIA, strict=True)
            here = np.stack([efficiency(*pair, problem.effects) for pair in pairs], axis=1)
            where[here < worst] = point
            worst = np.minimum(worst, here)
            kept = (worst >= self.cutoff.to_beat * (1 - 2 * TIE)).any(axis=1)
            rows = rows[kept]
            worst = worst[kept]
            where = where[kept]
        return rows, worst, where

    def everywhere(self, rows: Ints) -> tuple[Ints, Floats, Ints]:
        order = dict.fromkeys([*self.cutoff.hard, *range(len(self.studies))])
        return self._sift(rows, ((point, self._problem(point)) for point in order))

    def leaders(self, rows: Ints, worst: Floats) -> list[list[Best]]:
        """By criterion: the best of these rows, if there are any."""
        found: list[list[Best]] = [[], [], []]
        for column, top in enumerate(worst.max(axis=0) if len(rows) else ()):
            texts = design_texts(self._first.variables, rows[worst[:, column] >= top * (1 - TIE)], self.copies)
            found[column].append(Best(-float(top), -1.0, self.size, np.sort(texts)[0].decode()))
        return found

    def enumerate(self, part: int, parts: int) -> list[list[Best]]:
        hard = [(point, self._problem(point)) for point in self.cutoff.hard]
        found: list[list[Best]] = [[], [], []]
        survivors = np.empty((0, self._first.units), np.int16)

        def settle() -> None:
            for leaders, more in zip(found, self.leaders(*self.everywhere(survivors)[:2]), strict=True):
                leaders += more

        for batch in canonical_designs(self._first, ranking_of(self._first.constraints).ranges(part, parts)):
            survivors = np.concatenate([survivors, self._sift(batch.rows, hard)[0]])
            if len(survivors) > _MOST_SURVIVORS:
                settle()
                survivors = survivors[:0]
        settle()
        return found

    def climb(self, design: str, column: int) -> list[list[Best]]:
        """Move one cluster at a time while that raises the worst efficiency."""
        contest = self
        rows = self.rows_of([design])
        found: list[list[Best]] = [[], [], []]
        while len((scored := contest.everywhere(rows))[0]):
            found[column] = self.leaders(*scored[:2])[column]
            to_beat = np.where(np.arange(3) == column, -found[column][0].value * (1 + 4 * TIE) + 1e-300, np.inf)
            contest = replace(self, cutoff=self.cutoff._replace(to_beat=to_beat))
            moved = one_move_away(self.rows_of([found[column][0].design]), len(self._first.variables))
            rows = allowed_rows(self._first, moved)
        return found

    def rows_of(self, designs: Iterable[str]) -> Ints:
        return np.array([self._first.variables.row_of(design)[:: self.copies] for design in designs])


def copies_of(study: Study, best: Best) -> int:
    """Those of the problem that holds this design."""
    return best.size.clusters // len(set(best.design.split("|"))) if study.space.equal_allocation else 1


def first_leaders(studies: Sequence[Study], optima: list[list[Best]]) -> tuple[Cutoff, list[list[Best]]]:
    """From the optima, by point and criterion: what there is to beat, and each of them by its worst efficiency."""
    cutoff = Cutoff(np.array([[best.value for best in point] for point in optima]), np.zeros(3))
    groups: dict[tuple[Size, int], set[str]] = {}
    for best in (best for point in optima for best in point):
        groups.setdefault((best.size, copies_of(studies[0], best)), set()).add(best.design)
    ranked: list[list[tuple[Best, int]]] = [[], [], []]
    for (size, copies), designs in groups.items():
        contest = Contest(studies, cutoff, size, copies)
        _, worst, where = contest.everywhere(contest.rows_of(sorted(designs)))
        for (row, column), value in np.ndenumerate(worst):
            ranked[column].append((Best(-float(value), -1.0, size, sorted(designs)[row]), int(where[row, column])))
    ranked = [sorted(candidates) for candidates in ranked]
    hard = dict.fromkeys(point for peers in zip(*ranked, strict=True) for _, point in peers)
    to_beat = np.array([-candidates[0][0].value for candidates in ranked])
    leaders = [[best for best, _ in candidates] for candidates in ranked]
    return Cutoff(cutoff.optima, to_beat, tuple(hard)[:_HARD_POINTS]), leaders
