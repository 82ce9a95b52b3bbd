"""What a design's file, text or matrix was found to hold."""

from dataclasses import dataclass

from masw_dist.trial.covariance import M


@dataclass(frozen=True)
class Reading:
    """Each part is by cluster. A cell keeps its arm here even where its size is 0."""

    rows: tuple[str, ...]
    sizes: tuple[M, ...] | None = None
    batches: tuple[str, ...] | None = None
    labels: tuple[str, ...] | None = None  # only where each cluster has its own
    notes: tuple[str, ...] = ()  # how it was read
    name: str = "The design"
    arm_names: tuple[str, ...] = ()  # by which it was read
    index: tuple[str, ...] | None = None  # of a pandas frame or series
    listed_periods: tuple[int, ...] | None = None  # from 0: those that a file lists, and does not skip
