"""Figures from outside masw. Each file states its source."""

import json
from pathlib import Path

PAPER, PEERS, LARGE, REAL_TRIALS, SEARCHES = (
    json.loads((Path(__file__).parent / f"{name}.json").read_text())
    for name in ("paper", "peers", "large", "real_trials", "searches")
)


def cases(reference, *topics):
    return [case for case in reference["cases"] if case["topic"] in topics]


def design_of(case):
    return [row for row, count in zip(case["sequences"], case["clusters"], strict=True) for _ in range(count)]
