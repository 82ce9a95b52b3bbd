"""How many cores this process may use."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath


def usable_cores(process: Path = Path("/proc/self")) -> int:
    """The least that affinity, Slurm and a container's quota allow. Ray and DuckDB both ignore the first two."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    granted = os.environ.get("SLURM_CPUS_PER_TASK", "")
    limits.append(int(granted) if granted.isdecimal() else 0)
    with suppress(OSError, ValueError):  # only Linux has control groups
        limits += map(_quota, _control_groups(process))
    return min(limit for limit in limits if limit > 0)


def _quota(group: Path) -> int:
    """In cores, rounded up, or 0 for no limit. Version 2 writes that as `max`, and version 1 as -1."""
    for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError, ZeroDivisionError):
            quota, period = (int(word) for name in files for word in (group / name).read_text().split())
            return max(0, -(-quota // period))
    return 0


def _control_groups(process: Path) -> Iterator[Path]:
    """The folders of the process's group and of those above it, since a quota on any of them binds."""
    groups = {}
    for line in os.fsdecode((process / "cgroup").read_bytes()).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in os.fsdecode((process / "mountinfo").read_bytes()).splitlines():
        mount, _, filesystem = line.partition(" - ")
        if (group := groups.get(filesystem.partition(" ")[0])) is None:
            continue
        root, place = (re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), part) for part in mount.split()[3:5])
        # A container's mount shows only the groups from `root` down.
        inside = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
        yield from (Path(place, level) for level in (inside, *inside.parents))
