"""Excerpts of printed output: runs of whole lines, with a line of `...` between one run and the next."""

from difflib import SequenceMatcher
from itertools import groupby

GAP = "..."


def lines_of(text):
    return [line.rstrip() for line in text.splitlines()]


def runs_of(excerpt):
    return [list(run) for is_gap, run in groupby(lines_of(excerpt), lambda line: line.strip() == GAP) if not is_gap]


def is_excerpt(excerpt, printed):
    lines = lines_of(printed)
    for run in runs_of(excerpt):
        start = next((at for at in range(len(lines)) if lines[at : at + len(run)] == run), None)
        if start is None:
            return False
        lines = lines[start + len(run) :]
    return any(map(any, runs_of(excerpt)))


def refreshed(excerpt, printed):
    """Each run becomes the printed lines from the one most like its first to the one most like its last."""
    lines = lines_of(printed)
    runs = []
    for run in runs_of(excerpt):
        written = [line for line in run if line]
        if written and lines:
            first = _most_like(written[0], lines, expected=0)
            lines = lines[first:]
            last = _most_like(written[-1], lines, expected=len(run) - 1) if len(written) > 1 else 0
            runs.append(lines[: last + 1])
            lines = lines[last + 1 :]
    return f"\n{GAP}\n".join("\n".join(run) for run in runs or [lines]) + "\n"


def _most_like(wanted, lines, expected):
    return max(
        range(len(lines)), key=lambda at: (SequenceMatcher(None, wanted, lines[at]).ratio(), -abs(at - expected))
    )
