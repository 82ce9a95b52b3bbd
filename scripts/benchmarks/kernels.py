"""Enumeration on one core, keeping the frontier, against the quicker baseline; mirror images count"""

import cProfile
import pstats
import time

from benchmarks import baseline
from benchmarks.commands import Figures
from masw_dist.config import load
from masw_dist.search.plan import make_plan
from masw_dist.search.solver import solve, warm_up

_THREE = "space.arms=3 space.periods=6 space.clusters=7"
_SPACES = {
    "2 arms, 12 periods, 24 clusters": "space.arms=2 space.periods=12 space.clusters=24",
    "3 arms, 7 periods, 10 clusters": "space.arms=3 space.periods=7 space.clusters=10",
    "4 arms, 8 periods, 6 clusters": "space.arms=4 space.periods=8 space.clusters=6",
    "5 arms, 5 periods, 6 clusters": "space.arms=5 space.periods=5 space.clusters=6",
    "general path: 3 arms, random treatment effects": f"{_THREE} model.var_treatment=0.02",
    "general path: 3 arms, linear trend": f"{_THREE} model.time=linear",
    "general path: 3 arms, gaps": "space.arms=3 space.periods=8 space.clusters=7 space.gap=1",
}
_SHARDS = 4


def measure() -> Figures:
    for name, settings in _SPACES.items():
        study = load(f"{settings} space.m=8 model.icc=0.05 search.method=exhaustive search.keep=frontier".split()).study
        (block,) = make_plan(study, 0).blocks
        warm_up(study, (block,), keep_all=False)
        solve(study, block, 0)  # a worker seeds its screen once
        size, parts = block.sizes[0], [part % block.parts for part in range(1, _SHARDS + 1)]
        plain = baseline.quickest(study, size, 400_000)
        with cProfile.Profile() as profile:
            started = time.perf_counter()
            designs = sum(solve(study, block, part).allowed for part in parts)
            seconds = time.perf_counter() - started
        plain = (plain + baseline.quickest(study, size, 400_000)) / 2
        spent = pstats.Stats(profile).get_stats_profile().func_profiles
        steps = {
            step: sum(spent[f].tottime for f in spent if f.startswith(f"_{step}")) for step in ("walk", "score", "sift")
        }
        shares = ", ".join(f"{step} {own / seconds:.0%}" for step, own in steps.items())
        rate = designs / seconds
        yield name, f"{rate / 1e6:.1f} M/s, baseline {plain / 1e6:.2f} M/s: {rate / plain:,.0f} times ({shares})"
