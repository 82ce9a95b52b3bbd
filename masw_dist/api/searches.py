"""Plan a study, and run it."""

import hashlib
import json
import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from masw_dist.api.runs import Run
from masw_dist.config import Config, load
from masw_dist.execution.ends import has_ends
from masw_dist.execution.estimate import Estimate, estimate
from masw_dist.execution.start import execute
from masw_dist.problem import family_of
from masw_dist.quantities import amount, duration, quantity
from masw_dist.report.progress import progress_display
from masw_dist.search.plan import make_plan
from masw_dist.store.folder import Folder, Location

_log = logging.getLogger("masw")


def run(
    *arguments: Location, out: Location | None = None, settings: Mapping[str, Any] | None = None, progress: bool = False
) -> Run:
    """Search a space, or resume that search, and return the finished run.

    `arguments` are those of `masw run`: a YAML file, and overrides such as "experiment=sohip". `settings` gives
    values from Python, as in {"model.icc": 0.05}.
    """
    config = load(arguments, settings)
    return carry_out(config, default_folder(config) if out is None else out, progress)


def default_folder(config: Config) -> str:
    """Named after the study, so that the same command resumes it."""
    digest = hashlib.sha256(json.dumps(config.study.to_dict(), sort_keys=True).encode()).hexdigest()
    return f"runs/{config.name}-{digest[:8]}"


def plan(config: Config) -> Estimate:
    return estimate(config.study, make_plan(family_of(config.study), config.limits.disk_gb * 1e9), config.ray)


def with_scale_in_reach(config: Config, needs: Estimate) -> Config:
    """The paper's experiments set search.scale=space. A user who only enlarged one should not be refused for that."""
    study = config.study
    if config.has_shipped_scale and study.search.scale == "space" and needs.plan.is_searched and not has_ends(study):
        _log.warning("The experiment's search.scale=space is out of reach here, so weights use the frontier's scale.")
        return replace(config, study=replace(study, search=replace(study.search, scale="auto")))
    return config


def keeping(config: Config, needs: Estimate) -> str:
    """What is stored, and why."""
    plan = needs.plan
    if plan.why_frontier is None:
        return f"Keeping every design (about {amount(needs.disk)})."
    reason = {
        "asked": "",
        "searched": ", since not every design is visited",
        "time": f", since every design's power would take about {duration(plan.seconds_for_all)} of one core: "
        "search.keep=all keeps them all the same",
        "disk": f", since every design would take {amount(plan.bytes_for_all)}, "
        f"past limits.disk_gb={config.limits.disk_gb:g}",
    }
    return f"Keeping only the frontier{reason[plan.why_frontier]}."


def methods(needs: Estimate) -> str:
    names = {"exhaustive": "enumeration", "exact": "exact search", "stochastic": "stochastic search"}
    counts = {name: needs.plan.count_sizes(method) for method, name in names.items()}
    return " and ".join(f"{count:,} size{'s' * (count > 1)} by {name}" for name, count in counts.items() if count)


def carry_out(config: Config, out: Location, progress: bool) -> Run:
    folder = Folder.at(out)
    needs = plan(config)
    config = with_scale_in_reach(config, needs)
    opening = (
        f"Searching {quantity(needs.plan.designs)} designs into {folder}: {methods(needs)}. {keeping(config, needs)}"
    )
    with progress_display("shards", "designs", progress) as update:
        execute(config.study, needs, folder, config.ray, config.limits, update, opening)
    return Run(out)
