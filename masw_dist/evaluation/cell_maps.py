"""Each cell's information, for as many of a report's designs as its page has room for."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from masw_dist.errors import InputError
from masw_dist.evaluation.cells import cell_information
from masw_dist.query.question import Row
from masw_dist.results.ends import CRITERION_COLUMNS
from masw_dist.results.hull import lower_hull
from masw_dist.trial.criteria import TIE
from masw_dist.trial.power.hypotheses import POWER_ROUNDING
from masw_dist.trial.study import Study

# By effect, distinct sequence or site, and period. 0 where a cell is unobserved, and None where the effect needs it.
CellMap = list[list[list[float | None]]]

_MOST_CELLS = 3_000  # past those of the designs that are admissible at the report's own target
_OTHER_TARGETS = (0.8, 0.9, 0.85, 0.95, 0.0, *(percent / 100 for percent in range(99, 49, -1)))


def cell_map(study: Study, row: Row) -> CellMap | None:
    """None for a custom model, since opening a run never executes code, and for a design too large to list."""
    if study.model.custom is not None:
        return None
    clusters = row["design"].split("|")
    try:
        cells = cell_information(study, clusters, study.space.cluster_sizes(len(clusters), row["m"]))
    except InputError:
        return None
    return by_sequence(study, clusters, cells)


def line_of_each(study: Study, clusters: Sequence[str]) -> Sequence[str]:
    """By cluster: what names its line of a map. That is its sequence, unless it is a site."""
    return study.space.site_names or clusters


def by_sequence(study: Study, clusters: Sequence[str], cells: Sequence[Row]) -> CellMap:
    """For clusters that are alike where their lines are."""
    names = line_of_each(study, clusters)
    place = {name: number for number, name in enumerate(dict.fromkeys(names))}
    found: CellMap = [[[0] * len(clusters[0]) for _ in place] for _ in range(study.effects)]
    for cell in cells:
        for effect, lines in enumerate(found, 1):
            ratio = cell[f"information_{effect}"]
            lines[place[names[cell["cluster"] - 1]]][cell["period"] - 1] = ratio and round(ratio, 3)
    return found


def cell_maps(study: Study, designs: Sequence[Row], target: float) -> list[CellMap | None]:
    """By design. Those that are admissible only at unusual targets are the first to go without."""
    own = set(_admissible(designs, target))
    usual = chain.from_iterable(_admissible(designs, other) for other in _OTHER_TARGETS)
    nearest = sorted(range(len(designs)), key=lambda place: abs(designs[place]["power"] - target))
    room = _MOST_CELLS
    for place in dict.fromkeys([*usual, *nearest]):
        if place not in own:
            room -= len(set(line_of_each(study, designs[place]["design"].split("|")))) * designs[place]["periods"]
        if room < 0:
            break
        own.add(place)
    return [cell_map(study, row) if place in own else None for place, row in enumerate(designs)]


def _admissible(designs: Sequence[Row], target: float) -> Iterator[int]:
    """For any criterion, with their ties."""
    places = np.flatnonzero([row["power"] >= target - POWER_ROUNDING for row in designs])
    cost, *values = (
        np.array([designs[place][name] for place in places.tolist()]) for name in ("cost", *CRITERION_COLUMNS)
    )
    for value in values:
        for point in lower_hull(cost, value):
            yield from places[(cost <= cost[point] * (1 + TIE)) & (value <= value[point] * (1 + TIE))].tolist()
