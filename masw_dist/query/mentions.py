"""Which of a run's views and macros a query could use. Each takes time to make, so the others are left out.

It goes by the query's words. A word that turns out to be a comment or an alias costs only that time.
"""

import re
from dataclasses import dataclass

from masw_dist.trial.criteria import CRITERIA, Criterion

_WEIGHTED = {"scored", "admissible", "frontier"}
_CATALOGUE = re.compile(r"show|information_schema|query_table|(duckdb|pragma|pg|sqlite)_\w+")
_CALL = re.compile(r"\b(scored|admissible)\b(?:\s*\(\s*([0-9]*\.?[0-9]+|\w+)\s*,\s*'([dae])'\s*\))?")


@dataclass(frozen=True)
class Mentions:
    names: frozenset[str]  # of designs, scored, admissible and frontier
    criteria: tuple[Criterion, ...] = CRITERIA
    weights: tuple[float, ...] | None = None  # given to `admissible`; None unless each is written out


def mentions(query: str) -> Mentions:
    words = set(re.findall(r"\w+", query.lower()))
    if any(map(_CATALOGUE.fullmatch, words)):
        return Mentions(frozenset({"designs", *_WEIGHTED}))
    names = words & _WEIGHTED
    if not names or words & {"designs", "scored"}:
        names.add("designs")
    calls = _CALL.findall(query.lower())
    letters = {letter for *_, letter in calls}
    weights = [w for macro, w, _ in calls if macro == "admissible"]
    return Mentions(
        frozenset(names),
        tuple(criterion for criterion in CRITERIA if letters & {"", criterion.lower()} or "frontier" in names),
        tuple(map(float, weights)) if all(re.fullmatch(r"[0-9.]+", w) for w in weights) else None,
    )
