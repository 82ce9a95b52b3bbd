"""The files are laid out as in the kernel's cgroup-v2.rst, sched-bwc.rst and proc.rst."""

import os
from pathlib import Path

import pytest

from masw_dist.cores import usable_cores


@pytest.fixture(autouse=True)
def _sixty_four_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)


def cores(version, group, root, quotas):
    mount = Path("control groups").resolve()
    place = str(mount).replace(" ", r"\040")
    Path("cgroup").write_text(f"0::{group}\n" if version == 2 else f"3:cpuset:/x\n2:cpu,cpuacct:{group}\n0::/\n")
    kind = "cgroup2 cgroup2 rw" if version == 2 else "cgroup cgroup rw,cpu,cpuacct"
    Path("mountinfo").write_text(f"1 0 8:1 / / rw - ext4 /dev/a rw\n2 1 0:3 {root} {place} ro shared:4 - {kind}\n")
    for level, quota in quotas.items():
        (mount / level).mkdir(parents=True, exist_ok=True)
        if version == 2:
            (mount / level / "cpu.max").write_text(f"{quota or 'max'} 50000\n")
        else:
            (mount / level / "cpu.cfs_quota_us").write_text(f"{quota or -1}\n")
            (mount / level / "cpu.cfs_period_us").write_text("50000\n")
    return usable_cores(Path())


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("group", "root", "quotas", "expected"),
    [
        ("/", "/", {"": 200_000}, 4),
        ("/", "/", {"": 125_000}, 3),
        ("/", "/", {"": 5_000}, 1),
        ("/", "/", {"": None}, 64),
        ("/", "/", {"": 5_000_000}, 64),
        ("/", "/", {"": "nonsense"}, 64),
        ("/docker/1f", "/docker/1f", {"": 100_000}, 2),
        ("/docker/1f/job", "/docker/1f", {"": None, "job": 100_000}, 2),
        ("/elsewhere", "/docker/1f", {"": 100_000}, 2),
        ("/pod/a:b", "/", {"pod": 150_000, "pod/a:b": 400_000, "pod/other": 50_000}, 3),
    ],
)
def test_the_least_quota_on_the_group_or_above_it_binds(version, group, root, quotas, expected):
    assert cores(version, group, root, quotas) == expected


@pytest.mark.parametrize(("granted", "expected"), [("3", 3), ("100", 64), ("0", 64), ("²", 64)])
def test_slurms_grant_binds_on_a_system_without_control_groups(monkeypatch, granted, expected):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", granted)
    assert usable_cores(Path("absent")) == expected
