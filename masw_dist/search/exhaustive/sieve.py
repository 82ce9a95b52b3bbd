"""The front of one problem, where power depends on more than the variances.

True power is dear. So a design is first given ever closer ceilings on it, and is dropped as soon as a member of the
front dominates it even at that ceiling. A design and its mirror image differ in power, and are sifted apart.
"""

from collections.abc import Callable

import numpy as np

from masw_dist.problem import Problem
from masw_dist.search.dominance import Rivals, other_contrasts, power_column, undominated, with_contrasts
from masw_dist.search.estimates import covariance_in, estimates_in
from masw_dist.search.exhaustive.front import Designs, Front, joined
from masw_dist.trial.design import Floats
from masw_dist.trial.power.ceilings import Ceiling
from masw_dist.trial.requirements import Dependence

_FIRST_GROUP = 24


class Sieve(Front):
    """A point's last column is minus the power attained, or minus a ceiling on it until it is known."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._requirements = problem.table.requirements
        self._contrasts = other_contrasts(self._requirements)
        clusters = problem.size.clusters
        observations = int(np.ceil(clusters * problem.table.observations().max()))
        self._ceilings = [own.ceiling(clusters, observations) for own in self._requirements.each]
        self.ceiling: Ceiling = self._ceilings[0]
        self._blocks = list(range(len(self._ceilings)))  # the harshest first, as far as is known
        self._rivals = Rivals(np.empty((0, 5 + problem.effects + len(self._contrasts))))
        rows = np.empty((0, problem.units), np.int16)
        covariance = np.empty((0, problem.effects, problem.effects))
        self._members = Designs(rows, covariance, self._rivals.points, np.empty(0, bool))  # the rivals themselves
        self._images = np.empty(0)  # the last column of their images' points; NaN until the screen needs it
        self._for_screen: Floats | None = None

    def add(self, designs: Designs) -> None:
        own = self._with_power(designs, designs.covariance)
        parts = [own.take(self._unbeaten(own, self._quick_ceiling(own)))]
        if designs.mirrored.any():
            turned = self._with_power(designs, designs.covariance[:, ::-1, ::-1])
            images = turned.take(self._unbeaten(turned, self._quick_ceiling(turned)) & designs.mirrored)
            parts.append(images._replace(rows=images.image_rows(self._problem)))
        left = joined(parts)
        if not len(self._rivals):
            left = self._settle(left, _FIRST_GROUP)
        left = self._lowered(left, self._closer_ceiling)
        length = _FIRST_GROUP
        while len(left.rows):
            left = self._settle(left, length)
            length *= 4

    def rivals(self) -> Floats:
        if self._for_screen is None:
            self._for_screen = self._with_variances()
        return self._for_screen

    def _with_variances(self) -> Floats:
        """The rivals with their variances, and with the power of each one's image as well as its own."""
        members = self._members
        points = np.column_stack([members.points, self._images])
        points[:, 4:-2] = np.diagonal(members.covariance, axis1=1, axis2=2)
        if self._problem.images is None:
            return points
        if (unknown := np.isnan(self._images)).any():
            images = members.take(unknown).images(self._problem)
            powers = np.min([self._power(block, images) for block in self._blocks], axis=0)
            points[unknown, -1] = self._images[unknown] = power_column(powers)
        return np.concatenate([points, np.hstack([points[:, :4], points[:, -3:3:-1], points[:, :-3:-1]])])

    def _with_power(self, designs: Designs, covariance: Floats) -> Designs:
        """With this covariance, theirs or their images', and points like those of `front_points` at any power."""
        points = np.zeros((len(designs.rows), self._rivals.points.shape[1]))
        points[:, :4] = designs.points[:, :4]
        if self._requirements.dependence != Dependence.LAYOUT:
            points[:, 4:-1] = with_contrasts(np.diagonal(covariance, axis1=1, axis2=2), covariance, self._contrasts)
        points[:, -1] = -np.inf
        return Designs(designs.rows, covariance, points, np.zeros(len(points), bool))

    def _settle(self, designs: Designs, length: int) -> Designs:
        """Find the power of the most promising, and return those of the rest that may still enter the front."""
        chosen = undominated(designs.points) >= 0
        chosen[np.argsort(designs.points[:, -1])[:length]] = True
        group = designs.take(chosen)
        # It must end as the power itself, even if quadrature puts that above a ceiling.
        group.points[:, -1] = -np.inf
        group = self._lowered(group, self._power)
        if len(group.rows):
            staying = self._admit(group)
            self._for_screen = None
            self._members = joined([self._members, group]).take(staying)
            self._images = np.append(self._images, np.full(len(group.rows), np.nan))[staying]
        return designs.take(~chosen & ~self._rivals.beat(designs.points))

    def _lowered(self, designs: Designs, power: Callable[[int, Designs], Floats]) -> Designs:
        """Those that are not dominated at this power in any block."""
        for block in list(self._blocks):
            if before := len(designs.rows):
                designs = designs.take(self._unbeaten(designs, power(block, designs)))
                if len(designs.rows) < before / 2:
                    self._blocks.remove(block)
                    self._blocks.insert(0, block)
        return designs

    def _unbeaten(self, designs: Designs, ceilings: Floats) -> np.ndarray:
        """It lowers their points to these ceilings."""
        np.maximum(designs.points[:, -1], power_column(ceilings), out=designs.points[:, -1])
        return ~self._rivals.beat(designs.points)

    def _quick_ceiling(self, designs: Designs) -> Floats:
        return self._requirements.on_one_scale(0, self.ceiling.quick(designs.covariance))

    def _closer_ceiling(self, number: int, designs: Designs) -> Floats:
        block = self._problem.table.blocks[number]
        ceiling = self._ceilings[number]
        if block.requirement.dependence == Dependence.LAYOUT:
            most = ceiling.adjusted(estimates_in(block, designs.rows, self._problem.copies))
            return self._requirements.on_one_scale(number, most)
        covariance = covariance_in(block, designs.rows, self._problem.copies) if number else designs.covariance
        most = ceiling.quick(covariance) if number else np.ones(len(covariance))
        is_dear = covariance.shape[1] > 2 or ceiling.df is not None  # otherwise the power itself is as quick
        if ceiling.has_acceptance and is_dear:
            most = np.minimum(most, ceiling.close(covariance))
        return self._requirements.on_one_scale(number, most)

    def _power(self, number: int, designs: Designs) -> Floats:
        block = self._problem.table.blocks[number]
        estimates = estimates_in(block, designs.rows, self._problem.copies, None if number else designs.covariance)
        return self._requirements.on_one_scale(number, block.requirement.power(estimates))
