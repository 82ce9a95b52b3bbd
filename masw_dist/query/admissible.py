"""Admissible designs: the paper's equation 2.1, for one weight w or for all.

The objective is w times the rescaled cost, plus 1 - w times the rescaled criterion.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from masw_dist.errors import NoDesignError, require
from masw_dist.query.candidates import Point, find_candidates
from masw_dist.query.proof import Unseen, unseen_designs
from masw_dist.query.question import Answer, Question, Row
from masw_dist.query.rows import IDENTITY, statistics, stored_estimates
from masw_dist.query.shortfall import shortfall
from masw_dist.query.source import open_source
from masw_dist.store.reader import Stored
from masw_dist.trial import limits
from masw_dist.trial.criteria import TIE, efficiency


@dataclass(frozen=True)
class Hull:
    question: Question  # with its scale decided
    points: list[Point]
    ranges: tuple[float, float]  # of cost and criterion
    unseen: Unseen
    notes: tuple[str, ...]

    @cached_property
    def scale_is_proved(self) -> bool:
        """The ranges decide what a weight means. Those of a frontier would change if a better end were found."""
        return self.unseen.spares_ends(self.points[0][:2], self.points[-1][:2])

    def is_optimal(self, point: Point, low: float, high: float) -> bool:
        """Whether it is proved best for every w from `low` to `high`. At 0 and at 1 the scale plays no part."""
        needs_scale = high > 0 and low < 1
        if needs_scale and not self.scale_is_proved:
            return False
        return self.unseen.beaten(point.cost, point.value, self.ranges, low, high)


def best(stored: Stored, question: Question, w: float) -> Answer:
    require(0 <= w <= 1, f"w={w:g} is out of range: give 0 (precision alone) to 1 (cost alone).")
    hull = find_hull(stored, question)
    objective = [w * point.cost / hull.ranges[0] + (1 - w) * point.value / hull.ranges[1] for point in hull.points]
    chosen = [point for point, own in zip(hull.points, objective, strict=True) if own <= min(objective) * (1 + TIE)]
    rows = [row for point in chosen for row in rows_at(stored, hull, point, verdict_at(stored, hull, point, w))]
    notes, cheapest = hull.notes + cap_note(chosen), hull.points[0].cost if stored.manifest.complete else None
    return Answer("best", stored.manifest.study, hull.question, rows[: limits.TIES], notes, w, cheapest=cheapest)


def verdict_at(stored: Stored, hull: Hull, point: Point, w: float) -> Row:
    """The columns of `best` that say what is proved.

    SQL tabulates them, so they may change with w only at 0, at 1 and at the ends of `Unseen.weights`.
    """
    return _verdict(stored, hull, point, hull.is_optimal(point, w, w), at_any_cost=w == 0)


def frontier(stored: Stored, question: Question) -> Answer:
    return frontier_of(stored, find_hull(stored, question))


def frontier_of(stored: Stored, hull: Hull) -> Answer:
    steps = [
        ((right.cost - left.cost) / hull.ranges[0], (left.value - right.value) / hull.ranges[1])
        for left, right in pairwise(hull.points)
    ]
    cuts = np.minimum.accumulate([1.0, *(gain / (price + gain) for price, gain in steps), 0.0]).tolist()
    rows = [
        row | {"w_min": low, "w_max": high}
        for point, (high, low) in zip(hull.points, pairwise(cuts), strict=True)
        for row in rows_at(stored, hull, point, _verdict(stored, hull, point, hull.is_optimal(point, low, high)))
    ]
    notes, cheapest = hull.notes + cap_note(hull.points), hull.points[0].cost if stored.manifest.complete else None
    return Answer("frontier", stored.manifest.study, hull.question, rows, notes, cheapest=cheapest)


def find_hull(stored: Stored, question: Question) -> Hull:
    manifest, notes = stored.manifest, []
    if manifest.searched_sizes:
        require(
            question.scale in (None, "frontier"),
            f"--scale {question.scale} needs the worst design, which only enumeration finds: use --scale frontier, "
            "or run again with search.method=exhaustive.",
        )
        notes.append("Not every design was enumerated, so cost and criterion are rescaled over the frontier found.")
    if not manifest.complete:
        notes.append(
            f"Partial answer, from {len(manifest.shards):,} of {manifest.planned:,} shards: nothing is proved."
        )
    question = replace(question, scale=question.scale or ("frontier" if manifest.searched_sizes else "space"))
    with open_source(stored, question) as source:
        points, dearest, worst = find_candidates(source, question)
        unseen = unseen_designs(stored, question, source.searched)
        if not points:
            raise NoDesignError(shortfall(stored, question, source, unseen))
    if unseen.corners and manifest.complete and question.test != manifest.study.test:
        notes.append("The search aimed at the run's own test. Run again with this one for better designs and bounds.")
    if question.scale == "frontier":
        dearest, worst = points[-1].cost, points[0].value
    spans = [(points[0].cost, dearest), (points[-1].value, worst)]
    if question.scale == "space":
        spans = [stored.findings.extremes[name] for name in ("cost", question.column)]
    cost_range, value_range = (width(*span) for span in spans)
    return Hull(question, points, (cost_range, value_range), unseen, tuple(notes))


def width(low: float, high: float) -> float:
    """What rescaling divides by. With no range there is only one point, which any scale picks."""
    return high - low if high > low else high or 1.0


def _verdict(stored: Stored, hull: Hull, point: Point, proved: bool, at_any_cost: bool = False) -> Row:
    effects, question = stored.manifest.study.effects, hull.question
    floor = hull.unseen.floor(np.inf if at_any_cost else point.cost, point.value)
    bound = float(efficiency(floor, point.value, question.criterion, effects)) if floor > 0 else None
    least = hull.unseen.least_cost(cheapest := hull.points[0].cost)
    return {"proved": bool(proved), "efficiency_bound": bound, "cost_bound": least if least or not cheapest else None}


def rows_at(stored: Stored, hull: Hull, point: Point, verdict: Row) -> list[Row]:
    study = replace(stored.manifest.study, test=hull.question.test)
    figures = statistics(study, stored_estimates(study, point.designs))
    return [
        {name: design[name] for name in IDENTITY} | own | verdict
        for design, own in zip(point.designs, figures, strict=True)
    ]


def cap_note(points: list[Point]) -> tuple[str, ...]:
    capped = any(len(point.designs) == limits.TIES for point in points)
    return (f"Only the first {limits.TIES} tied designs are listed.",) * capped
