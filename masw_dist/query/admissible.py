"""Admissible designs: the paper's equation 2.1, for one weight w or for all.

The objective is w times the rescaled cost, plus 1 - w times the rescaled criterion.
"""

from dataclasses import replace

import numpy as np

from masw_dist.errors import NoDesignError, require
from masw_dist.query.candidates import Candidates, Vertex, find_candidates
from masw_dist.query.hull import Hull, Ranges, width
from masw_dist.query.proof import unseen_designs
from masw_dist.query.question import Answer, Question, Row
from masw_dist.query.rerun import time_limit_notes
from masw_dist.query.rows import IDENTITY, statistics, stored_estimates
from masw_dist.query.scales import scale_notes, scale_of, space_ends
from masw_dist.query.shortfall import shortfall
from masw_dist.query.source import open_source
from masw_dist.results.findings import Extremes
from masw_dist.store.manifest import Manifest
from masw_dist.store.reader import Stored
from masw_dist.trial import limits
from masw_dist.trial.criteria import efficiency


def best(stored: Stored, question: Question, w: float) -> Answer:
    require(0 <= w <= 1, f"w={w:g} is out of range: give 0 (precision alone) to 1 (cost alone).")
    return best_of(stored, find_hull(stored, question), w)


def best_of(stored: Stored, hull: Hull, w: float) -> Answer:
    rows = []
    for vertex in hull.best_at(w):
        rows += rows_at(stored, hull, vertex, verdict_at(stored, hull, vertex, w))
    notes = hull.notes + tie_notes(len(rows))
    study = stored.manifest.study
    cheapest = _least_cost_found(stored, hull)
    return Answer("best", study, hull.question, rows[: limits.TIES], notes, w, cheapest=cheapest)


def verdict_at(stored: Stored, hull: Hull, vertex: Vertex, w: float) -> Row:
    """The columns of `best` that say what is proved.

    SQL tabulates them, so they may change with w only at 0, at 1 and at the ends of `Unseen.weights`.
    """
    return _verdict(stored, hull, vertex, hull.is_optimal(vertex, w, w), at_any_cost=w == 0)


def frontier(stored: Stored, question: Question) -> Answer:
    return frontier_of(stored, find_hull(stored, question))


def frontier_of(stored: Stored, hull: Hull) -> Answer:
    rows = []
    for vertex, low, high in hull.intervals():
        verdict = _verdict(stored, hull, vertex, hull.is_optimal(vertex, low, high))
        rows += rows_at(stored, hull, vertex, verdict | {"w_min": low, "w_max": high})
    notes = hull.notes + tie_notes(hull.most_ties)
    cheapest = _least_cost_found(stored, hull)
    return Answer("frontier", stored.manifest.study, hull.question, rows, notes, cheapest=cheapest)


def find_hull(stored: Stored, question: Question) -> Hull:
    question = _with_scale(stored.manifest, question)
    with open_source(stored, question) as source:
        candidates = find_candidates(source, question)
        if not candidates.vertices:
            raise NoDesignError(shortfall(stored, question, source))
    unseen = unseen_designs(stored, question, source.searched)
    ends = space_ends(stored)
    ranges = _ranges(ends.extremes, question, candidates)
    hull = Hull(question, candidates.vertices, ranges, unseen, unproved_ends=ends.unproved)
    return replace(hull, notes=tuple(hull_notes(stored, hull)))


def _with_scale(manifest: Manifest, question: Question) -> Question:
    scale = scale_of(manifest, question)
    require(
        scale != "feasible" or not manifest.is_searched,
        "--scale feasible needs the worst design that qualifies, which only enumeration finds: use --scale space or "
        "frontier, or run again with search.method=exhaustive.",
    )
    return replace(question, scale=scale)


def _ranges(extremes: Extremes, question: Question, candidates: Candidates) -> Ranges:
    if question.scale == "space":
        return Ranges(width(*extremes["cost"]), width(*extremes[question.column]))
    cheapest = candidates.vertices[0]
    most_precise = candidates.vertices[-1]
    if question.scale == "frontier":
        return Ranges(width(cheapest.cost, most_precise.cost), width(most_precise.value, cheapest.value))
    return Ranges(width(cheapest.cost, candidates.dearest), width(most_precise.value, candidates.worst))


def hull_notes(stored: Stored, hull: Hull) -> list[str]:
    manifest = stored.manifest
    notes = scale_notes(manifest, hull.question)
    if not manifest.complete:
        shards = f"{len(manifest.shards):,} of {manifest.planned:,} shards"
        return [*notes, f"Partial answer, from {shards}: nothing is proved."]
    if not all(hull.is_optimal(*interval) for interval in hull.intervals()):
        notes += time_limit_notes(stored)
    if hull.unseen.corners and hull.question.test != manifest.study.test:
        notes.append("The search aimed at the run's own test. Run again with this one for better designs and bounds.")
    return notes


def tie_notes(ties: int) -> tuple[str, ...]:
    """A run keeps no more than the limit either, so a list of just that length may have been cut."""
    if ties < limits.TIES:
        return ()
    return (f"Only the first {limits.TIES} tied designs are listed, so the list of ties may be incomplete.",)


def _least_cost_found(stored: Stored, hull: Hull) -> float | None:
    return hull.cheapest.cost if stored.manifest.complete else None


def _verdict(stored: Stored, hull: Hull, vertex: Vertex, proved: bool, at_any_cost: bool = False) -> Row:
    floor = hull.unseen.floor(np.inf if at_any_cost else vertex.cost, vertex.value)
    efficiency_bound = None
    if floor > 0:
        effects = stored.manifest.study.effects
        efficiency_bound = float(efficiency(floor, vertex.value, hull.question.criterion, effects))
    least_cost = hull.unseen.least_cost(hull.cheapest.cost)
    claims_nothing = least_cost == 0 and hull.cheapest.cost > 0
    return {
        "proved": bool(proved),
        "efficiency_bound": efficiency_bound,
        "cost_bound": None if claims_nothing else least_cost,
    }


def rows_at(stored: Stored, hull: Hull, vertex: Vertex, verdict: Row) -> list[Row]:
    study = replace(stored.manifest.study, test=hull.question.test)
    figures = statistics(study, stored_estimates(study, vertex.designs))
    return [
        {name: design[name] for name in IDENTITY} | own | verdict
        for design, own in zip(vertex.designs, figures, strict=True)
    ]
