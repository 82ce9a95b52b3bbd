"""Excerpts of printed output: passages of whole lines, in order.

A blank line ends a passage where the output has one too. A line of `...` ends a passage anywhere. After either, any
lines of the output may be left out.
"""

from difflib import SequenceMatcher

GAP = "..."
BLANK = ""


def is_excerpt(excerpt, printed):
    lines = _lines(printed)
    for passage in _passages(excerpt):
        wanted = [line for line in passage if line != GAP]
        start = next((at for at in range(len(lines) + 1) if lines[at : at + len(wanted)] == wanted), None)
        if start is None:
            return False
        lines = lines[start + len(wanted) :]
    return any(line not in (GAP, BLANK) for line in _lines(excerpt))


def refreshed(excerpt, printed):
    """Each passage becomes the printed lines from the one most like its first to the one most like its last."""
    lines = _lines(printed)
    fresh = []
    for passage in _passages(excerpt):
        written = [line for line in passage if line not in (GAP, BLANK)]
        if written and lines:
            lines = lines[_most_like(written[0], lines, expected=0) :]
            end = 1 + _most_like(written[-1], lines, expected=len(written) - 1) if len(written) > 1 else 1
            if passage[-1] == BLANK and BLANK in lines[end:]:
                end = 1 + lines.index(BLANK, end)
            fresh += lines[:end]
            lines = lines[end:]
        if passage[-1] == GAP:
            fresh.append(GAP)
    return "\n".join(fresh or lines) + "\n"


def _lines(text):
    return [line.rstrip() for line in text.splitlines()]


def _passages(excerpt):
    """Each with the line that ends it."""
    passages = [[]]
    for line in _lines(excerpt):
        passages[-1].append(line)
        if line in (GAP, BLANK):
            passages.append([])
    return [passage for passage in passages if passage]


def _most_like(wanted, lines, expected):
    def likeness(at):
        return SequenceMatcher(None, wanted, lines[at]).ratio(), -abs(at - expected)

    return max(range(len(lines)), key=likeness)
