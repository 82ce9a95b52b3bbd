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
