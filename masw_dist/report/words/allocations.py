"""What is easy to miss in a design's allocation."""

from collections.abc import Sequence

from masw_dist.report.words.names import listing
from masw_dist.trial.study import Study


def allocation_notes(study: Study, designs: Sequence[str]) -> list[str]:
    """At most one note of each kind, however many designs there are."""
    allocations = [design.split("|") for design in designs]
    return [*_early_start_notes(study, allocations), *_empty_period_notes(study, allocations)]


def _early_start_notes(study: Study, allocations: Sequence[Sequence[str]]) -> list[str]:
    """A switch is a change of arm within the trial, so the arm on which a cluster starts comes free."""
    escaped = []
    if study.space.max_switches_per_period is not None:
        escaped.append("space.max_switches_per_period")
    if study.cost.switch:
        escaped.append("cost.switch")
    if not escaped:
        return []
    counts = [sum(sequence.lstrip(".")[0] != "0" for sequence in clusters) for clusters in allocations]
    if not any(counts):
        return []
    if len(set(counts)) > 1:
        subject = f"In {sum(map(bool, counts))} of these {len(counts)} designs, some clusters start"
    else:
        subject = "1 cluster starts" if counts[0] == 1 else f"{counts[0]} clusters start"
    note = f"{subject} on an intervention. That is not counted as a switch, so it escapes {listing(escaped)}."
    if study.space.start is None:
        note += " In a search, space.start=0 makes every cluster start on control."
    return [note]


def _empty_period_notes(study: Study, allocations: Sequence[Sequence[str]]) -> list[str]:
    empty = [_empty_periods(clusters) for clusters in allocations]
    if not any(empty):
        return []
    if len(set(empty)) > 1:
        note = f"In {sum(map(bool, empty))} of these {len(empty)} designs, nobody is observed in some period."
    else:
        noun = "period" if len(empty[0]) == 1 else "periods"
        note = f"Nobody is observed in {noun} {listing(empty[0])}."
    if study.cost.period:
        note += " cost.period is charged all the same."
    return [note]


def _empty_periods(clusters: Sequence[str]) -> tuple[int, ...]:
    by_period = zip(*set(clusters), strict=True)
    return tuple(period for period, cells in enumerate(by_period, 1) if set(cells) == {"."})
