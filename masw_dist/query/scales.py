"""Which scale a question is answered on, and the ends of the paper's."""

import numpy as np

from masw_dist.query.question import Question, Scale
from masw_dist.results.ends import CRITERION_COLUMNS, Ends
from masw_dist.store.manifest import Manifest
from masw_dist.store.reader import Stored
from masw_dist.store.shards import covariances
from masw_dist.trial.criteria import criterion_values


def scale_of(manifest: Manifest, question: Question) -> Scale:
    own = manifest.study.search.scale
    if own == "auto":
        return question.scale or ("frontier" if manifest.is_searched else "space")
    return question.scale or own


def space_ends(stored: Stored) -> Ends:
    """There are no extremes after a search that did not seek them."""
    manifest = stored.manifest
    if not manifest.is_searched:
        return Ends(stored.findings.extremes)
    ends = manifest.ends or Ends({})
    if not ends.unproved:
        return ends
    values = criterion_values(covariances(stored.front, manifest.study.effects))
    return ends.lowered(dict(zip(CRITERION_COLUMNS, values.min(axis=0, initial=np.inf).tolist(), strict=True)))


def scale_notes(manifest: Manifest, question: Question) -> list[str]:
    if not manifest.is_searched:
        return []
    if question.scale != "space":
        return [
            "Not every design was enumerated, so cost and criterion are rescaled over the frontier found, "
            "and the list of ties may be incomplete."
        ]
    notes = ["Not every design was enumerated, so the list of ties may be incomplete."]
    if manifest.complete and manifest.ends and manifest.ends.unproved:
        names = " or ".join(column[-1].upper() for column in manifest.ends.unproved)
        notes.append(
            f"The least {names} in the whole space is not proved, so neither is its scale. For more work on it, give "
            "the run's own command with search.scale=space and a larger search.time_limit."
        )
    return notes
