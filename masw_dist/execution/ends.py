"""The ends of the paper's scale, for a run that does not enumerate every size.

The kernels are imported on first use, since most runs need none of this.
"""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from masw_dist.errors import InputError, require
from masw_dist.problem import family_of
from masw_dist.results.ends import Ends
from masw_dist.results.findings import Findings
from masw_dist.search.extremes.obstacles import OutOfReach
from masw_dist.store.folder import Folder
from masw_dist.store.manifest import Manifest, write_manifest
from masw_dist.store.reader import Stored
from masw_dist.store.shards import front_from_table
from masw_dist.trial.study import Study

_log = logging.getLogger("masw")

_SECONDS_FOR_A_QUESTION = 10.0
_LEAST_SHARE = 0.05  # of the time limit. After stochastic search, which seeks no proof, it is all that is spent


def require_ends(study: Study) -> Ends:
    """Those that can be found before the search, which search.scale=space must have."""
    return _outer(study, "search.scale=space", "set search.scale=frontier")


def has_ends(study: Study) -> bool:
    try:
        require_ends(study)
    except InputError:
        return False
    return True


def adopt_scale(manifest: Manifest, folder: Folder) -> None:
    """Take the scale of the command that starts or resumes the run, which `manifest.study` has.

    But the paper's experiments now set search.scale=space, and that must not change an older folder's answers.
    """
    study = manifest.study
    needs_ends = study.search.scale == "space" and manifest.searched_sizes
    if needs_ends and manifest.predates_scale:
        _log.warning(f"{folder} is older than search.scale, so it keeps the frontier's scale: ask with --scale space.")
        manifest.study = replace(study, search=replace(study.search, scale="auto"))
    elif study.search.scale != "auto":
        manifest.predates_scale = False
        if needs_ends and manifest.ends is None:
            manifest.ends = require_ends(study)


def finish_ends(manifest: Manifest, folder: Folder, findings: Callable[[], Findings]) -> None:
    """After the search, in the time that it left."""
    if manifest.ends is None or not manifest.ends.unproved:
        return
    search = manifest.study.search
    left = 0.0 if search.method == "stochastic" else search.time_limit - manifest.seconds
    seconds = max(left, _LEAST_SHARE * search.time_limit)
    started = time.monotonic()
    manifest.ends = _with_least(manifest, manifest.ends, findings(), seconds)
    manifest.seconds += min(time.monotonic() - started, seconds)
    write_manifest(folder, manifest)


def with_ends(stored: Stored) -> Stored:
    """For one question. The folder is not changed."""
    manifest = stored.manifest
    study = manifest.study
    for key, custom in (("model.custom", study.model.custom), ("cost.custom", study.cost.custom)):
        require(
            custom is None,
            f"--scale space needs the space's worst design, and a question never runs the code of {key}: give the "
            "run's own `masw run` command again with search.scale=space, or use --scale frontier.",
        )
    ends = _outer(study, "--scale space", "use --scale frontier")
    if manifest.complete:
        known = replace(stored.findings, front=front_from_table(stored.front, study))
        ends = _with_least(manifest, ends, known, _SECONDS_FOR_A_QUESTION)
    return replace(stored, manifest=replace(manifest, ends=ends))


def _with_least(manifest: Manifest, ends: Ends, known: Findings, seconds: float) -> Ends:
    from masw_dist.search.extremes.least import with_least_criteria

    return with_least_criteria(family_of(manifest.study), ends, known, manifest.searched_sizes, seconds)


@lru_cache(maxsize=2)
def _outer(study: Study, asked: str, remedy: str) -> Ends:
    from masw_dist.search.extremes.outer import outer_ends

    try:
        return outer_ends(family_of(study))
    except OutOfReach as error:
        periods, clusters, m = error.size
        sequences = len(family_of(study).variables(periods))
        cause = {
            "groups": "the groups of sites in space.sites have too many choices between them",
            "cores": f"the {sequences:,} sequences can identify the effects in too many ways",
            "singular": "the model is so nearly singular that some designs are barely identifiable",
            "constraints": f"they depend on {' and '.join(study.space.restrictions)}",
            "budget": "they depend on cost.budget",
        }[error.obstacle]
        raise InputError(
            f"{asked} needs the extremes of cost and criterion over all designs. Those with {clusters} clusters, "
            f"{periods} periods and m = {m} cannot be deduced, since {cause}, and the designs are too many to "
            f"visit quickly: {remedy}, or enumerate with search.method=exhaustive."
        ) from None
