"""Where a run works and how much it may use. None of this changes a design's figures."""

from dataclasses import dataclass

from masw_dist.errors import require

_MOST_WORKERS = 100_000


@dataclass(frozen=True)
class RaySettings:
    address: str = "local"
    workers: int | None = None  # None is `auto`

    def __post_init__(self) -> None:
        require(self.address.strip(), "ray.address is empty: give local, auto, or a cluster's host:port.")
        require(
            self.workers is None or 0 <= self.workers <= _MOST_WORKERS,
            f"ray.workers={self.workers} is out of range: give auto, or 0 to {_MOST_WORKERS:,}.",
        )


@dataclass(frozen=True)
class Limits:
    hours: float = 12.0  # an enumeration estimated to take longer is refused
    disk_gb: float = 2.0  # search.keep=auto keeps every design while they fit in this
    overcommit_disk: bool = False  # start even if the estimate exceeds the free space

    def __post_init__(self) -> None:
        require(self.hours > 0, f"limits.hours={self.hours:g} leaves no time: give hours above 0.")
        require(self.disk_gb >= 0, f"limits.disk_gb={self.disk_gb:g} is negative: give 0 or more.")
