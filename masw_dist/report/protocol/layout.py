"""The kind of trial, its size, and who gets what when."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby, pairwise

from masw_dist.query.question import Answer, Row
from masw_dist.report.words.names import arm_name, listing, those_that_apply
from masw_dist.report.words.sites import size_text
from masw_dist.trial.space import Space

_NUMBERS = ("two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_MOST_SPELT_OUT = 8  # sequences


def layout_sentences(answer: Answer, row: Row) -> list[str]:
    study = answer.study
    rows = row["design"].split("|")
    periods = "1 period" if row["periods"] == 1 else f"{row['periods']} periods"
    batches = f", in {max(answer.batches) + 1} batches" if answer.batches else ""
    noun = "sites (clusters)" if study.space.sites else "clusters"
    when = " in each period" if row["periods"] > 1 else ""
    if "." in row["design"]:
        when += " in which it is observed"
    return [
        f"This is {_kind(study.space.arms, rows, study.model.coding == 'factorial')} of {row['clusters']:,} {noun} "
        f"over {periods}{batches}.",
        f"Each cluster provides {_size(answer, row)}{when}, which makes {row['observations']:,} in all.",
        _allocation(study.space, rows),
    ]


def _kind(arms: int, rows: Sequence[str], is_factorial: bool) -> str:
    moves = set()
    for row in set(rows):
        seen = [(period, arm) for period, arm in enumerate(row) if arm != "."]
        moves |= {(period, old, new) for (_, old), (period, new) in pairwise(seen) if old != new}
    kinds = those_that_apply(
        (not moves, "parallel"),
        (any((new, old) in {move[1:] for move in moves} for _, old, new in moves), "crossover"),
        (len({period for period, _, _ in moves}) > 1 and all(old < new for _, old, new in moves), "stepped-wedge"),
    )
    words = [
        f"{_NUMBERS[arms - 2]}-arm",
        *those_that_apply((is_factorial, "factorial")),
        *kinds,
        "cluster randomised trial",
    ]
    return f"{'an' if arms == 8 else 'a'} {' '.join(words)}"


def _size(answer: Answer, row: Row) -> str:
    model = answer.study.model
    if row["m"] is None:
        sizes = {size for _, m in answer.clusters for size in (m if isinstance(m, tuple) else [m]) if size}
    else:
        sizes = set(answer.study.space.cluster_sizes(1, row["m"]))
    unit = "observation" if sizes == {1} else "observations"
    if model.outcome == "count" and row["m"] is None and not all(isinstance(size, int) for size in sizes):
        unit = "units of person-time"
    amount = size_text(max(sizes))
    if len(sizes) > 1:
        amount = f"from {size_text(min(sizes))} to {amount}"
    elif model.has_varying_sizes:
        amount = f"an average of {amount}"
    return f"{amount} {unit} (before any drop-out)" if model.attrition else f"{amount} {unit}"


def _allocation(space: Space, rows: Sequence[str]) -> str:
    counts = Counter(rows)
    strata = len({site.stratum for site in space.sites.each}) if space.sites else 1
    within = f", within {strata} strata," if strata > 1 else ""
    opening = f"Clusters are randomised{within} to {len(counts)} sequence{'s' if len(counts) > 1 else ''}"
    if len(counts) > _MOST_SPELT_OUT:
        return f"{opening}, which the allocation table shows."
    each = [
        f"{counts[row]:,} receive{'s' if counts[row] == 1 else ''} {_sequence(space, row)}"
        for row in sorted(counts, key=lambda row: (row.lstrip(".")[0], -len(row.lstrip("0.")), row))
    ]
    rest = " A cluster is not observed in its other periods." if "." in "".join(counts) else ""
    return f"{opening}: {'; '.join(each)}.{rest}"


def _sequence(space: Space, row: str) -> str:
    if len(set(row)) == 1:
        return arm_name(space, int(row[0])) + (" throughout" if len(row) > 1 else "")
    stays = []
    for arm, cells in groupby(enumerate(row, 1), key=lambda cell: cell[1]):
        periods = [period for period, _ in cells]
        when = f"period {periods[0]}" if len(periods) == 1 else f"periods {periods[0]}\N{EN DASH}{periods[-1]}"
        if arm != ".":
            stays.append(f"{arm_name(space, int(arm))} in {when}")
    return listing(stays)
