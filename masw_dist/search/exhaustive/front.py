"""The front of one problem, as its designs arrive."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from masw_dist.problem import Problem
from masw_dist.results.findings import Scored
from masw_dist.search.dominance import Rivals, other_contrasts, reduce, undominated, with_contrasts
from masw_dist.search.estimates import scored
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.power.ceilings import Ceiling

_MOST_WAITING = 20_000  # ties can be without number
_FRESH_SHARE = 0.5  # the rivals are indexed again only for this many new designs, relatively


class Designs(NamedTuple):
    """Identifiable designs of one problem."""

    rows: Ints
    covariance: Floats
    points: Floats  # as `dominance.points_of` gives them
    mirrored: np.ndarray  # the row also stands for its mirror image

    def take(self, chosen: np.ndarray) -> "Designs":
        chosen = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Designs._make(column.take(chosen, axis=0) for column in self)

    def image_rows(self, problem: Problem) -> Ints:
        assert problem.images is not None
        return np.sort(problem.images[self.rows], axis=1).astype(self.rows.dtype)

    def images(self, problem: Problem) -> "Designs":
        """Of every row. Their points are still those of the rows themselves."""
        return self._replace(rows=self.image_rows(problem), covariance=self.covariance[:, ::-1, ::-1])


def joined(parts: list[Designs]) -> Designs:
    return Designs(*map(np.concatenate, zip(*parts, strict=True)))


def with_images(problem: Problem, designs: Designs) -> Iterator[Scored]:
    yield scored(problem, designs.rows, designs.covariance)
    if designs.mirrored.any():
        images = designs.take(designs.mirrored).images(problem)
        yield scored(problem, images.rows, images.covariance)


class Front:
    """Where power, if there is any, depends on the variances alone.

    The image of a dominated design is dominated by its dominator's image, so only survivors need theirs.
    """

    ceiling: Ceiling | None = None

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._contrasts = other_contrasts(problem.table.requirements)
        if problem.images is not None:  # these are the contrasts of a design's image
            self._contrasts = np.vstack([self._contrasts, self._contrasts[:, ::-1]])
        self._rivals = Rivals(np.empty((0, 4 + problem.effects + len(self._contrasts))))  # undominated, and distinct
        self._fresh: list[Floats] = []  # points that no rival beats, not yet compared with each other
        self._waiting: list[Designs] = []  # no rival beat them when they came, and they are not yet reported
        self._scored: list[Scored] = []

    def add(self, designs: Designs) -> None:
        designs = designs._replace(points=with_contrasts(designs.points, designs.covariance, self._contrasts))
        if len(self._rivals):
            designs = designs.take(~self._rivals.beat(designs.points))
        if sum(map(len, self._fresh)) + len(designs.rows) > len(self._rivals) * _FRESH_SHARE:
            self._admit(designs)
        elif len(designs.rows):
            self._fresh.append(designs.points)
            self._waiting.append(designs)

    def rivals(self) -> Floats:
        """Points for the screen. It is the same array until they change."""
        return self._rivals.points

    def collect(self) -> list[Scored]:
        """The designs added since the last call that may be on the front. Earlier ones still serve as rivals."""
        found = self._scored + self._score_waiting()
        self.forget()
        return found

    def forget(self) -> None:
        """As `collect`, for designs that another shard reports."""
        self._waiting = []
        self._scored = []

    def _admit(self, designs: Designs) -> np.ndarray:
        """Returns which of the rivals, the fresh points and the designs, in that order, are the rivals now."""
        points = np.concatenate([self._rivals.points, *self._fresh, designs.points])
        groups = undominated(points)
        staying = groups == np.arange(len(groups))
        self._rivals = Rivals(points[staying])
        self._fresh = []
        self._waiting.append(designs.take(groups[len(points) - len(designs.rows) :] >= 0))
        if sum(len(part.rows) for part in self._waiting) > _MOST_WAITING + 4 * len(self._rivals):
            self._scored = reduce(self._scored + self._score_waiting(), self._problem.table.requirements)
            self._waiting = []
        return staying

    def _score_waiting(self) -> list[Scored]:
        if not self._waiting:
            return []
        designs = joined(self._waiting)
        designs = designs.take(~self._rivals.beat(designs.points))
        return list(with_images(self._problem, designs)) if len(designs.rows) else []
