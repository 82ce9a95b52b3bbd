"""experiment=four_arms, as a whole command"""

from benchmarks import baseline
from benchmarks.commands import Figures, masw, rows
from masw_dist.config import load
from masw_dist.search.plan import make_plan
from masw_dist.search.solver import warm_up


def measure() -> Figures:
    study = load(["experiment=four_arms"]).study
    warm_up(study, make_plan(study, 0).blocks, keep_all=False)
    seconds = {}
    for workers in (1, 2):
        timed = masw(f"run experiment=four_arms ray.workers={workers} --out run{workers}")
        plain = baseline.quickest(study, study.space.all_sizes[0])
        status = rows(f"status run{workers}")[0]
        seconds[workers], rate = status["seconds"], status["enumerated"] / timed.seconds / workers
        figure = f"{timed.seconds:.1f} s, {timed.megabytes:.0f} MB; {rate / plain:,.0f} times the baseline a core"
        yield f"{workers} worker(s), start-up included", figure
    yield "two workers against one, without Ray's start-up", f"{seconds[1] / seconds[2]:.2f} times as fast"
    yield "identifiable designs", f"{status['identifiable']:,}"
