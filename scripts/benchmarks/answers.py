"""What a run answered, and whether two runs agree."""

import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow.parquet as pq

from benchmarks.cases import FOLDER
from benchmarks.commands import CHECKOUT, Version

Rows = list[dict[str, Any]]
_ROUNDING = 1e-9
_ASKING = """
import json, sys, masw_dist
run = masw_dist.open_run(sys.argv[1])
print(json.dumps([run.status(), {criterion: list(run.frontier(criterion)) for criterion in "DAE"}]))
"""


class Answers(NamedTuple):
    status: dict[str, Any]
    frontiers: dict[str, Rows]
    extremes: dict[str, list[float]]

    @property
    def is_enumerated(self) -> bool:
        return self.status["method"] == "exhaustive"

    @property
    def proofs(self) -> str:
        return ", ".join(f"{criterion} {_proof(rows)}" for criterion, rows in self.frontiers.items())


def answers(folder: str = FOLDER, version: Version = CHECKOUT) -> Answers:
    """Each version reads its own run, through the public API. The extremes are in the summary's footer."""
    status, frontiers = json.loads(version.python("-c", _ASKING, folder).output)
    summary = json.loads(Path(folder, "manifest.json").read_text())["summary"][0]
    footer = json.loads(pq.read_metadata(Path(folder, summary)).metadata[b"masw"])
    return Answers(status, frontiers, footer["extremes"])


def differences(one: Answers, other: Answers) -> list[str]:
    """A search may stop at any of several tied designs, so only enumerations must list the same ones."""
    enumerated, found = one.is_enumerated and other.is_enumerated, []
    for criterion, rows in one.frontiers.items():
        others = other.frontiers[criterion]
        if not _close(_corners(rows, criterion), _corners(others, criterion)):
            found.append(f"the frontier for {criterion}")
        elif enumerated and _designs(rows) != _designs(others):
            found.append(f"the tied designs for {criterion}")
    if enumerated:
        found += [f"the count {key}" for key in ("enumerated", "identifiable") if one.status[key] != other.status[key]]
        names = sorted(one.extremes | other.extremes)
        pairs = {name: (one.extremes.get(name, []), other.extremes.get(name, [])) for name in names}
        found += [f"the extremes of {name}" for name, pair in pairs.items() if not _close(*pair)]
    return found


def _proof(rows: Rows) -> str:
    if all(row["proved"] for row in rows):
        return "proved"
    least = min(row["efficiency_bound"] or 0 for row in rows)
    return f"NOT PROVED ({sum(row['proved'] for row in rows)} of {len(rows)} rows are; least bound {least:.5f})"


def _corners(rows: Rows, criterion: str) -> list[float]:
    """Each cost, followed by its criterion."""
    values = {row["cost"]: row[f"crit_{criterion.lower()}"] for row in rows}
    return [number for corner in sorted(values.items()) for number in corner]


def _designs(rows: Rows) -> set[tuple[str, int]]:
    return {(row["design"], row["m"]) for row in rows}


def _close(one: list[float], other: list[float]) -> bool:
    return len(one) == len(other) and all(
        math.isclose(*pair, rel_tol=_ROUNDING) for pair in zip(one, other, strict=True)
    )
