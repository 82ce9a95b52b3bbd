"""The designs on the lower convex hull of cost against criterion, among those that reach the power.

SQL settles every design whose variances alone decide whether it reaches the power. Where the power depends on
correlations too, the designs left in doubt are streamed out, and their power is computed exactly.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from masw_dist.query.question import Question, Row
from masw_dist.query.rows import IDENTITY
from masw_dist.query.source import Source
from masw_dist.results.bounds import Corner
from masw_dist.results.hull import lower_hull
from masw_dist.store.contrasts import contrast_variances
from masw_dist.store.shards import arrow, covariance_columns, numbers
from masw_dist.store.views import number
from masw_dist.trial import limits
from masw_dist.trial.criteria import TIE
from masw_dist.trial.design import Floats, Ints
from masw_dist.trial.power.caps import is_pooled
from masw_dist.trial.power.hypotheses import POWER_ROUNDING, Dependence

_BATCH_ROWS = 100_000


class Vertex(NamedTuple):
    """Of the hull."""

    cost: float
    value: float  # of the criterion
    designs: list[Row]  # tied in both, the preferred one first

    @property
    def corner(self) -> Corner:
        return self.cost, self.value


class Candidates(NamedTuple):
    vertices: list[Vertex]  # by rising cost
    dearest: float  # of all that reach the power, as is the next; exact only for scale=feasible
    worst: float


def find_candidates(source: Source, question: Question) -> Candidates:
    value = question.column
    sure, possible = source.target.conditions()
    query = f"SELECT cost, min({value}), max({value}) FROM chosen WHERE {sure} GROUP BY cost"
    by_cost = source.connection.sql(query).to_arrow_table()
    cost, least, most = (numbers(column, np.float64) for column in by_cost.columns)
    hull = lower_hull(cost, least)
    dearest = cost.max(initial=0)
    worst = most.max(initial=0)
    wanted = f"{value} <= {_hull_height(cost[hull], least[hull])} * {number(1 + 2 * TIE)}"
    if question.scale == "feasible":
        wanted += f" OR cost > {number(dearest)} OR {value} > {number(worst)}"

    kept = None
    for batch in _stream(source, question, f"{possible} AND ({wanted})"):
        power = source.target.powers(batch)
        batch = batch.append_column("power", arrow(power))
        if sure != possible:
            batch = batch.filter(arrow(power >= source.target.level - POWER_ROUNDING))
        dearest = max(dearest, numbers(batch["cost"], np.float64).max(initial=0))
        worst = max(worst, numbers(batch["value"], np.float64).max(initial=0))
        kept = batch if kept is None else pa.concat_tables([kept, batch])
        kept = kept.take(arrow(np.concatenate([np.empty(0, np.int64), *_ties_on_hull(kept)])))
    groups = [] if kept is None else [kept.take(arrow(tied)).to_pylist() for tied in _ties_on_hull(kept)]
    return Candidates([Vertex(rows[0]["cost"], rows[0]["value"], rows) for rows in groups], dearest, worst)


def most_powerful(source: Source, question: Question) -> Row | None:
    """The design with the highest power, under the key `power`. None if there is no design at all."""
    test = question.test
    target = source.target
    variances = contrast_variances(test, target.study.effects)
    shifts = [f"{number(abs(distance))} / sqrt({own})" for distance, own in zip(test.distances, variances, strict=True)]
    promise = target.stored or f"{'greatest' if is_pooled(test) else 'least'}({', '.join(shifts)})"

    def highest(condition: str, best: Row | None) -> Row | None:
        for batch in _stream(source, question, condition):
            power = target.powers(batch)
            if best is None or power.max() > best["power"]:
                best = batch.slice(int(power.argmax()), 1).to_pylist()[0] | {"power": float(power.max())}
        return best

    best = highest(f"true ORDER BY {promise} DESC, cost, design LIMIT 1", None)
    if best is None or target.stored:
        return best
    if test.has_several_targets:
        return highest("true", best)
    if test.dependence is Dependence.VARIANCES and test.df is None:
        return best
    return highest(target.at(min(best["power"], 1 - POWER_ROUNDING)).conditions()[1], best)


def _stream(source: Source, question: Question, condition: str) -> Iterator[Any]:
    target = source.target
    columns = [*IDENTITY, *covariance_columns(target.study.effects), *target.columns, f"{question.column} AS value"]
    query = f"SELECT {', '.join(columns)} FROM chosen WHERE {condition}"
    for batch in source.connection.sql(query).to_arrow_reader(_BATCH_ROWS):
        if batch.num_rows:
            yield pa.Table.from_batches([batch])


def _hull_height(cost: Floats, value: Floats) -> str:
    """In SQL: the height of this hull at a design's cost. Nothing above it is admissible."""
    if not len(cost):
        return number(np.inf)
    pieces = [(-np.inf, number(np.inf))]  # each from some cost on
    for (left, high), (right, low) in pairwise(zip(cost, value, strict=True)):
        line = f"{number(low + high * TIE)} + ({number(right)} - cost) * {number((high - low) / (right - left))}"
        pieces.append((left * (1 - TIE), line))
    pieces += [(cost[-1] * (1 - TIE), number(value[-1]))]
    pieces += [(np.nextafter(cost[-1] * (1 + TIE), np.inf), number(value[-1] * (1 - 2 * TIE)))]
    return _bisecting(pieces)


def _bisecting(pieces: list[tuple[float, str]]) -> str:
    if len(pieces) == 1:
        return f"({pieces[0][1]})"
    middle = len(pieces) // 2
    lower = pieces[:middle]
    upper = pieces[middle:]
    return f"(CASE WHEN cost < {number(upper[0][0])} THEN {_bisecting(lower)} ELSE {_bisecting(upper)} END)"


def _ties_on_hull(designs: Any) -> list[Ints]:
    """For each vertex of the hull, its designs by falling power and then by text, up to the cap."""
    cost, value, power = (numbers(designs[name], np.float64) for name in ("cost", "value", "power"))
    groups: list[Ints] = []
    for vertex in lower_hull(cost, value):
        as_cheap = abs(cost - cost[vertex]) <= TIE * cost[vertex]
        as_precise = value <= value[vertex] * (1 + TIE)
        tied = np.flatnonzero(as_cheap & as_precise)
        tied = tied[np.argsort(-power[tied], kind="stable")]
        level = np.cumsum(np.diff(power[tied], prepend=power[tied[0]]) < -TIE * power[tied])
        text = designs["design"].take(arrow(tied)).to_pylist()
        m = numbers(designs["m"], np.int64)[tied]
        groups.append(tied[np.lexsort((m, text, level))][: limits.TIES])
    return groups
