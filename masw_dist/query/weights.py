"""The tables behind `scored`, `admissible` and `frontier`, for one run.

Only the hull's vertices can be best, whatever the weight. So `query.admissible` finds them and their rows, and SQL is
left to choose among them. Columns whose names start with _ serve `query.macros`, and no user sees them.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from masw_dist.errors import NoDesignError
from masw_dist.query import admissible
from masw_dist.query.candidates import Vertex
from masw_dist.query.hull import Hull, Ranges, width
from masw_dist.query.proof import Unseen
from masw_dist.query.question import Question, Row
from masw_dist.query.rows import IDENTITY, statistics
from masw_dist.query.scales import scale_of, space_ends
from masw_dist.store import views
from masw_dist.store.reader import Stored
from masw_dist.store.shards import arrow
from masw_dist.trial.criteria import CRITERIA, TIE, Criterion
from masw_dist.trial.power.rejection import Estimates

_CHOOSING = ("_from", "_to", "_cost", "_value", "_cost_range", "_value_range", "_scaled_cost", "_scaled_value")
_KINDS: dict[str, Any] = {"design": "S", "criterion": "S", "_criterion": "S", "proved": bool}  # the others are doubles
_KINDS |= dict.fromkeys(["clusters", "periods", "m", "observations", "_run", "_place"], np.int64)

Scaling = tuple[float, float]  # the least value, and the range


@dataclass(frozen=True)
class Weighing:
    stored: Stored
    question: Question
    hulls: dict[Criterion, Hull]  # empty if no design qualifies
    notes: list[str]

    def scalings(self, criterion: Criterion) -> Sequence[Scaling] | None:
        """Of cost and of the criterion. None if there are no designs to rescale over."""
        hull = self.hulls.get(criterion)
        if hull and hull.question.scale != "space":
            return [(hull.cheapest.cost, hull.ranges.cost), (hull.most_precise.value, hull.ranges.value)]
        extremes = space_ends(self.stored).extremes
        if scale_of(self.stored.manifest, self.question) != "space" or not extremes:
            return None
        spans = (extremes[name] for name in ("cost", f"crit_{criterion.lower()}"))
        return [(span[0], width(*span)) for span in spans]


def weigh(stored: Stored, question: Question, criteria: Collection[Criterion] = CRITERIA) -> Weighing:
    try:
        hulls = {c: admissible.find_hull(stored, replace(question, criterion=c)) for c in CRITERIA if c in criteria}
    except NoDesignError as error:
        cause = str(error).partition(". ")[0].rstrip(".")
        return Weighing(stored, question, {}, [f"{cause}. So none is admissible: `masw best` says more."])
    notes = [note for hull in hulls.values() for note in hull.notes + admissible.tie_notes(hull.most_ties)]
    return Weighing(stored, question, hulls, list(dict.fromkeys(notes)))


def create_scaled(connection: views.Connection, weighing: Weighing, designs: str, qualifies: str, name: str) -> None:
    """A view of `designs`, with cost and criterion rescaled for each criterion."""
    columns = [column for column in connection.sql(f"FROM {designs}").columns if column != "qualifies"]
    for criterion in CRITERIA:
        scalings = weighing.scalings(criterion)
        letter = criterion.lower()
        for place, (stem, column) in enumerate([("cost", "cost"), ("value", f"crit_{letter}")]):
            scaled = "NULL::DOUBLE"
            if scalings:
                least, span = map(views.number, scalings[place])
                scaled = f"({column} - {least}) / {span}"
            columns.append(f"{scaled} AS _{stem}_{letter}")
    connection.execute(f"CREATE VIEW {name} AS SELECT {', '.join(columns)}, {qualifies} AS _qualifies FROM {designs}")


def frontier_table(weighing: Weighing, run: int = 0) -> Any:
    rows = [
        row | {"criterion": criterion}
        for criterion, hull in weighing.hulls.items()
        for row in admissible.frontier_of(weighing.stored, hull).rows
    ]
    return _table(rows, ["criterion", *_columns(weighing), "w_min", "w_max"], run)


def admissible_table(weighing: Weighing, run: int = 0, weights: Collection[float] | None = None) -> Any:
    """Each row that `best` could give, at these weights or at any, with the weights at which its verdict holds."""
    rows = []
    for criterion, hull in weighing.hulls.items():
        scalings = weighing.scalings(criterion)
        assert scalings, "a hull has vertices to rescale over"
        (least_cost, cost_range), (least_value, value_range) = scalings
        shared = {"_criterion": criterion, "_cost_range": cost_range, "_value_range": value_range}
        for vertex in _contenders(hull, weights):
            verdicts = list(_verdicts(weighing.stored, hull, vertex))
            for row in admissible.rows_at(weighing.stored, hull, vertex, {}):
                own = {
                    "_cost": vertex.cost,
                    "_value": vertex.value,
                    "_scaled_cost": (row["cost"] - least_cost) / cost_range,
                    "_scaled_value": (row[hull.question.column] - least_value) / value_range,
                }
                rows += [row | shared | own | verdict for verdict in verdicts]
    return _table(rows, [*_columns(weighing), "_criterion", *_CHOOSING], run)


def _contenders(hull: Hull, weights: Collection[float] | None) -> list[Vertex]:
    """A vertex's rows can take long to compute, so those that are not best at any of the weights are spared."""
    if weights is None:
        return hull.vertices
    wanted = {vertex.corner for w in weights for vertex in hull.best_at(w, tolerance=2 * TIE)}
    return [vertex for vertex in hull.vertices if vertex.corner in wanted]


def _verdicts(stored: Stored, hull: Hull, vertex: Vertex) -> Iterator[Row]:
    """Closed intervals that hold each double from 0 to 1 once, with what is proved of this vertex in each."""
    cuts = sorted({0.0, 1.0, *(w for w in hull.unseen.weights(vertex.cost, vertex.value, hull.ranges) if 0 < w < 1)})
    between = [(np.nextafter(low, 1), np.nextafter(high, 0)) for low, high in pairwise(cuts)]
    pieces = sorted([(cut, cut) for cut in cuts] + [(low, high) for low, high in between if low <= high])
    for verdict, alike in groupby(pieces, lambda piece: admissible.verdict_at(stored, hull, vertex, sum(piece) / 2)):
        joined = list(alike)
        yield verdict | {"_from": joined[0][0], "_to": joined[-1][1]}


def _columns(weighing: Weighing) -> list[str]:
    """Those of `best`, even where it has no rows: any made-up design has the same."""
    study = replace(weighing.stored.manifest.study, test=weighing.question.test)
    vertex = Vertex(1.0, 1.0, [])
    hull = Hull(weighing.question, [vertex], Ranges(1, 1), Unseen([]))
    verdict = admissible.verdict_at(weighing.stored, hull, vertex, 0)
    unit = np.eye(study.effects)[None]
    by_block = [
        Estimates(unit, unit, None if block.test.df is None else np.full((1, block.hypotheses), 30.0))
        for block in study.blocks
    ]
    return [*IDENTITY, *statistics(study, by_block)[0], *verdict]


def _table(rows: Sequence[Row], names: Sequence[str], run: int) -> Any:
    """None becomes NaN, and so NULL."""
    columns = {name: [row[name] for row in rows] for name in names}
    columns |= {"_run": [run] * len(rows), "_place": list(range(len(rows)))}
    return pa.table({name: arrow(np.array(own, _KINDS.get(name, np.float64))) for name, own in columns.items()})
